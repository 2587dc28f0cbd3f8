"""Changes in the pace of events, such as failures, messages or detected changes.

`times` is one column of numbers, dates, timestamps or durations, in any container. It must not
fall, and may have ties.
"""

import datetime
import json
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._core.batches import Floats, as_batch, is_pandas, named_columns
from shiftpoint._core.errors import BadValueError, DataError, DataTypeError
from shiftpoint._core.options import all_checked
from shiftpoint._tables.selection import to_polars

__all__ = ["bursts", "volatility"]


def volatility(
    times: Any,
    *,
    buffer: int = 32,
    reservoir: int = 32,
    tolerance: float | None = None,
    seed: int = 0,
) -> pl.DataFrame:
    """The volatility detector (Huang, Koh, Dobbie and Pears, 2014), with one row an interval.

    Args:
        times: When the events happened.
        buffer: How many of the latest intervals are kept (B).
        reservoir: How many older ones (R). Each that leaves the buffer replaces a random one.
        tolerance: A volatility further than this from 1 is an alarm (beta). If not given, the
            bounds are those that events at a steady random pace seldom pass: about 0.1 and 10.
        seed: Seeds the replacement.

    Returns:
        The `index` and `time` of the event that ends the interval; the `volatility`, which is the
        buffer's variance over the reservoir's, or NaN until both are full; and `alarm`.

    Examples:
        >>> times = np.cumsum([9, 11] * 50 + [50, 150] * 5)
        >>> volatility(times).filter("alarm")["index"][0]
        100
    """
    options = all_checked(volatility, locals())
    column = _as_times(times)
    return _run(_native.volatility, column, options).insert_column(1, column[1:].alias("time"))


def bursts(times: Any, *, ratio: float = 2.0, penalty: float = 1.0) -> pl.DataFrame:
    """Stretches in which events come faster than their mean rate (Kleinberg, 2003).

    Args:
        times: When the events happened.
        ratio: Each level's rate over that of the level below (s).
        penalty: Rising a level costs this many times the log of the number of intervals (gamma).

    Returns:
        One row a burst: its `level` from 1, the indices of its `first` and `last` events, and
        their times, `start` and `end`. A burst lies inside one of each lower level.

    Examples:
        >>> bursts([*range(0, 500, 10), *range(500, 560, 3), *range(560, 1000, 10)]).rows()
        [(1, 50, 70, 500, 560)]
    """
    options = all_checked(bursts, locals())
    column = _as_times(times)
    found = _run(_native.bursts, column, options)
    return found.with_columns(start=column.gather(found["first"]), end=column.gather(found["last"]))


def _run(
    function: Callable[[Floats, str], _native.Table],
    times: pl.Series,
    options: dict[str, Any],
) -> pl.DataFrame:
    ticks = times.to_physical() if times.dtype.is_temporal() else times
    if ticks.dtype.is_integer():
        # Nanoseconds since 1970 have more digits than a float.
        ticks = ticks.cast(exact := pl.Decimal(38, 0)) - ticks.head(1).cast(exact)
    try:
        return pl.DataFrame(function(as_batch(ticks).columns()[0], json.dumps(options)))
    except BadValueError as error:
        raise type(error)(error.row, times.name or 0, error.problem) from None


def _as_times(times: Any) -> pl.Series:
    """One column, in its own type if that is temporal or whole."""
    if is_pandas(times, "Index"):
        times = times.to_series()
    if (columns := named_columns(times)) is not None:
        return to_polars(*_only(columns))
    if isinstance(times, list | tuple | np.ndarray) and getattr(times, "ndim", 1) == 1:
        first = next((time for time in times if time is not None), None)
        if isinstance(first, np.datetime64 | np.timedelta64):
            return _from_numpy(np.asarray(times))
        if isinstance(first, datetime.date | datetime.timedelta):
            try:
                return pl.Series(list(times))
            except (TypeError, pl.exceptions.PolarsError):
                raise DataTypeError("the times are of mixed types; convert them to one") from None
    values = _only(as_batch(times).columns())
    given = np.asarray(times)
    return pl.Series(given.ravel().astype(given.dtype.name) if _is_whole(times, given) else values)


def _is_whole(times: Any, given: np.ndarray[Any, Any]) -> bool:
    return given.dtype.kind in "iu" and not np.ma.is_masked(times)


def _from_numpy(times: np.ndarray[Any, Any]) -> pl.Series:
    """Timestamps or durations, in a unit that polars has."""
    if times.dtype.kind not in "mM":
        raise DataTypeError("the times are of mixed types; convert them to one")
    unit, _ = np.datetime_data(times.dtype)
    kept = unit in ("us", "ns") or (unit, times.dtype.kind) == ("D", "M")
    return pl.Series(times.astype(f"{times.dtype.kind}8[{unit if kept else 'ms'}]"))


def _only(columns: list[Any]) -> Any:
    if len(columns) != 1:
        raise DataError(f"times must be one column, not {len(columns)}; pass that column alone")
    return columns[0]
