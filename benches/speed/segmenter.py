"""`sp.detect` at the sizes that people have, and at ten million rows."""

import contextlib
import os
from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl
import ruptures
from skchange.detectors import FPOP

import shiftpoint as sp
from benches.accuracy.segmenter import staircase
from benches.agreement import both_alarm_at
from benches.release import beside_release
from benches.timing import Check, Comparison, Contender, Kind, peak_megabytes, race

PEERS = ["ruptures", "skchange"]

_EACH = "np.concatenate([sp.detect(x).points for x in data])"
_KEYED = "pl.DataFrame({'key': np.repeat(np.arange(200), 2000), 'v': xs.ravel()})"
USUAL = {
    "100 rows": (100, 1000, "xs", _EACH),
    "2,000 rows": (2000, 100, "xs", _EACH),
    "200 keys of 2,000 rows": (2000, 200, _KEYED, "sp.detect(data, by='key').points"),
    "300 columns of 1,000 rows": (1000, 300, "xs.T", "sp.detect(data).points"),
}
"""The rows of a series, how many there are, the data that they make, and the call."""
_NOISE = "np.random.default_rng(0).normal(size=n)"
LONG = {
    "flat": "pass",
    "periodic": "x += 5 * np.sin(np.arange(n) * (2 * np.pi / 1440))",
    "wandering": "x = x.cumsum()",
    "sawtooth": "x += np.concatenate([np.arange(m) for m in "
    "np.random.default_rng(0).integers(500, 1500, n // 500)])[:n]",
}


def ours(name: str, x: np.ndarray, **options: object) -> Contender:
    return Contender(name, lambda: sp.detect(x, **options).points, len(x))


def _series(kind: str, rows: int) -> np.ndarray:
    names = {"np": np, "n": rows}
    exec(f"x = {_NOISE}; {LONG[kind]}", names)
    return names["x"]


def memory(kind: str, rows: int) -> float:
    """The bytes for each row that the search and its result add to the peak."""
    setup = f"import numpy as np, shiftpoint as sp; n = {rows}; x = {_NOISE}; {LONG[kind]}"
    # Making the series takes more than holding it, so the peak starts anew.
    setup += "; open('/proc/self/clear_refs', 'w').write('5')"
    return (peak_megabytes(f"{setup}; sp.detect(x)") - peak_megabytes(setup)) * 2**20 / rows


@contextlib.contextmanager
def _one_core() -> Iterator[None]:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def _find_the_middle(rows: int) -> Check:
    def agree(*answers: np.ndarray) -> None:
        for points in answers:
            assert np.mean(abs(points - rows // 2) <= 5) >= 0.9

    return agree


def usual_sizes() -> Iterator[Comparison]:
    """Each series has a step of four deviations in its middle."""
    for name, (rows, count, data, call) in USUAL.items():
        step = f"4.0 * (np.arange({rows}) >= {rows // 2})"
        setup = (
            f"xs = np.random.default_rng(0).normal({step}, size=({count}, {rows}))\ndata = {data}"
        )
        with _one_core():
            yield from beside_release(
                f"`detect`, {name}", setup, call, rows * count, _find_the_middle(rows)
            )
        if data != "xs":
            names = {"np": np, "pl": pl, "sp": sp}
            exec(setup, names)
            both = Contender(
                f"`detect`, {name}, two threads", partial(eval, call, names), rows * count
            )
            yield race(both, both._replace(name="one thread", work=_one_core()(both.work)))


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
    yield from usual_sizes()
    for kind in LONG:
        long, short = _series(kind, 10 * rows), _series(kind, rows)
        yield race(ours(f"`detect`, 1e7 rows, {kind}", long), ours("1e6", short))
        name = f"`detect`, memory, 1e7 rows, {kind}"
        yield Comparison(name, memory(kind, 10 * rows), "1e6", memory(kind, rows), "B/row")
