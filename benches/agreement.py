"""Checks that two contenders found the same thing. A slow one may have had only the first rows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import shiftpoint as sp
from benches.timing import Check


def same_values(rtol: float = 0, atol: float = 0) -> Check:
    def check(ours: np.ndarray, theirs: np.ndarray) -> None:
        mine, others = np.atleast_1d(ours, theirs)
        assert np.isfinite(others).any(), "there is nothing to compare"
        np.testing.assert_allclose(mine[: len(others)], others, rtol, atol)

    return check


def both_find(truth: Sequence[int], margin: int, min_f1: float = 0.95) -> Check:
    """For methods whose arithmetic differs: each must find the changes that were planted."""

    def check(*found: Sequence[int]) -> None:
        scores = [sp.metrics.f1(truth, points, margin=margin) for points in found]
        assert min(scores) >= min_f1, f"F1 of ours and theirs: {scores}"

    return check


def both_alarm_at(every: int, margin: int, min_share: float = 0.9) -> Check:
    """With a step every so many rows: nearly each one has an alarm near, and each alarm a step."""

    def check(*found: Sequence[int]) -> None:
        for rows in map(np.asarray, found):
            assert len(rows), "one of them found nothing"
            step = np.round(rows / every)
            near = np.abs(rows - every * step) <= margin
            shares = near.mean(), len(set(step[near])) / step.max()
            assert min(shares) >= min_share, f"precision and recall: {shares}"

    return check


def proportional(ours: np.ndarray, theirs: np.ndarray) -> None:
    """For the same scores in other units."""
    assert np.corrcoef(ours[: len(theirs)], theirs)[0, 1] > 1 - 1e-6


def after(read: Callable[[Any], object], check: Check) -> Check:
    """A check that needs only what `read` takes from our answer, which is not timed."""
    return lambda ours, theirs: check(read(ours), theirs)
