"""Dynamic model selection, the PSMS learner and its coder."""

import lzma
import timeit
from collections.abc import Iterator

import numpy as np

import shiftpoint as sp
from benches.accuracy.dms import FIVE_RATES, piecewise
from benches.timing import Comparison, Contender, peak_megabytes, race
from tests.reference import dms as reference

PEERS: list[str] = []


def selecting(transition: str, table: np.ndarray) -> Contender:
    name = f'`select`, "{transition}", {len(table):,} by {table.shape[1]}'
    return Contender(name, lambda: sp.dms.select(table, transition=transition), len(table))


def unpruned(transition: str, table: np.ndarray) -> Contender:
    def work() -> float:
        return reference.unpruned(table, transition, "adjacent")

    return Contender("NumPy, unpruned", work, len(table))


def fitting(rows: int) -> Contender:
    bits = piecewise("bernoulli", FIVE_RATES, rows, seed=0)
    return Contender(f"`psms.fit`, {rows:,} bits", lambda: sp.psms.fit(bits), rows)


def exponent_of_time(sizes: list[int]) -> float:
    seconds = [min(timeit.repeat(fitting(rows).work, number=1, repeat=3)) for rows in sizes]
    return np.polyfit(np.log(sizes), np.log(seconds), 1)[0]


def fitting_memory(rows: int) -> float:
    return peak_megabytes(
        "import numpy as np, shiftpoint as sp\n"
        f"sp.psms.fit(np.random.default_rng(0).integers(2, size={rows}, dtype=np.int8))"
    )


def compare(quick: bool) -> Iterator[Comparison]:
    rows = 1000 if quick else 100_000
    # On noise, many counts of switches are nearly as good as the best, and pruning is hardest.
    noise = np.random.default_rng(0).exponential(size=(rows, 10))
    short = noise[: rows // 100]
    for transition in ("kt", "sm"):
        yield race(selecting(transition, short), unpruned(transition, short))
    yield race(selecting("kt", noise), selecting("sm", noise))

    bits = piecewise("bernoulli", FIVE_RATES, rows, seed=0)
    yield race(fitting(rows), Contender("NumPy", lambda: reference.learn_bits(bits), rows))
    exponent = exponent_of_time([rows // 10, rows, 10 * rows])
    yield Comparison("`psms.fit`, exponent of time", exponent, "the limit", 1.6, "")
    large, small = fitting_memory(10 * rows), fitting_memory(10)
    yield Comparison("Peak memory, `psms.fit`, 1e6 bits", large, "10 bits", small, "MB")

    packed = np.packbits(bits).tobytes()
    ours, theirs = sp.psms.encode(bits), lzma.compress(packed)
    yield race(
        Contender("`psms.encode`", lambda: sp.psms.encode(bits), rows),
        Contender("xz, on packed bits", lambda: lzma.compress(packed), rows),
    )
    yield race(
        Contender("`psms.decode`", lambda: sp.psms.decode(ours), rows),
        Contender("xz, on packed bits", lambda: lzma.decompress(theirs), rows),
    )
