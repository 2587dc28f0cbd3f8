"""From a column of times to the clock that cycles follow."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

NO_TIME = -(2**63)


def wall_clock(time: pl.Series) -> NDArray[np.int64] | None:
    """Microseconds since 1970 by the clocks of the column's zone, or `NO_TIME` where it is null.

    So nine in the morning stays nine through a change of clocks. Numbers and text have no time of
    day, and give None.
    """
    if not time.dtype.is_temporal():
        return None
    if getattr(time.dtype, "time_zone", None) not in (None, "UTC"):
        time = time.dt.replace_time_zone(None)
    ticks = time.to_physical().cast(pl.Int64)
    unit = "d" if time.dtype == pl.Date else getattr(time.dtype, "time_unit", "ns")
    if unit == "ns":
        ticks = ticks // 1000
    elif unit != "us":
        factor = 1000 if unit == "ms" else 86_400 * 10**6
        ticks = ticks.clip(-(2**62) // factor, 2**62 // factor) * factor
    return np.ascontiguousarray(ticks.fill_null(NO_TIME).to_numpy())
