"""The false-alarm interval that SMDL gives on quiet data, over the one that was asked for."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

import shiftpoint as sp
from benches.accuracy.segmenter import autoregressive
from benches.report import Table

Noise = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]
WINDOWS, INTERVALS = (20, 100, 500), (1e4, 1e5, 1e6)
NOISES: dict[str, tuple[str, int, Noise]] = {
    **{
        f"Gaussian, {width} column(s)": (
            "gaussian",
            width,
            lambda random, size: random.normal(size=size),
        )
        for width in (1, 3, 8)
    },
    "Bernoulli, rate 0.5": ("bernoulli", 1, lambda random, size: random.random(size) < 0.5),
    "Bernoulli, rate 0.05": ("bernoulli", 1, lambda random, size: random.random(size) < 0.05),
    "Bernoulli, rate 0.2, 3 columns": (
        "bernoulli",
        3,
        lambda random, size: random.random(size) < 0.2,
    ),
    "Poisson, rate 0.2": ("poisson", 1, lambda random, size: random.poisson(0.2, size)),
    "Poisson, rate 5": ("poisson", 1, lambda random, size: random.poisson(5, size)),
}


def ratios(name: str, rows: int, intervals: tuple[float, ...]) -> np.ndarray:
    """By window and interval. Changes at the lowest threshold include those at the higher."""
    model, width, noise = NOISES[name]
    random, size = np.random.default_rng(0), 250_000
    detectors = [sp.SMDL(window=w, model=model, false_alarm_interval=intervals[0]) for w in WINDOWS]
    peaks: list[list[float]] = [[] for _ in WINDOWS]
    for _ in range(rows // size):
        batch = noise(random, (size, width)).astype(float)
        for detector, found in zip(detectors, peaks, strict=True):
            found.extend(detector.update(batch).changes["score"])
    table = np.empty((len(WINDOWS), len(intervals)))
    for (row, window), (column, asked) in itertools.product(
        enumerate(WINDOWS), enumerate(intervals)
    ):
        detector = sp.SMDL(window=window, model=model, false_alarm_interval=asked)
        count = np.sum(np.array(peaks[row]) > detector.update(np.zeros((1, width))).threshold)
        table[row, column] = rows / count / asked if count else np.inf
    return table


def calibrated_ratio(seed: int, rows: int) -> float:
    random = np.random.default_rng(seed)
    quiet = autoregressive(random, 0.8, 100_000)
    detector = sp.calibrate(sp.SMDL(), quiet, false_alarm_interval=10_000)
    return rows / len(detector.update(autoregressive(random, 0.8, rows)).points) / 10_000


def tables(quick: bool) -> Iterator[Table]:
    rows, intervals = (250_000, INTERVALS[:1]) if quick else (40_000_000, INTERVALS)
    cells = [
        [name, *(" / ".join(f"{r:.2g}" for r in row) for row in ratios(name, rows, intervals))]
        for name in NOISES
    ]
    title = f"Measured over asked, for {' / '.join(f'{i:,.0f}' for i in intervals)}; {rows:,} rows"
    yield Table(title, ["Noise", *(f"Window {window}" for window in WINDOWS)], cells)
    found = [calibrated_ratio(seed, 2_000_000) for seed in range(1 if quick else 40)]
    cells = [[str(len(found)), *(f"{value:.2f}" for value in np.quantile(found, [0, 0.5, 1]))]]
    title = "Calibrated on 100,000 rows of AR(0.8) for 10,000: measured over asked"
    yield Table(title, ["Seeds", "Least", "Median", "Most"], cells)
