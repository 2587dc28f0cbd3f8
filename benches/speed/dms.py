"""Dynamic model selection, the PSMS learner and its coder."""

import lzma
import timeit
from collections.abc import Iterator

import numpy as np

import shiftpoint as sp
from benches.accuracy.dms import FIVE_RATES, piecewise
from benches.agreement import after, same_values
from benches.release import beside_release
from benches.timing import Comparison, Contender, Kind, peak_megabytes, race
from tests.reference import dms as reference

PEERS: list[str] = []


def selecting(transition: str, table: np.ndarray) -> Contender:
    name = f'`select`, "{transition}", {len(table):,} by {table.shape[1]}'
    return Contender(name, lambda: sp.dms.select(table, transition=transition), len(table))


def unpruned(transition: str, table: np.ndarray) -> Contender:
    def work() -> float:
        return reference.unpruned(table, transition, "adjacent")

    return Contender("NumPy, unpruned", work, len(table), Kind.BASELINE)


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
    same_length = after(lambda found: found.code_length, same_values(rtol=1e-9))
    for transition in ("kt", "sm"):
        yield race(selecting(transition, short), unpruned(transition, short), same_length)
    yield race(selecting("kt", noise), selecting("sm", noise))
    yield from beside_release(
        selecting("kt", noise).name,
        f"table = np.random.default_rng(0).exponential(size=({rows}, 10))",
        "sp.dms.select(table, transition='kt').code_length",
        rows,
        same_values(rtol=1e-12),
    )

    bits = piecewise("bernoulli", FIVE_RATES, rows, seed=0)
    yield race(
        fitting(rows),
        Contender("NumPy", lambda: reference.learn_bits(bits)[0], rows, Kind.BASELINE),
        same_length,
    )
    exponent = exponent_of_time([rows // 10, rows, 10 * rows])
    yield Comparison("`psms.fit`, exponent of time", exponent, unit="")
    large, small = fitting_memory(10 * rows), fitting_memory(10)
    yield Comparison("Peak memory, `psms.fit`, 1e6 bits", large, "10 bits", small, "MB")

    packed = np.packbits(bits).tobytes()
    ours, theirs = sp.psms.encode(bits), lzma.compress(packed)

    def both_decode(mine: bytes, others: bytes) -> None:
        assert np.array_equal(sp.psms.decode(mine), bits)
        assert lzma.decompress(others) == packed

    yield race(
        Contender("`psms.encode`", lambda: sp.psms.encode(bits), rows),
        Contender("xz, on packed bits", lambda: lzma.compress(packed), rows, Kind.PEER),
        both_decode,
    )
    yield race(
        Contender("`psms.decode`", lambda: sp.psms.decode(ours), rows),
        Contender("xz, on packed bits", lambda: lzma.decompress(theirs), rows, Kind.PEER),
        lambda mine, others: same_values()(np.packbits(mine), np.frombuffer(others, np.uint8)),
    )
