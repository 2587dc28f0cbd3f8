"""From a column of times to the clock that cycles follow."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.unpooled import filled

NO_TIME = -(2**63)
_QUARTER_HOUR = 900 * 10**6
_MAX_QUARTERS = 1900 * 365 * 96
"""Python's datetimes reach at least so far on each side of 1970."""


def wall_clock(time: pl.Series) -> NDArray[np.int64] | None:
    """Microseconds since 1970 by the clocks of the column's zone, or `NO_TIME` where it is null.

    So nine in the morning stays nine through a change of clocks. Numbers and text have no time of
    day, and give None.
    """
    if not time.dtype.is_temporal():
        return None
    clock = _microseconds(time)
    if (zone := getattr(time.dtype, "time_zone", None)) not in (None, "UTC") and len(clock):
        clock = clock + _offsets(clock, zone)
    return np.where(time.is_null().to_numpy(), NO_TIME, clock) if time.has_nulls() else clock


def _offsets(utc: NDArray[np.int64], zone: str | None) -> NDArray[np.int64]:
    """From UTC to the zone, which changes only at quarter hours.

    `replace_time_zone` would need the thread pool, and casts go by the zone only in some versions.
    """
    quarters = np.clip(utc // _QUARTER_HOUR, -_MAX_QUARTERS, _MAX_QUARTERS)
    starts = np.flatnonzero(np.diff(quarters, prepend=quarters[0] - 1))
    distinct, places = np.unique(quarters[starts], return_inverse=True)
    times = pl.Series(distinct * _QUARTER_HOUR).cast(pl.Datetime("us", zone)).to_list()
    offsets = np.array([int(time.utcoffset().total_seconds()) * 10**6 for time in times])
    return np.repeat(offsets[places], np.diff(starts, append=len(utc)))


def _microseconds(time: pl.Series) -> NDArray[np.int64]:
    ticks = np.ascontiguousarray(filled(time.to_physical().cast(pl.Int64), 0))
    unit = "d" if time.dtype == pl.Date else getattr(time.dtype, "time_unit", "ns")
    if unit in ("ns", "us"):
        return ticks // 1000 if unit == "ns" else ticks
    factor = 1000 if unit == "ms" else 86_400 * 10**6
    return np.asarray(np.clip(ticks, -(2**62) // factor, 2**62 // factor) * factor)
