"""Data that can be searched as it is, but was probably meant otherwise."""

import sys
import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
import polars as pl

from shiftpoint._core.batches import holds_numbers, is_pandas, named_columns
from shiftpoint._core.errors import DataError
from shiftpoint._core.options import listed
from shiftpoint._reading.names import is_named_as_id
from shiftpoint._reading.parsing import numbers
from shiftpoint._reading.roles.turning import is_on_its_side


def question_shape(data: Any) -> None:
    """One long row is refused, and a few are warned of."""
    shape: tuple[int, ...] = data.shape if isinstance(data, np.ndarray) else ()
    if isinstance(data, list | tuple) and data and isinstance(data[0], list | tuple | np.ndarray):
        shape = (len(data), len(data[0]) if getattr(data[0], "ndim", 1) else 0)
    if len(shape) != 2 or not is_on_its_side(*shape):
        return
    question = (
        f"the data has shape {shape}, which is {shape[0]} row(s) of {shape[1]:,} columns; "
        "was it meant to be turned? Each time needs a row, so transpose it (data.T)"
    )
    if shape[0] == 1:
        raise DataError(question)
    warn(question)


def question_text(data: Any, others: Collection[str | None]) -> None:
    """Columns of text are left out, which is a surprise if the text is numbers."""
    if not (isinstance(data, pl.DataFrame) or is_pandas(data, "DataFrame")):
        return
    columns = [(name, column) for name, column in named_columns(data) or () if name not in others]
    spelled = [
        name for name, column in columns if _spells_numbers(column) and not is_named_as_id(name)
    ]
    # With no numbers at all, the error says as much.
    if spelled and any(holds_numbers(column) for _, column in columns):
        warn(
            f"left out {listed(spelled)}, whose numbers are text; convert them to watch them, "
            "or name the others in columns"
        )


def question_categories(data: Any, others: Collection[str | None]) -> None:
    """The default search leaves out categories, though another would watch them."""
    if not (isinstance(data, pl.DataFrame) or is_pandas(data, "DataFrame")):
        return
    columns = [(name, column) for name, column in named_columns(data) or () if name not in others]
    texts = [
        name
        for name, column in columns
        if not holds_numbers(column) and _holds_categories(column) and not _spells_numbers(column)
    ]
    if texts and any(holds_numbers(column) for _, column in columns):
        warn(
            f'left out {listed(texts)} (text); find="distribution" watches categories too, by '
            "tells series apart, and columns names those to watch"
        )


def _holds_categories(column: Any) -> bool:
    """Whether it is text that varies and repeats, as names of rows do not."""
    every = len(column) // 200 + 1
    is_polars = isinstance(column, pl.Series)
    sample = column.gather_every(every) if is_polars else column.iloc[::every]
    texts = [cell for cell in sample if isinstance(cell, str)]
    return 1 < len(set(texts)) <= len(texts) / 2


def _spells_numbers(column: Any) -> bool:
    if isinstance(column, pl.Series):
        is_text = column.dtype in (pl.String, pl.Object)
    else:
        is_text = column.dtype.kind in "OU" and column.dtype.name != "category"
    if not is_text or holds_numbers(column):
        return False
    text = pl.Series([cell for cell in column.head(100) if isinstance(cell, str)], dtype=pl.String)
    return text.n_unique() > 1 and numbers.holds_numbers(text) and not numbers.holds_labels(text)


def warn(message: str) -> None:
    """Warn, and blame the first line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("shiftpoint."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
