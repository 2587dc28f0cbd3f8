"""Times of day with no date, counted on from the stream's first midnight."""

import numpy as np
import polars as pl

ELAPSED = pl.Duration("ns")
_DAY = 86_400 * 10**9
_MAX_LATENESS = 3600 * 10**9


def with_days(clocks: pl.Series, last: int | None) -> pl.Series:
    """Each time is the next such after the row before, unless it is up to an hour earlier.

    Args:
        clocks: Times of day, which may be null.
        last: The nanoseconds that the row before the first was given.
    """
    ticks = clocks.to_physical()
    known = ticks.drop_nulls().to_numpy()
    if len(known):
        start = known[0] if last is None else last
        steps = (np.diff(known, prepend=start) + _MAX_LATENESS) % _DAY - _MAX_LATENESS
        ticks = ticks.clone().scatter(ticks.is_not_null().arg_true(), start + np.cumsum(steps))
    return ticks.cast(ELAPSED)


def without_days(changes: pl.DataFrame) -> pl.DataFrame:
    """With times of day again."""
    return changes.with_columns((pl.col(pl.Duration).to_physical() % _DAY).cast(pl.Time))
