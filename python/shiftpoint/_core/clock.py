"""From a column of times to the clock that cycles follow."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.unpooled import filled

NO_TIME = -(2**63)


def wall_clock(time: pl.Series) -> NDArray[np.int64] | None:
    """Microseconds since 1970 by the clocks of the column's zone, or `NO_TIME` where it is null.

    So nine in the morning stays nine through a change of clocks. Numbers and text have no time of
    day, and give None.
    """
    if not time.dtype.is_temporal():
        return None
    if getattr(time.dtype, "time_zone", None) not in (None, "UTC"):
        # These casts go by the zone, and unlike `replace_time_zone` need no thread pool.
        clock = _microseconds(time.cast(pl.Date)) + _microseconds(time.cast(pl.Time))
    else:
        clock = _microseconds(time)
    return np.where(time.is_null().to_numpy(), NO_TIME, clock) if time.has_nulls() else clock


def _microseconds(time: pl.Series) -> NDArray[np.int64]:
    ticks = np.ascontiguousarray(filled(time.to_physical().cast(pl.Int64), 0))
    unit = "d" if time.dtype == pl.Date else getattr(time.dtype, "time_unit", "ns")
    if unit in ("ns", "us"):
        return ticks // 1000 if unit == "ns" else ticks
    factor = 1000 if unit == "ms" else 86_400 * 10**6
    return np.asarray(np.clip(ticks, -(2**62) // factor, 2**62 // factor) * factor)
