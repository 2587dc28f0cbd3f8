"""Cutting a long table into bags."""

import re
from collections.abc import Sequence
from datetime import timedelta
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.batches import Batch, Floats, named_columns
from shiftpoint._core.errors import (
    BadValueError,
    DataError,
    DataTypeError,
    OptionError,
    OptionTypeError,
)
from shiftpoint._core.options import checked, listed, number
from shiftpoint._detectors.bags.sequence import Bags
from shiftpoint._tables.selection import at_hand, column_of, select

Period = str | timedelta | float
_PERIOD = re.compile(r"(?=.*[1-9])(\d{1,9}(ns|us|ms|s)|\d{1,5}[mhd]|\d{1,3}(w|mo|q)|\d{1,2}y)+")
_MAX_PERIOD = timedelta(days=100_000)
_SKIP = 'or pass it over with missing="skip"'


def split(
    table: Any,
    *,
    by: str | None = None,
    time: str | None = None,
    every: Period | None = None,
    columns: str | Sequence[str] | None = None,
    missing: Literal["raise", "skip"] = "raise",
) -> Bags:
    """Cut a long table into bags, by a column or by periods of time. Rows may be in any order.

    A period with no rows has no distribution, so it gives no bag. One row is a bag like any other.

    Args:
        table: A polars, pandas or Arrow table.
        by: The column whose equal values make a bag. Bags follow the order of numbers and times;
            text keeps the order in which it first appears.
        time: The column that `every` cuts; the table's one column of dates if not given.
        every: The length of a period, such as "15m", "1d", "1w" (from Monday) or "1mo". For times
            that are plain numbers, a number.
        columns: The columns that go into the bags; if not given, all others that hold numbers.
        missing: "skip" passes over rows with NaN, null or infinity, in a value or in the label.

    Examples:
        >>> table = pl.DataFrame({"day": [1, 1, 2, 4], "latency": [10, 12, 11, 30]})
        >>> split(table, by="day")
        Bags: 3 of 1 to 2 rows of latency, from 1 to 4
    """
    checked(split, missing=missing)
    table = as_table(table)
    keys = bag_keys(table, by, time, every)
    if keys is None:
        raise OptionError('say what makes a bag: give by="a column", or a period as in every="1w"')
    batch = select(table, columns, keys.name).batch
    groups = group_rows(keys, usable_rows(batch, [keys], skip=missing == "skip"))
    values = np.column_stack([column[groups.order] for column in batch.columns()])
    return Bags(groups.cut(values), groups.labels, batch.names)


class Groups(NamedTuple):
    """A table's rows, bag after bag."""

    order: NDArray[np.intp]
    sizes: NDArray[np.intp]
    labels: pl.Series

    def cut(self, ordered: NDArray[Any]) -> list[Floats]:
        """The part of each bag, from values that are in `order`."""
        return np.split(ordered, np.cumsum(self.sizes))[:-1]


def as_table(table: Any) -> Any:
    """A table with its rows at hand."""
    table = at_hand(table)
    if named_columns(table) is None:
        raise DataTypeError(f"give a polars, pandas or Arrow table, not {type(table).__name__}")
    return table


def named_column(table: Any, option: str, name: Any) -> pl.Series:
    """The column that an option names."""
    if not isinstance(name, str):
        raise OptionTypeError(f"{option} must be the name of one column, not {name!r:.40}")
    column = column_of(table, name)
    if column.dtype.is_nested() or column.dtype == pl.Object:
        raise DataError(f"column {name!r} holds {column.dtype}; give numbers, times or text")
    return column


def bag_keys(
    table: Any, by: str | None, time: str | None, every: Period | None
) -> pl.Series | None:
    """The label of each row's bag, or None if no option asks for one."""
    if by is not None and (time is not None or every is not None):
        raise OptionError("by makes a bag of each value, and every of each period; give just one")
    if by is not None:
        return named_column(table, "by", by)
    if every is None:
        if time is not None:
            raise OptionError('time needs the length of a period, as in every="1w"')
        return None
    times = named_column(table, "time", _only_dates(table) if time is None else time)
    if times.dtype in (pl.Date, pl.Datetime):
        return _calendar_periods(times, every)
    if times.dtype.is_numeric():
        return _numeric_periods(times, every)
    raise DataError(f"column {times.name!r} holds {times.dtype}; convert it to dates or numbers")


def _only_dates(table: Any) -> str:
    columns = [(name, column.dtype) for name, column in named_columns(table) or []]
    if (index := getattr(table, "index", None)) is not None and isinstance(index.name, str):
        columns.append((index.name, index.dtype))
    dated = {
        name
        for name, dtype in columns
        if (
            dtype in (pl.Date, pl.Datetime) if isinstance(dtype, pl.DataType) else dtype.kind == "M"
        )
    }
    if len(dated) != 1:
        found = f"{listed(sorted(dated))} hold" if dated else "no column holds"
        raise OptionError(f"{found} dates; name the column of times with time")
    return dated.pop()


def _calendar_periods(times: pl.Series, every: Period) -> pl.Series:
    wrong = f'every must be a period such as "15m", "1d" or "1w", not {every!r:.40}'
    if not isinstance(every, str | timedelta):
        raise OptionTypeError(wrong)
    # polars takes a period of no length, and lets one of absurd length overflow.
    if not (
        _PERIOD.fullmatch(every) if isinstance(every, str) else timedelta() < every < _MAX_PERIOD
    ):
        raise OptionError(wrong)
    try:
        return times.dt.truncate(every)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise OptionError(wrong) from None


def _numeric_periods(times: pl.Series, every: Period) -> pl.Series:
    if isinstance(every, str | timedelta):
        raise OptionTypeError(
            f"column {times.name!r} holds plain numbers, so every must be a number in their "
            f"units, not {every!r:.40}"
        )
    length = number("every", every)
    if length <= 0:
        raise OptionError(f"every must be above 0, not {every}")
    if times.dtype.is_integer() and length.is_integer() and length < 2**63:
        return times.cast(pl.Int64, strict=False) // int(length) * int(length)
    floats = times.cast(pl.Float64)
    periods = floats / length
    if (floats.is_finite() & ~(periods.abs() < 2.0**53)).any():
        raise OptionError(f"every={every} is too short to count these times in; lengthen it")
    # Rounding keeps 0.3 / 0.1, which is just under 3, in its own period.
    return periods.round(9).floor() * length


def usable_rows(batch: Batch, labels: list[pl.Series], skip: bool) -> NDArray[np.bool_]:
    """Which rows have no gap in their numbers or labels. Unless `skip`, a gap is refused."""
    present = [
        (batch.names[at] if batch.names else at, np.isfinite(column))
        for at, column in enumerate(batch.columns())
    ]
    for label in labels:
        known = (
            label.is_finite().fill_null(False) if label.dtype.is_float() else label.is_not_null()
        )
        present.append((label.name, known.to_numpy()))
    usable: NDArray[np.bool_] = np.logical_and.reduce([known for _, known in present])
    if not skip and not usable.all():
        row = int(usable.argmin())
        column = next(name for name, known in present if not known[row])
        raise BadValueError(row, column, f"is NaN, null or infinite; fill or drop the row, {_SKIP}")
    return usable


def group_rows(keys: pl.Series, usable: NDArray[np.bool_]) -> Groups:
    """Gather the usable rows that have equal keys. Within a bag they keep their order."""
    rows = pl.DataFrame({"key": keys}).with_row_index("row").filter(usable)
    groups = rows.group_by("key", maintain_order=True).agg("row")
    if keys.dtype not in (pl.String, pl.Categorical):
        groups = groups.sort("key")
    order = groups["row"].explode().drop_nulls().to_numpy().astype(np.intp)
    sizes = groups["row"].list.len().to_numpy().astype(np.intp)
    return Groups(order, sizes, groups["key"].alias(keys.name))
