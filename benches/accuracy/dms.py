"""Dynamic model selection: the test's errors, changes of order, redundancy and compressed sizes."""

import bz2
import itertools
import lzma
import math
import zlib
from collections.abc import Iterator, Sequence

import numpy as np

import shiftpoint as sp
from benches.data import data_path
from benches.report import Table

FIVE_RATES = [0.02, 0.3, 0.1, 0.5, 0.01]
SOURCES = {
    "bernoulli": [0.2, 0.7, 0.4, 0.9],
    "poisson": [2, 5, 3, 9],
    "exponential": [1, 4, 2, 0.5],
    "gaussian_mean": [5, 6, 4, 7],
    "gaussian_spread": [1, 2, 0.5, 3],
}
COEFFICIENTS = {0: [], 1: [0.7], 2: [0.5, -0.6], 3: [0.3, -0.3, 0.6]}


def equal_segments(parameters: Sequence[float], rows: int) -> np.ndarray:
    return np.array(parameters, float)[np.arange(rows) * len(parameters) // rows]


def piecewise(family: str, parameters: Sequence[float], rows: int, seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    draw = {
        "bernoulli": lambda p: (random.random(rows) < p).astype(np.int8),
        "poisson": random.poisson,
        "exponential": random.exponential,
        "gaussian_mean": random.normal,
        "gaussian_spread": lambda p: random.normal(0, p),
    }
    return draw[family](equal_segments(parameters, rows))


def autoregression(orders: Sequence[int], length: int, seed: int) -> np.ndarray:
    x = np.random.default_rng(seed).normal(size=len(orders) * length).tolist()
    for row in range(3, len(x)):
        lags = enumerate(COEFFICIENTS[orders[row // length]], start=1)
        x[row] += sum(coefficient * x[row - lag] for lag, coefficient in lags)
    return np.array(x)


def chain(orders: Sequence[int], length: int, symbols: int, seed: int) -> np.ndarray:
    """At order k, a symbol repeats the one k rows back with probability 0.6, or else is random."""
    random, rows = np.random.default_rng(seed), len(orders) * length
    x = random.integers(symbols, size=rows)
    for row in np.flatnonzero(random.random(rows) < 0.6):
        x[row] = x[row - orders[row // length]]
    return x


def true_length(bits: np.ndarray, rates: Sequence[float]) -> float:
    p = equal_segments(rates, len(bits))
    return -np.log(np.where(bits, p, 1 - p)).sum()


def mean_redundancy(rows: int, seeds: int) -> float:
    rates = SOURCES["bernoulli"]
    series = (piecewise("bernoulli", rates, rows, seed) for seed in range(seeds))
    return np.mean([sp.psms.fit(bits).code_length - true_length(bits, rates) for bits in series])


def yearly_explosions() -> tuple[np.ndarray, np.ndarray]:
    years = np.loadtxt(data_path("coal_dates.csv"), skiprows=1).astype(int)
    return np.arange(years.min(), years.max() + 1), np.bincount(years - years.min())


def errors_of_the_test(trials: int) -> Table:
    def share_of_alarms(transition: str, mean: float, delay: int) -> tuple[float, float]:
        means = np.r_[np.zeros(25), np.full(delay, mean)]
        x = np.random.default_rng(0).normal(means, size=(trials, len(means)))
        tables = np.stack([x**2, (x - 1) ** 2], axis=-1) / 2
        verdicts = [sp.dms.test(table, at=25, transition=transition) for table in tables]
        return np.mean([verdict.changed for verdict in verdicts]), verdicts[0].type1_bound

    rows = []
    for transition, delay in itertools.product(["kt", "sm", "willems"], [5, 10, 20, 35]):
        (false, bound), (true, _) = (share_of_alarms(transition, mean, delay) for mean in (0, 1))
        rows.append([transition, str(delay), f"{false:.4f}", f"{bound:.4f}", f"{1 - true:.4f}"])
    title = f"The test of N(0, 1) against N(1, 1) at row 25, {trials:,} trials"
    return Table(title, ["Transition", "Delay", "Type 1", "Its bound", "Type 2"], rows)


def changes_of_order(seeds: int) -> Table:
    makers = {
        "Autoregression": autoregression,
        "2 symbols": lambda orders, length, seed: chain(orders, length, 2, seed),
        "4 symbols": lambda orders, length, seed: chain(orders, length, 4, seed),
    }
    rows = []
    for (name, make), orders in itertools.product(makers.items(), [[2, 2], [1, 3], [3, 1]]):
        found = [sp.dms.order(make(orders, 3000, seed)) for seed in range(seeds)]
        right = np.mean([selection.path == np.repeat(orders, 3000) for selection in found])
        count = np.mean([len(selection.points) for selection in found])
        misses = [np.abs(selection.points - 3000).min(initial=3000) for selection in found]
        error = f"{np.median(misses):.0f}" if orders[0] != orders[1] else ""
        rows.append([name, "{} then {}".format(*orders), f"{right:.0%}", f"{count:.1f}", error])
    headers = ["Series", "Orders", "Rows right", "Switches", "Median error, rows"]
    return Table(f"`order` on two segments of 3,000 rows, {seeds} seeds", headers, rows)


def redundancy(sizes: Sequence[int], seeds: int) -> Table:
    figures = {n: (mean_redundancy(n, seeds), *sp.psms.redundancy_bounds(n, 3)) for n in sizes}
    rows = [[f"{n:,}", *(f"{value:.1f}" for value in values)] for n, values in figures.items()]
    title = f"Redundancy in nats on bits at 0.2, 0.7, 0.4 and 0.9, {seeds} seeds"
    return Table(title, ["Rows", "Mean", "Merhav's bound", "Theorem 13's"], rows)


def grids(seeds: int) -> Table:
    choices = [{}, {"grid": "detection"}, {"grid_size": math.isqrt(4000)}]
    rows = []
    for family, levels in [*SOURCES.items(), ("poisson", [1000, 2000, 1300, 1700])]:
        series = [piecewise(family, levels, 4000, seed) for seed in range(seeds)]
        counts = [[len(sp.psms.fit(x, family=family, **c).points) for x in series] for c in choices]
        shares = [f"{found.count(3) / seeds:.0%}" for found in counts]
        rows.append([family, ", ".join(map(str, levels)), *shares])
    headers = ["Family", "Parameters", "Compression grid", "Detection grid", "sqrt(n) points"]
    return Table(f"Fits with exactly the 3 changes, 4,000 rows, {seeds} seeds", headers, rows)


def compressed_sizes() -> Table:
    bits = piecewise("bernoulli", FIVE_RATES, 100_000, seed=0)
    forms = np.packbits(bits).tobytes(), bits.tobytes()
    peers = {"xz": lzma.compress, "zlib": lambda form: zlib.compress(form, 9), "bz2": bz2.compress}
    sizes = {
        "True source": true_length(bits, FIVE_RATES) / math.log(256),
        "Code length": sp.psms.fit(bits).code_length / math.log(256),
        "`encode`": len(sp.psms.encode(bits)),
        **{name: min(len(compress(form)) for form in forms) for name, compress in peers.items()},
    }
    title = "Bytes for 100,000 bits at 0.02, 0.3, 0.1, 0.5 and 0.01"
    return Table(title, list(sizes), [[f"{size:,.0f}" for size in sizes.values()]])


def coal() -> Table:
    title, headers = "Mine explosions a year (Jarrett, Biometrika 66, 1979)", ["From", "Mean"]
    years, counts = yearly_explosions()
    found = sp.psms.fit(counts, family="poisson")
    segments = zip(years[np.r_[0, found.points]], found.parameters, strict=True)
    return Table(title, headers, [[str(year), f"{mean:.2f}"] for year, mean in segments])


def tables(quick: bool) -> Iterator[Table]:
    yield errors_of_the_test(100 if quick else 3000)
    yield changes_of_order(1 if quick else 10)
    yield redundancy([10**power for power in range(3, 5 if quick else 7)], 2 if quick else 8)
    yield grids(2 if quick else 50)
    yield compressed_sizes()
    yield coal()
