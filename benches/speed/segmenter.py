"""`sp.detect`, with its tables of changes and segments."""

from collections.abc import Iterator

import numpy as np
import ruptures
from skchange.detectors import FPOP

import shiftpoint as sp
from benches.accuracy.segmenter import staircase
from benches.agreement import both_alarm_at
from benches.timing import Comparison, Contender, Kind, peak_megabytes, race

PEERS = ["ruptures", "skchange"]


def ours(name: str, x: np.ndarray, **options: object) -> Contender:
    return Contender(name, lambda: sp.detect(x, **options).points, len(x))


def memory(rows: int) -> float:
    setup = (
        f"import numpy as np, shiftpoint as sp; x = np.random.default_rng(0).normal(size={rows})"
    )
    return (peak_megabytes(f"{setup}; sp.detect(x)") - peak_megabytes(setup)) * 2**20 / rows


def compare(quick: bool) -> Iterator[Comparison]:
    rows = 20_000 if quick else 1_000_000
    x, penalty = staircase(rows), 2 * np.log(rows)
    prefix, steps = x[: rows // 10], ours("`detect`, 1e6 rows, 999 steps", x)

    def kernel() -> object:
        return ruptures.KernelCPD("linear").fit_predict(prefix, pen=penalty)[:-1]

    def fpop() -> object:
        return FPOP(penalty=penalty).fit_predict(x[:, None])

    agree, peer = both_alarm_at(1000, 5, 0.98), Contender("skchange `FPOP`", fpop, rows, Kind.PEER)
    name = "ruptures `KernelCPD`, 1e5 rows"
    yield race(steps, Contender(name, kernel, len(prefix), Kind.PEER), agree)
    yield race(steps, peer, agree)
    yield race(
        ours('The same, `find="level", period=None`', x, find="level", period=None), peer, agree
    )
    yield race(ours("`detect`, 1e7 rows, steps", staircase(10 * rows)), steps._replace(name="1e6"))
    quiet = np.random.default_rng(0).normal(size=10 * rows)
    yield race(ours("`detect`, 1e7 rows, no change", quiet), ours("1e6", quiet[:rows]))
    yield Comparison("`detect`, memory, 1e7 rows", memory(10 * rows), "1e6", memory(rows), "B/row")
