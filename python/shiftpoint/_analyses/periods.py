"""The periods of a table, and which of them are alike."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.batches import Batch
from shiftpoint.bags._split import Period, bag_keys, usable_rows

PASSED_OVER = 2**32 - 1
"""The period of a row that takes no part."""
_MIN_REPEATS = 3
_MIN_COVERAGE = 0.75
_DAY_SECONDS = 86_400


class Periods(NamedTuple):
    """Only the periods that have rows count."""

    starts: pl.Series
    of_rows: NDArray[np.uint32]
    strata: NDArray[np.uint8]


def period_starts(table: Any, time: str | None, every: Period, skip: bool) -> pl.Series:
    """The start of each row's period; null if the row has no time, which needs `skip`."""
    starts = bag_keys(table, None, time, every)
    assert starts is not None
    known = usable_rows(Batch([], len(starts)), [starts], skip)
    return starts if known.all() else starts.clone().scatter(np.flatnonzero(~known), None)


def periods_of(starts: pl.Series, times: pl.Series) -> Periods:
    """Number the periods, from the start of each row's."""
    distinct = starts.drop_nulls().unique().sort()
    of_rows = np.searchsorted(_ticks(distinct), _ticks(starts)).astype(np.uint32)
    of_rows[starts.is_null().to_numpy()] = PASSED_OVER
    if starts.dtype.is_temporal():
        _pass_over_unfinished(of_rows, _ticks(times), len(distinct))
    return Periods(distinct, of_rows, _strata(distinct))


def _ticks(times: pl.Series) -> NDArray[Any]:
    return times.to_physical().fill_null(0).to_numpy()


def _pass_over_unfinished(of_rows: NDArray[np.uint32], ticks: NDArray[Any], count: int) -> None:
    """A first or last day that holds only its morning differs from whole days, with no drift."""
    if count < 4:
        return
    usual = min(np.ptp(ticks[of_rows == period]) for period in (1, count // 2, count - 2))
    for period in (0, count - 1):
        if np.ptp(ticks[own := of_rows == period]) < _MIN_COVERAGE * usual:
            of_rows[own] = PASSED_OVER


def _strata(starts: pl.Series) -> NDArray[np.uint8]:
    """The finest classes of the calendar that repeat often enough to be compared within."""
    plain = np.zeros(len(starts), np.uint8)
    if not starts.dtype.is_temporal() or len(starts) < 2:
        return plain
    step = starts.diff().dt.total_seconds().to_numpy()[1:].min()
    weekday = starts.dt.weekday().to_numpy().astype(np.int64)
    if step > _DAY_SECONDS * 1.5:
        choices = [starts.dt.month().to_numpy()] if step >= 27 * _DAY_SECONDS else []
    elif step > _DAY_SECONDS * 0.9:
        choices = [weekday, weekday > 5]
    else:
        hour = starts.dt.hour().to_numpy().astype(np.int64)
        choices = [24 * weekday + hour, 24 * (weekday > 5) + hour, hour]
    periods_an_hour = max(3600 / max(step, 1), 1)
    for choice in choices:
        classes, strata = np.unique(choice, return_inverse=True)
        if len(starts) >= _MIN_REPEATS * len(classes) * periods_an_hour:
            return strata.astype(np.uint8)
    return plain
