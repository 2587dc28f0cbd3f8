"""Single series of numbers or symbols, for the functions that read one whole."""

import contextlib
from typing import Any

import numpy as np

from shiftpoint._core.batches import Batch, Floats, as_batch, is_pandas, named_columns
from shiftpoint._core.errors import DataError, NotANumberError


def as_series(data: Any) -> tuple[Batch, Floats]:
    """One column of numbers: its batch, and its values."""
    batch = as_batch(data)
    columns = batch.columns()
    _require_one(len(columns))
    return batch, np.ascontiguousarray(columns[0])


def as_series_or_symbols(data: Any) -> tuple[Batch, Floats, bool]:
    """As `as_series`, but text is numbered. Also says whether it was text."""
    if not isinstance(data, str):
        with contextlib.suppress(NotANumberError):
            return *as_series(data), False
    names, items = _items(data)
    numbers: dict[str | None, float] = {None: np.nan}
    for row, item in enumerate(items):
        if item is not None and not isinstance(item, str | bytes):
            problem = f"is {item!r:.40}; give a series of numbers alone, or of text alone"
            raise NotANumberError(row, names[0] if names else 0, problem)
    values = np.array([numbers.setdefault(item, len(numbers)) for item in items], np.float64)
    return Batch(values, len(values), names), values, True


def _items(data: Any) -> tuple[list[str], list[Any]]:
    columns = named_columns(data)
    if columns is None:
        array = np.array(list(data) if isinstance(data, str) else data, dtype=object)
        columns = [("", column) for column in np.atleast_2d(array.T)]
    _require_one(len(columns))
    ((name, column),) = columns
    if is_pandas(column, "Series"):
        column = column.astype(object).where(column.notna(), None)
    return [name] if name else [], list(column)


def _require_one(columns: int) -> None:
    if columns != 1:
        raise DataError(f"the data has {columns} columns; give one series")
