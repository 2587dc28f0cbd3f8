"""How well detected changes match known ones.

Wherever `truth` is asked for, it is a list of change points, or one such list for each annotator.
"""

import bisect
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shiftpoint._core.batches import as_batch, as_points
from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import number, whole

__all__ = [
    "benefit_auc",
    "benefit_curve",
    "covering",
    "detection_delay",
    "f1",
    "peak_auc",
    "peak_curve",
]


def f1(truth: Any, predicted: Any, margin: int = 5) -> float:
    """The F1 of the Turing benchmark (van den Burg and Williams, 2020).

    A prediction within `margin` rows of a true point is a hit, for one true point only. Row 0
    counts as a hit, so that no change at all can score.

    Examples:
        >>> f1([100, 200], [102])
        0.8
    """
    margin = whole("margin", margin)
    annotators = [np.union1d(points, [0]) for points in _annotators(truth)]
    found = np.union1d(as_points("predicted", predicted), [0])
    precision = _hits(np.unique(np.concatenate(annotators)), found, margin) / len(found)
    recall = np.mean([_hits(points, found, margin) / len(points) for points in annotators])
    return float(2 * precision * recall / (precision + recall))


def covering(truth: Any, predicted: Any, n: int) -> float:
    """How well predicted segments cover the true ones in a series of `n` rows, from 0 to 1.

    Each true segment scores its best Jaccard overlap, weighted by its length.

    Examples:
        >>> covering([50], [], 100)
        0.5
    """
    n = whole("n", n, minimum=1)

    def edges(points: NDArray[np.int64]) -> NDArray[np.int64]:
        if points.max(initial=0) > n:
            raise DataError(f"point {points.max()} lies past the {n} rows; check n")
        return np.union1d(points, [0, n])

    found = edges(as_points("predicted", predicted))
    return float(np.mean([_covered(edges(points), found) / n for points in _annotators(truth)]))


def benefit_curve(
    times: Any, statistic: Any, truth: float, tolerance: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The share of false alarms, and the best benefit, as a threshold on `statistic` falls.

    An alarm at the true time `truth` has benefit 1, which falls to 0 at `tolerance` rows on either
    side; further off, it is false. Where `statistic` is NaN there is never an alarm.
    """
    if number("tolerance", tolerance) <= 0:
        raise OptionError(f"tolerance must be above 0, not {tolerance}")
    columns = [*as_batch(times).columns(), *as_batch(statistic).columns()]
    if len(columns) != 2 or len(columns[0]) != len(columns[1]):
        raise DataError("times and statistic must be flat and of one length")
    at, values = (column[~np.isnan(columns[1])] for column in columns)
    order = np.argsort(-values, kind="stable")
    gain = np.maximum(0, 1 - np.abs(at[order] - number("truth", truth)) / tolerance)
    benefit, false = np.r_[0, np.maximum.accumulate(gain)], np.r_[0, np.cumsum(gain == 0)]
    # Equal values pass a threshold together.
    steps = np.r_[True, values[order] != np.r_[values[order], np.nan][1:]]
    return false[steps] / max(false[-1], 1), benefit[steps]


def benefit_auc(times: Any, statistic: Any, truth: float, tolerance: float) -> float:
    """The area under `benefit_curve`. If no alarm can be false, it is the best benefit."""
    false, benefit = benefit_curve(times, statistic, truth, tolerance)
    return float(np.trapezoid(benefit, false) if false[-1] else benefit[-1])


def peak_curve(
    scores: Any, truth: Any, margin: int = 10, gap: int = 20
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The share of alarms that are false, and of true changes found, as a threshold falls.

    This is the curve of Liu, Yamada, Collier and Sugiyama (2013). `scores[t]` is the score of a
    change at row `t`, or NaN. An alarm is a score that is greatest among those less than `gap`
    rows away; of equals, the first. It finds the earliest point of the flat list `truth` within
    `margin` rows, and is false if there is none or that one is found already. Each false share is
    lowered to the least that any lower threshold gives, so that the curve never turns back.

    Examples:
        >>> peak_curve([0, 3, 0, 2, 0, 1], [1, 5], margin=0, gap=2)
        (array([0.        , 0.        , 0.33333333, 0.33333333]), array([0. , 0.5, 0.5, 1. ]))
    """
    margin = min(whole("margin", margin), 2**53)
    points = np.unique(as_points("truth", truth))
    columns = as_batch(scores).columns()
    if len(columns) != 1:
        raise DataError("scores must be flat, with one for each row")
    if len(points) == 0:
        raise DataError("truth is empty, so no share of it can be found; give at least one point")
    peaks = _peaks(columns[0], whole("gap", gap, minimum=1) - 1)
    alarms = peaks[np.argsort(-columns[0][peaks], kind="stable")]
    earliest = np.searchsorted(points, alarms - margin)
    near = np.flatnonzero(np.r_[points, np.inf][earliest] <= alarms + margin)
    hits = near[np.unique(earliest[near], return_index=True)[1]]
    found = np.cumsum(np.bincount(hits, minlength=len(alarms)))
    false = np.r_[0, 1 - found / np.arange(1, len(alarms) + 1)]
    return np.minimum.accumulate(false[::-1])[::-1], np.r_[0, found / len(points)]


def peak_auc(scores: Any, truth: Any, margin: int = 10, gap: int = 20) -> float:
    """The area under `peak_curve`, taken as steps and carried on level to a false share of 1.

    Examples:
        >>> peak_auc([0, 3, 0, 2, 0, 1], [1, 3], margin=0, gap=2)
        1.0
    """
    false, found = peak_curve(scores, truth, margin, gap)
    return float(np.diff(found) @ (1 - false[1:]))


def detection_delay(
    truth: Any, detected_at: Any, max_delay: int | None = None
) -> NDArray[np.float64]:
    """For each point of a flat list, the rows until the next alarm; NaN where it was missed.

    An alarm counts if it comes before the next true change, and within `max_delay` if given.

    Examples:
        >>> detection_delay([100, 200], [130])
        array([30., nan])
    """
    points = np.unique(as_points("truth", truth))
    alarms = np.r_[np.sort(as_points("detected_at", detected_at)), np.inf]
    first = alarms[np.searchsorted(alarms, points)]
    limit = np.inf if max_delay is None else whole("max_delay", max_delay)
    in_time = (first < np.r_[points, np.inf][1:]) & (first - points <= limit)
    return np.where(in_time, first - points, np.nan)


def _peaks(scores: NDArray[np.float64], radius: int) -> NDArray[np.intp]:
    """The rows whose score is the first greatest within `radius` rows."""
    values = np.where(np.isnan(scores), -np.inf, scores)
    rows = np.flatnonzero(values > -np.inf)
    radius = min(radius, len(values))
    padded = np.pad(values, radius, constant_values=-np.inf)
    # Most rows fall to a close neighbour, so later rounds have few left to test.
    for step in range(1, radius + 1):
        before, after = padded[rows + radius - step], padded[rows + radius + step]
        rows = rows[(values[rows] > before) & (values[rows] >= after)]
    return rows


def _annotators(truth: Any) -> list[NDArray[np.int64]]:
    lists = list(truth.values()) if isinstance(truth, Mapping) else truth
    nested = isinstance(lists, list | tuple | np.ndarray) and any(map(np.iterable, lists[:1]))
    return [as_points("truth", points) for points in (lists if nested else [lists])]


def _hits(truth: NDArray[np.int64], predicted: NDArray[np.int64], margin: int) -> int:
    unused = predicted.tolist()
    for point in truth.tolist():
        right = bisect.bisect_left(unused, point)
        near = [(abs(unused[at] - point), at) for at in (right - 1, right) if 0 <= at < len(unused)]
        if near and min(near)[0] <= margin:
            del unused[min(near)[1]]
    return len(predicted) - len(unused)


def _covered(true_edges: NDArray[np.int64], edges: NDArray[np.int64]) -> float:
    total = 0.0
    for start, end in itertools.pairwise(true_edges):
        near = edges[np.searchsorted(edges, start, "right") - 1 : np.searchsorted(edges, end) + 1]
        shared = np.minimum(near[1:], end) - np.maximum(near[:-1], start)
        joint = np.maximum(near[1:], end) - np.minimum(near[:-1], start)
        total += (end - start) * (shared / joint).max()
    return total
