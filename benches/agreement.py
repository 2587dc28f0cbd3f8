"""Checks that two contenders found the same thing. A slow one may have had only the first rows."""

from collections.abc import Sequence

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
