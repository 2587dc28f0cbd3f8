"""SMDL and MCD. Our times include every score, and the table of changes."""

from collections.abc import Callable, Iterator

import numpy as np
import ruptures_rs
from river.drift import ADWIN

import shiftpoint as sp
from benches.timing import Comparison, Contender, peak_megabytes, race

PEERS = ["river", "ruptures-rs"]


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
        return stream.update(x).changes, stream.flush().changes

    return Contender(name, work, len(x))


def batched(name: str, detector: sp.Detector, x: np.ndarray, read: str) -> Contender:
    batches = np.split(x, len(x) // 1000)

    def work() -> None:
        stream = detector.clone()
        for batch in batches:
            getattr(stream.update(batch), read)

    return Contender(name, work, len(x))


def looped(name: str, make: Callable[[], Callable[[float], object]], x: np.ndarray) -> Contender:
    values = x.tolist()

    def work() -> None:
        take = make()
        for value in values:
            take(value)

    return Contender(name, work, len(values))


def ruptures_window(x: np.ndarray, window: int) -> Contender:
    def work() -> object:
        return ruptures_rs.Window(width=2 * window, model="normal", jump=1).fit(x)

    return Contender("ruptures-rs `Window.fit`", work, len(x))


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
        whole("1 column, window 100", narrow, x),
        whole("8 columns, window 250", broad, wide),
    )
    numpy = Contender("NumPy prefix sums", lambda: prefix_sum_scores(x, 100), rows)
    yield race(one, ruptures_window(x, 100))
    yield race(one, numpy)
    yield race(eight, ruptures_window(wide, 250))
    push = looped("`push` in a loop", lambda: narrow.clone().push, x)
    yield race(push, looped("river `ADWIN.update`", lambda: ADWIN().update, x))

    two = whole("Two threads, 1 column", sp.SMDL(window=100, threads=2), long)
    yield race(two, whole("one thread", narrow, long))
    two = whole("Two threads, 8 columns", sp.SMDL(window=250, threads=2), wide)
    yield race(two, eight._replace(name="one thread"))
    yield race(whole("MCD, 1 column", sp.MCD(narrow), x), one._replace(name="SMDL alone"))
    yield race(whole("MCD, 8 columns", sp.MCD(broad), wide), eight._replace(name="SMDL alone"))
    for read in ("points", "changes"):
        small = batched(f"Batches of 1,000, reading `{read}`", narrow, x, read)
        yield race(small, one._replace(name="one batch"))
    huge = whole("Window 10,000", sp.SMDL(window=10_000, threads=1), x)
    yield race(huge, one._replace(name="window 100"))
    after = [streaming_memory(count * rows) for count in (100, 10)]
    yield Comparison("Peak memory, 1e8 rows", after[0], "1e7 rows", after[1], "MB")
