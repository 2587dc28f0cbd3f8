"""SMDL and MCD. Our times include every score, and the table of changes."""

from collections.abc import Iterator

import numpy as np
import ruptures_rs

import shiftpoint as sp
from benches.agreement import after, proportional, same_values
from benches.release import beside_release
from benches.timing import Comparison, Contender, Kind, peak_megabytes, race

PEERS = ["ruptures-rs"]


def steps(rows: int, columns: int = 1) -> np.ndarray:
    """Noise with a step of three standard deviations every 1,000 rows."""
    levels = 3.0 * (np.arange(rows) // 1000 % 2)
    return np.random.default_rng(0).normal(levels[:, None], size=(rows, columns)).squeeze()


def prefix_sum_scores(x: np.ndarray, w: int) -> np.ndarray:
    sums, squares = np.r_[0, np.cumsum(x)], np.r_[0, np.cumsum(x * x)]

    def log_variance(rows: int) -> np.ndarray:
        mean = (sums[rows:] - sums[:-rows]) / rows
        return np.log((squares[rows:] - squares[:-rows]) / rows - mean * mean)

    one = log_variance(w)
    return (2 * log_variance(2 * w) - one[:-w] - one[w:]) / 4


def whole(name: str, detector: sp.Detector, x: np.ndarray) -> Contender:
    def work() -> object:
        stream = detector.clone()
        return [(result, result.changes) for result in (stream.update(x), stream.flush())]

    return Contender(name, work, len(x))


def joined(answer: list[tuple[sp.Result, object]]) -> sp.Result:
    """From what the work of `whole` gives."""
    return sp.Result.concat(result for result, _ in answer)


def defined_scores(answer: list[tuple[sp.Result, object]]) -> np.ndarray:
    scores = joined(answer).scores
    return scores[~np.isnan(scores)]


def batched(name: str, detector: sp.Detector, x: np.ndarray, read: str) -> Contender:
    batches = np.split(x, len(x) // 1000)

    def work() -> None:
        stream = detector.clone()
        for batch in batches:
            getattr(stream.update(batch), read)

    return Contender(name, work, len(x))


def pushed(name: str, detector: sp.Detector, x: np.ndarray) -> Contender:
    """Gives the rows at which it raised an alarm."""
    values = x.tolist()

    def work() -> list[int]:
        push = detector.clone().push
        return [row for row, value in enumerate(values) if push(value)]

    return Contender(name, work, len(values))


def ruptures_window(x: np.ndarray, window: int) -> Contender:
    def work() -> object:
        return ruptures_rs.Window(width=2 * window, model="normal", jump=1).fit(x).score

    return Contender("ruptures-rs `Window.fit`", work, len(x), Kind.PEER)


def streaming_memory(rows: int) -> float:
    return peak_megabytes(
        "import numpy as np, shiftpoint as sp\n"
        "detector, random = sp.MCD(sp.SMDL()), np.random.default_rng(0)\n"
        "levels = 3.0 * (np.arange(100_000) // 1000 % 2)\n"
        f"for _ in range({rows // 100_000}): detector.update(random.normal(levels)).changes"
    )


def compare(quick: bool) -> Iterator[Comparison]:
    rows = 10_000 if quick else 1_000_000
    x, wide, long = steps(rows), steps(rows // 5, 8), steps(10 * rows)
    narrow, broad = sp.SMDL(window=100, threads=1), sp.SMDL(window=250, threads=1)
    one, eight = (
        whole("SMDL, 1 column, window 100", narrow, x),
        whole("SMDL, 8 columns, window 250", broad, wide),
    )
    numpy = Contender("NumPy prefix sums", lambda: prefix_sum_scores(x, 100), rows, Kind.BASELINE)
    same = after(defined_scores, proportional)
    yield race(one, ruptures_window(x, 100), same)
    yield race(one, numpy, same)
    yield race(eight, ruptures_window(wide, 250), same)
    yield from beside_release(
        "SMDL, 80 columns, window 250",
        f"x = np.random.default_rng(0).normal(size=({rows // 100 + 1000}, 80))",
        "sp.SMDL(window=250, threads=1).update(x).scores",
        rows // 100 + 1000,
        same_values(atol=1e-6),
    )

    two = whole("SMDL, two threads, 1 column", sp.SMDL(window=100, threads=2), long)
    yield race(two, whole("one thread", narrow, long))
    two = whole("SMDL, two threads, 8 columns", sp.SMDL(window=250, threads=2), wide)
    yield race(two, eight._replace(name="one thread"))
    yield race(whole("MCD, 1 column", sp.MCD(narrow), x), one._replace(name="SMDL alone"))
    yield race(whole("MCD, 8 columns", sp.MCD(broad), wide), eight._replace(name="SMDL alone"))
    for read in ("points", "changes"):
        small = batched(f"SMDL, batches of 1,000, reading `{read}`", narrow, x, read)
        yield race(small, one._replace(name="one batch"))
    huge = whole("SMDL, window 10,000", sp.SMDL(window=10_000, threads=1), x)
    yield race(huge, one._replace(name="window 100"))
    peaks = [streaming_memory(count * rows) for count in (100, 10)]
    yield Comparison("MCD, peak memory, 1e8 rows", peaks[0], "1e7 rows", peaks[1], "MB")
