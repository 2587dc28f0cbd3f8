"""Choosing the numbers and the times from a table."""

import contextlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from shiftpoint._core.arrow import from_arrow, is_arrow, known_zone
from shiftpoint._core.batches import (
    Batch,
    as_batch,
    from_columns,
    holds_numbers,
    is_pandas,
    named_columns,
)
from shiftpoint._core.errors import DataError, OptionError, OptionTypeError
from shiftpoint._core.options import suggestion


class Selection(NamedTuple):
    """The parts of a table that detection reads."""

    batch: Batch
    time: pl.Series | None = None
    keys: pl.DataFrame | None = None


def select(
    data: Any,
    columns: str | Sequence[str] | None,
    time: str | None,
    by: str | Sequence[str] | None = None,
    *,
    also: Sequence[str] = (),
    unless: Sequence[str] = (),
) -> Selection:
    """Take the named columns, or else all that hold numbers and are neither time nor key.

    Those in `also` must be there, and are taken whatever they hold. Those in `unless` never are.
    """
    data = at_hand(data)
    available = named_columns(data)
    if available is None:
        if columns is not None or time is not None or by is not None:
            raise OptionError("columns, time and by name parts of a table; this data has no names")
        if also or unless:
            raise OptionError(
                "counters and exclude name columns of a table; this data has no names"
            )
        return Selection(as_batch(data))
    key_names = [] if by is None else as_names("by", by)
    if time is not None and not isinstance(time, str):
        raise OptionTypeError(f"time must be the name of one column, not {time!r:.40}")
    for name in also:
        _find(available, name)
    if columns is None:
        # Arrow keeps a pandas index as a column of this name.
        others = [
            (name, column)
            for name, column in available
            if name not in (time, *key_names, *unless) and not name.startswith("__index_level_")
        ]
        # With no numbers at all, converting the rest says what is wrong with them.
        chosen = [
            (name, column) for name, column in others if holds_numbers(column) or name in also
        ] or others
    else:
        names = [name for name in as_names("columns", columns) if name not in unless]
        chosen = [(name, _find(available, name)) for name in names]
    if available and not chosen:
        raise DataError("the table has no column besides time and keys; add the values to watch")

    keys = pl.DataFrame([column_of(data, name) for name in key_names]) if key_names else None
    return Selection(from_columns(chosen), None if time is None else column_of(data, time), keys)


def at_hand(data: Any) -> Any:
    """Data that can be read again: a query is run, and an Arrow stream is read."""
    if isinstance(data, pl.LazyFrame):
        return data.collect()
    in_pandas = is_pandas(data, "DataFrame") or is_pandas(data, "Series")
    return from_arrow(data) if is_arrow(data) and not in_pandas else data


def column_of(table: Any, name: str) -> pl.Series:
    """A table's column, or a level of its pandas index, in polars."""
    available = named_columns(table) or []
    in_pandas = is_pandas(table, "DataFrame") or is_pandas(table, "Series")
    if in_pandas and name in table.index.names and name not in dict(available):
        return to_polars(name, table.index.get_level_values(name).to_series())
    return to_polars(name, _find(available, name))


def as_names(option: str, names: Any) -> list[str]:
    """An option that names one column or several."""
    given = [names] if isinstance(names, str) or not np.iterable(names) else list(names)
    if not all(isinstance(name, str | int) and not isinstance(name, bool) for name in given):
        raise OptionTypeError(f"{option} must be a column's name or a list of names")
    if not given or len(set(given)) < len(given):
        raise OptionError(f"{option} must name at least one column, and each only once")
    return [str(name) for name in given]


def with_labels(
    table: pl.DataFrame, names: Sequence[str], time: pl.Series | None, keys: pl.DataFrame | None
) -> pl.DataFrame:
    """Add to each row of a result its column's name, its time and its key."""
    added = [] if time is None else [time.alias("time")]
    if len(names) > 1 and "column" in table.columns:
        added.insert(0, pl.Series("column_name", names).gather(table["column"]))
    taken = {*table.columns, "column_name", *(column.name for column in added)}
    for key in () if keys is None else keys:
        if key.name in taken:
            raise OptionError(f"the result has a column {key.name!r} of its own; rename the key")
        added.append(key)
    return table.hstack(added)


def _find(available: list[tuple[str, Any]], name: str) -> Any:
    found = [column for known, column in available if known == name]
    if len(found) > 1:
        raise DataError(f"{len(found)} columns are named {name!r}; rename them")
    if not found:
        raise OptionError(f"there is no column {name!r}; {suggestion(name, dict(available))}")
    return found[0]


def to_polars(name: str, column: Any) -> pl.Series:
    """A pandas column in polars, which on its own would need pyarrow for most types."""
    if isinstance(column, pl.Series):
        return column
    if column.dtype.name == "category" and column.dtype.categories.dtype.name.startswith("period"):
        column = column.astype(column.dtype.categories.dtype)
    if column.dtype.name.startswith("period"):
        column = column.dt.start_time
    if zone := getattr(column.dtype, "tz", None):
        universal = to_polars(name, column.dt.tz_convert(None))
        assert isinstance(universal.dtype, pl.Datetime)
        zoned = pl.Datetime(universal.dtype.time_unit, known_zone(str(zone)))
        return universal.to_physical().cast(zoned)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        values = column.to_numpy()
        if values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] == "s":
            values = values.astype(f"{values.dtype.kind}8[ms]")
        return pl.Series(name, values)
    if hasattr(column.array, "__arrow_array__"):  # Nullable and Arrow types, at Arrow's speed.
        with contextlib.suppress(ImportError):
            return from_arrow(column.array.__arrow_array__()).alias(name)
    return pl.Series(name, column.astype(object).where(column.notna(), None).tolist(), strict=False)
