"""`sp.regressions` on a large suite."""

from collections.abc import Iterator

import numpy as np

import shiftpoint as sp
from benches.accuracy.regressions import as_history, otava
from benches.timing import Comparison, Contender, Kind, race

PEERS = ["apache-otava"]


def compare(quick: bool) -> Iterator[Comparison]:
    count, sample = (20, 10) if quick else (1000, 100)
    timings = np.random.default_rng(0).lognormal(0, 0.02, (count, 500))
    timings[::10, -6:] *= 1.3
    history = as_history(timings).cast({"benchmark": str, "commit": str})

    def slowed() -> set[int]:
        return set(map(int, sp.regressions(history)["benchmark"]))

    def agree(mine: set[int], theirs: set[int]) -> None:
        assert set(range(0, count, 10)) <= mine
        assert set(range(0, sample, 10)) <= theirs

    ours = Contender("`regressions`, 1,000 benchmarks of 500 commits", slowed, count)
    for window in (500, 120):

        def theirs(window: int = window) -> set[int]:
            return {at for at in range(sample) if otava(timings[at], window)}

        name = f"Otava, last {window} commits of {sample} benchmarks"
        yield race(ours, Contender(name, theirs, sample, Kind.PEER), agree, unit="benchmarks/s")
