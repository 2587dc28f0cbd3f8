"""`sp.detect` at its defaults: on noise, and on known changes."""

import json
from collections.abc import Callable, Iterator

import numpy as np
from scipy.signal import lfilter

import shiftpoint as sp
from benches.report import Table
from shiftpoint import _native

Source = Callable[[np.random.Generator], np.ndarray]
ROWS = 1000
LATER = np.arange(ROWS) >= ROWS // 2


def autoregressive(random: np.random.Generator, phi: float, rows: int = ROWS) -> np.ndarray:
    return lfilter([1], [1, -phi], random.normal(size=rows + 500))[500:]


QUIET: dict[str, Source] = {
    "white noise": lambda random: random.normal(size=ROWS),
    "AR(0.5)": lambda random: autoregressive(random, 0.5),
    "AR(0.8)": lambda random: autoregressive(random, 0.8),
    "AR(0.95)": lambda random: autoregressive(random, 0.95),
    "Student t(3)": lambda random: random.standard_t(3, ROWS),
    "line plus noise": lambda random: random.normal(random.normal(0, 0.02) * np.arange(ROWS)),
    "log-normal": lambda random: random.lognormal(size=ROWS),
    "bits, 30% ones": lambda random: 1.0 * (random.random(ROWS) < 0.3),
    "mostly zero": lambda random: random.exponential(size=ROWS) * (random.random(ROWS) < 0.1),
    "8 independent columns": lambda random: random.normal(size=(ROWS, 8)),
    "8 near copies": lambda random: random.normal(random.normal(size=(ROWS, 1)), 0.1, (ROWS, 8)),
}

CHANGED: dict[str, Source] = {
    "step of 1 sigma": lambda random: random.normal(LATER),
    "spread doubles": lambda random: random.normal(0, 1 + LATER),
    "step of 1 sigma, 2% spikes": lambda random: random.normal(
        LATER + 20 * (random.random(ROWS) < 0.02)
    ),
    "step of 3 sigma in AR(0.8)": lambda random: autoregressive(random, 0.8) + 5 * LATER,
    "bits, 10% to 40% ones": lambda random: 1.0 * (random.random(ROWS) < 0.1 + 0.3 * LATER),
    "step of 1 sigma in 1 of 8 columns": lambda random: random.normal(
        np.outer(LATER, np.arange(8) == 3)
    ),
}


def share(source: Source, seeds: int, right: Callable[[np.ndarray], bool]) -> float:
    found = (sp.detect(source(np.random.default_rng(seed))).points for seed in range(seeds))
    return float(np.mean([right(points) for points in found]))


def nothing(points: np.ndarray) -> bool:
    return len(points) == 0


def the_middle(points: np.ndarray) -> bool:
    return len(points) == 1 and abs(points[0] - ROWS // 2) <= 20


def staircase(rows: int, seed: int = 0, sizes: tuple[float, float] = (2, 5)) -> np.ndarray:
    """Noise with a step up or down every 1,000 rows."""
    random = np.random.default_rng(seed)
    steps = random.uniform(*sizes, rows // ROWS) * random.choice([-1, 1], rows // ROWS)
    return random.normal(np.repeat(np.cumsum(steps), ROWS))


def search(values: np.ndarray, **options: object) -> tuple[list[int], float]:
    """The cuts, and the code length that the search reached."""
    given = json.dumps({"period": {"given": []}, "find": "level"} | options)
    found, *_ = _native.segment(values, None, [0, len(values)], given)
    return found.points().tolist(), found.code_length()


def excess_over_exact(values: np.ndarray) -> tuple[float, bool]:
    """How many nats longer the thinned search's code is, and whether its cuts are the same."""
    fast, exact = (search(values, exact=exact) for exact in (False, True))
    return fast[1] - exact[1], fast[0] == exact[0]


def short_series(seeds: int) -> Table:
    cells = []
    for rows in 10, 20, 50, 100:
        step = 5 * (np.arange(rows) >= rows // 2)
        cut = 1 - share(lambda random, rows=rows: random.normal(size=rows), seeds, nothing)
        missed = share(lambda random, step=step: random.normal(step), seeds, nothing)
        cells.append([str(rows), f"{cut:.1%}", f"{missed:.1%}"])
    headers = ["Rows", "Noise that is cut", "5-sigma steps missed"]
    return Table(f"Short series, {seeds} of each", headers, cells)


def tables(quick: bool) -> Iterator[Table]:
    seeds, long = (5, 20_000) if quick else (200, 1_000_000)
    rows = [[name, f"{share(source, seeds, nothing):.1%}"] for name, source in QUIET.items()]
    yield Table(f"No change, {seeds} series of {ROWS:,} rows", ["Series", "None reported"], rows)
    rows = [[name, f"{share(source, seeds, the_middle):.1%}"] for name, source in CHANGED.items()]
    yield Table("One change in the middle", ["Change", "Found alone, within 20 rows"], rows)
    f1 = sp.metrics.f1(np.arange(ROWS, long, ROWS), sp.detect(staircase(long)).points)
    yield Table(
        "A step of 2 to 5 sigma every 1,000 rows", ["Rows", "F1"], [[f"{long:,}", f"{f1:.3f}"]]
    )

    rows = []
    for sizes in (2, 5), (0.5, 1), (0.2, 0.5):
        series = (staircase(6000, seed, sizes) for seed in range(seeds // 4))
        excess, same = np.transpose([excess_over_exact(values) for values in series])
        cells = f"{same.mean():.0%}", f"{excess.mean():.2f}", f"{excess.max():.2f}"
        rows.append(["{} to {}".format(*sizes), *cells])
    headers = ["Steps, sigma", "Same cuts", "Mean excess, nats", "Worst"]
    yield Table("The thinned search beside the exact one, 6,000 rows", headers, rows)
    yield short_series(10 * seeds)
