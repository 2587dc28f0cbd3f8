"""Choosing the numbers and the times from a table."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from shiftpoint._batches import (
    Batch,
    as_batch,
    from_columns,
    holds_numbers,
    is_pandas,
    named_columns,
)
from shiftpoint._errors import DataError, OptionError, OptionTypeError
from shiftpoint._options import suggestion


class Selection(NamedTuple):
    """The parts of a table that detection reads."""

    batch: Batch
    time: pl.Series | None = None


def select(data: Any, columns: str | Sequence[str] | None, time: str | None) -> Selection:
    """Take the named columns, or else all that hold numbers and are not the time."""
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    available = named_columns(data)
    if available is None:
        if columns is not None or time is not None:
            raise OptionError("columns and time name parts of a table, but this data has no names")
        return Selection(as_batch(data))
    if columns is None:
        others = [(name, column) for name, column in available if name != time]
        # With no numbers at all, converting the rest says what is wrong with them.
        chosen = [(name, column) for name, column in others if holds_numbers(column)] or others
    else:
        chosen = [(name, _find(available, name)) for name in as_names("columns", columns)]
    if available and not chosen:
        raise DataError("the table has no column besides the time; add the values to watch")
    if time is None:
        return Selection(from_columns(chosen))
    if not isinstance(time, str):
        raise OptionTypeError(f"time must be the name of one column, not {time!r:.40}")
    if (is_pandas(data, "DataFrame") or is_pandas(data, "Series")) and data.index.name == time:
        available = [(time, data.index.to_series()), *(c for c in available if c[0] != time)]
    return Selection(from_columns(chosen), _as_series(time, _find(available, time)))


def as_names(option: str, names: Any) -> list[str]:
    """An option that names one column or several."""
    given = [names] if isinstance(names, str) or not np.iterable(names) else list(names)
    if not all(isinstance(name, str | int) and not isinstance(name, bool) for name in given):
        raise OptionTypeError(f"{option} must be a column's name or a list of names")
    if not given or len(set(given)) < len(given):
        raise OptionError(f"{option} must name at least one column, and each only once")
    return [str(name) for name in given]


def require_in_order(time: pl.Series) -> None:
    """Refuse times that go backwards. Times that are text are only labels."""
    if not (time.dtype.is_temporal() or time.dtype.is_numeric()):
        return
    backwards = (time < time.fill_null(strategy="forward").shift()).arg_true()
    if len(backwards):
        row = backwards[0]
        raise DataError(
            f"row {row}, column {time.name!r} goes back in time, to {time[row]}; sort the rows"
        )


def _find(available: list[tuple[str, Any]], name: str) -> Any:
    found = [column for known, column in available if known == name]
    if len(found) > 1:
        raise DataError(f"{len(found)} columns are named {name!r}; rename them")
    if not found:
        raise OptionError(f"there is no column {name!r}; {suggestion(name, dict(available))}")
    return found[0]


def _as_series(name: str, column: Any) -> pl.Series:
    """A pandas column in polars, which on its own would need pyarrow for most types."""
    if isinstance(column, pl.Series):
        return column
    if zone := getattr(column.dtype, "tz", None):
        universal = _as_series(name, column.dt.tz_convert(None)).dt.replace_time_zone("UTC")
        try:
            return universal.dt.convert_time_zone(str(zone))
        except pl.exceptions.ComputeError:  # A fixed offset, which polars has no name for.
            return universal
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        values = column.to_numpy()
        if values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] == "s":
            values = values.astype(f"{values.dtype.kind}8[ms]")
        return pl.Series(name, values)
    return pl.Series(name, column.astype(object).where(column.notna(), None).tolist(), strict=False)
