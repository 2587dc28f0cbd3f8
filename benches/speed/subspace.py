"""SST, SubspaceID, OneClassSVM and the functions of event times."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from changepoynt.algorithms.sst import SST

import shiftpoint as sp
from benches.speed.mdl import steps, whole
from benches.timing import Comparison, Contender, race
from tests.reference import intervals, subspace

PEERS = ["changepoynt", "scikit-learn"]


def changepoynt(x: np.ndarray) -> Contender:
    peer = SST(window_length=50)
    scored = len(x) - peer.covered_regions()[0]
    return Contender("changepoynt `SST(50)`", lambda: peer.transform(x), scored)


def row_by_row(name: str, score: object, x: np.ndarray, **options: object) -> Contender:
    at = range(59, len(x) - 59)
    return Contender(
        name, lambda: subspace.scores(score, x, at, window=50, length=10, **options), len(at)
    )


def compare(quick: bool) -> Iterator[Comparison]:
    rows = 1500 if quick else 6000
    x = steps(rows)
    # The peer's defaults: 50 subsequences of 50 rows, and rank 5.
    same = sp.SST(window=50, length=50, rank=5, threads=1)
    peer = changepoynt(x[: rows // 8])
    yield race(whole("SST, 50 by 50, rank 5", same, x), peer)
    yield race(whole("SST, defaults", sp.SST(threads=1), x), peer)

    few = x[: 118 + rows // 100]
    numpy = row_by_row("NumPy", subspace.distance_score, few, fit=subspace.observable, rank=4)
    yield race(whole("SubspaceID", sp.SubspaceID(threads=1), x), numpy)
    options = {"outlier_share": 0.2, "sigma": None, "tolerance": 1e-3}
    libsvm = row_by_row("scikit-learn", subspace.kernel_change_index, few, **options)
    yield race(whole("OneClassSVM", sp.OneClassSVM(threads=1), x[:1500]), libsvm)

    times = np.random.default_rng(0).exponential(size=30 * rows).cumsum()
    first = times[: rows // 10]
    for function, slow in (
        (sp.intervals.volatility, lambda: intervals.volatility(first, 32, 32, 0)),
        (sp.intervals.bursts, lambda: intervals.burst_levels(first, 2, 1)),
    ):
        ours = Contender(f"`{function.__name__}`", partial(function, times), len(times))
        plain = Contender("plain Python", slow, len(first))
        yield race(ours, plain, unit="events/s")
