"""SST, SubspaceID and OneClassSVM."""

from collections.abc import Iterator

import numpy as np
from changepoynt.algorithms.sst import SST

import shiftpoint as sp
from benches.agreement import after, same_values
from benches.speed.mdl import defined_scores, joined, steps, whole
from benches.timing import Comparison, Contender, Kind, race
from tests.reference import subspace

PEERS = ["changepoynt", "scikit-learn"]


def changepoynt(x: np.ndarray) -> Contender:
    peer = SST(window_length=50)
    scored = len(x) - peer.covered_regions()[0]
    return Contender("changepoynt `SST(50)`", lambda: peer.transform(x), scored, Kind.PEER)


def row_by_row(name: str, score: object, x: np.ndarray, **options: object) -> Contender:
    at = range(59, len(x) - 59)
    return Contender(
        name,
        lambda: subspace.scores(score, x, at, window=50, length=10, **options),
        len(at),
        Kind.BASELINE,
    )


def compare(quick: bool) -> Iterator[Comparison]:
    rows = 1500 if quick else 6000
    x = steps(rows)
    # The peer's defaults: 50 subsequences of 50 rows, and rank 5.
    same = sp.SST(window=50, length=50, rank=5, threads=1)
    waves = np.sin(
        np.where(np.arange(rows) < 400, 0.3, 0.9).cumsum()
    ) + 0.1 * np.random.default_rng(0).normal(size=rows)

    def peak_at_the_change(ours: list, theirs: np.ndarray) -> None:
        for scores in joined(ours).scores, theirs:
            assert abs(np.nanargmax(scores) - 400) <= 50

    yield race(
        whole("SST, 50 by 50, rank 5", same, waves), changepoynt(waves[:750]), peak_at_the_change
    )

    few = x[: 118 + rows // 100]
    numpy = row_by_row("NumPy", subspace.distance_score, few, fit=subspace.observable, rank=4)
    yield race(
        whole("SubspaceID", sp.SubspaceID(threads=1), x),
        numpy,
        after(defined_scores, same_values(atol=1e-6)),
    )
    options = {"outlier_share": 0.2, "sigma": None, "tolerance": 1e-3}
    libsvm = row_by_row("scikit-learn", subspace.kernel_change_index, few, **options)
    yield race(
        whole("OneClassSVM", sp.OneClassSVM(threads=1), x[:1500]),
        libsvm,
        after(defined_scores, same_values(atol=0.02)),
    )
