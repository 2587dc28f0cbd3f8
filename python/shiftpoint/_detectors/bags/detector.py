"""Changes in a stream of bags of data (Koshijima, Hino and Murata, 2015)."""

from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._core.detector import BaseDetector
from shiftpoint._core.errors import OptionError, OptionTypeError
from shiftpoint._core.result import Change
from shiftpoint._detectors.bags.result import VERDICT, BagResult
from shiftpoint._detectors.bags.sequence import Bags, as_bags

Metric = Literal["euclidean", "sqeuclidean", "cityblock", "chebyshev"]
Signature = Literal["auto", "kmeans", "kmedoids", "histogram", "whole"]
_BAGS_PER_STEP = 128


class BagDetector(BaseDetector, _native.BagStream, method="bags", tag="bags"):
    """Finds where the distribution behind a stream of bags changes, even if its mean does not.

    A bag is any number of rows, such as one minute's requests, and counts as one row of the
    stream. Each gets a score and a bootstrap interval, and raises an alarm if that interval lies
    wholly above the one of `test` bags earlier. A run of alarms is one change, at its best score.

    Args:
        reference: Bags before a change (tau).
        test: Bags from a change on (tau prime).
        score: "kl" compares the two sets of bags, and "lr", which is keener and raises more false
            alarms, the first test bag with both.
        signature: How a bag is cut down to a few weighted points. "auto" keeps bags of one column
            whole, unless `clusters` is given or `normalize` is off, and is otherwise "kmeans".
        clusters: Points a signature (K), or a histogram's bins a column; 8 if not given.
        bin_width: The width of a histogram's bins, on one grid for all bags. If not given, the
            bins span each bag's own range.
        metric: The distance between two points. All columns count in their own units.
        weights: "discounted" counts the bags of each set 1, 1/2, 1/3 and so on from the change.
        normalize: Compare bags as distributions, whatever their sizes. If False, the smaller bag
            is matched to the nearest part of the larger, as in the paper.
        level: The share of the bootstrap that an interval leaves out (eta). Less is stricter.
        draws: The size of the bootstrap (T).
        seed: Seeds the clustering and the bootstrap.
        threads: The most threads that a large batch may use; all cores if not given.

    Examples:
        >>> narrow, wide = [-1, 0, 1], [-5, 0, 0, 5]
        >>> BagDetector().update([narrow] * 20 + [wide] * 20).points
        array([20])
    """

    __slots__ = ("__weakref__",)

    def __init__(
        self,
        *,
        reference: int = 5,
        test: int = 5,
        score: Literal["kl", "lr"] = "kl",
        signature: Signature = "auto",
        clusters: int | None = None,
        bin_width: float | None = None,
        metric: Metric = "euclidean",
        weights: Literal["equal", "discounted"] = "equal",
        normalize: bool = True,
        level: float = 0.05,
        draws: int = 1000,
        seed: int = 0,
        threads: int | None = None,
    ) -> None:
        self._configure(locals())

    def update(self, bags: Any) -> BagResult:
        """Take a sequence of bags, and return what they settled.

        Each bag has shape `(n,)` or `(n, d)`, with any `n` from 1, and may be a NumPy array, a
        polars, pandas or Arrow table or column, or a list.
        """
        return BagResult(*self._update(as_bags(bags)))

    def push(self, bag: Any) -> Change | None:
        """Take one bag, and return the `Change` that it settled, or None. No score is kept."""
        changes, _, _ = self._update(as_bags([bag]))
        return self._as_change(changes) if len(changes) else None

    def flush(self) -> BagResult:
        """End the stream and settle the rest. More bags need `reset()`."""
        return BagResult(*self._flush())

    @classmethod
    def _load(cls, state: bytes) -> Self:
        detector = cls.__new__(cls)
        detector._restore(state)
        return detector


def bag_method(method: Any, sensitivity: float) -> BagDetector:
    """The detector that `detect` runs on bags."""
    if sensitivity != 1:
        raise OptionError("sensitivity does not apply to bags; set the BagDetector's level")
    if not isinstance(method, BagDetector | None):
        raise OptionTypeError(f"bags need method=sp.BagDetector(), not {method!r:.40}")
    return method or BagDetector()


def detect_in_bags(
    detector: BagDetector, bags: Any, skip: bool, on_progress: Callable[[int], object] | None = None
) -> BagResult:
    """Run a clone over all bags, and put their labels on the result.

    With `skip`, rows with a gap are dropped and empty bags passed over. Indices still count them.
    """
    arrays = as_bags(bags)
    verdicts, kept = np.full((len(arrays), len(VERDICT)), np.nan), np.arange(len(arrays))
    if skip:
        arrays = [np.ascontiguousarray(bag[np.isfinite(bag).all(axis=1)]) for bag in arrays]
        kept = np.flatnonzero([len(bag) for bag in arrays])
        arrays = [arrays[at] for at in kept]

    stream, parts = detector.clone(), []
    step = max(len(arrays), 1) if on_progress is None else _BAGS_PER_STEP
    for start in range(0, len(arrays), step):
        part = arrays[start : start + step]
        parts.append(BagResult(*stream._update(part)))
        if on_progress is not None:
            on_progress(len(part))
    parts.append(stream.flush())

    verdicts[kept] = np.concatenate([part._verdicts for part in parts])
    changes = pl.concat(part.changes for part in parts)
    changes = changes.with_columns(
        pl.Series(name, kept[changes[name].to_numpy()], pl.Int64)
        for name in ("index", "detected_at")
    )
    if not isinstance(bags, Bags):
        return BagResult(changes, verdicts)
    changes = changes.with_columns(label=bags.labels.gather(changes["index"]))
    return BagResult(changes, verdicts, labels=bags.labels)
