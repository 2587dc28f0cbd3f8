"""`sp.regressions` beside Apache Otava, on real benchmark histories and on generated suites."""

from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec

import numpy as np
import polars as pl

import shiftpoint as sp
from benches.data import data_path
from benches.report import Table

Gate = Callable[[np.ndarray], Sequence[int]]
"""From timings to the rows that it blames for a slowdown, among the last ten."""
FIGURES = ["Untouched, failed", "Caught", "Blamed", "Doubling caught"]
Noise = Callable[[np.random.Generator, tuple[int, int]], np.ndarray]


def _autoregressive(rho: float) -> Noise:
    def noise(random: np.random.Generator, shape: tuple[int, int]) -> np.ndarray:
        x = random.normal(0, 0.03, shape)
        for row in range(1, shape[1]):
            x[:, row] += rho * x[:, row - 1]
        return x

    return noise


NOISES: dict[str, Noise] = {
    "Gaussian": _autoregressive(0),
    "Student t(3)": lambda r, shape: 0.03 * r.standard_t(3, shape),
    "5% spoiled runs": lambda r, shape: r.normal(0.4 * (r.random(shape) < 0.05), 0.01),
    "Two machines": lambda r, shape: r.normal(0.2 * (r.random(shape) < 0.3), 0.02),
    "AR(0.6)": _autoregressive(0.6),
}
"""Of the logarithm."""


def as_history(timings: np.ndarray) -> pl.DataFrame:
    """From a row for each benchmark and a column for each commit."""
    benchmark, commit = np.indices(timings.shape).reshape(2, -1)
    return pl.DataFrame({"benchmark": benchmark, "commit": commit, "value": timings.ravel()})


def ours(values: np.ndarray) -> list[int]:
    return sp.regressions(as_history(values[None]))["commit"].to_list()


def otava(values: np.ndarray, window: int = 120) -> list[int]:
    """At its defaults, on the latest commits."""
    from otava.analysis import compute_change_points

    skipped = max(0, len(values) - window)
    points, _ = compute_change_points(values[skipped:].tolist())
    rises = (skipped + one.index for one in points if one.stats.mean_2 > one.stats.mean_1)
    return [row for row in rises if row >= len(values) - 10]


def real_histories() -> list[np.ndarray]:
    """The constants were chosen on the first, the third, and so on."""
    table = pl.read_parquet(data_path("histories.parquet"))
    return [part["value"].to_numpy() for part in table.partition_by("benchmark")]


def replay(gate: Gate, histories: list[np.ndarray], tries: int, seed: int) -> list[str]:
    """The `FIGURES`, with each history cut short at random commits."""
    random, outcomes = np.random.default_rng(seed), []
    for whole in histories:
        for end in random.integers(40, len(whole), tries):
            values, age = whole[:end], np.arange(end)[::-1]
            spread = np.ptp(np.quantile(np.log(values[-30:]), [0.05, 0.95])) / 3.29
            blamed = gate(values * np.where(age < 5, max(1.05, np.exp(4 * spread)), 1))
            doubled = gate(values * np.where(age < 3, 2, 1))
            outcomes.append([bool(gate(values)), bool(blamed), end - 5 in blamed, bool(doubled)])
    return [f"{share:.3f}" for share in np.mean(outcomes, axis=0)]


def _suites(noise: Noise, benchmarks: int, seeds: int) -> list[str]:
    failed, caught, covered = [], [], []
    for random in map(np.random.default_rng, range(1000, 1000 + seeds)):
        logs = noise(random, (benchmarks, 200))
        failed.append(len(sp.regressions(as_history(np.exp(logs)))) > 0)
        logs[0, -5:] += 4 * logs[0].std()
        found = sp.regressions(as_history(np.exp(logs))).filter(benchmark=0)
        caught.append(len(found) > 0)
        covered += [row[0] <= 195 <= row[1] for row in found["first_commit", "last_commit"].rows()]
    return [f"{sum(shares) / max(1, len(shares)):.3f}" for shares in (failed, caught, covered)]


def tables(quick: bool) -> Iterator[Table]:
    rows = [
        [name, *_suites(noise, 1, 2 if quick else 1000), *_suites(noise, 100, 1 if quick else 300)]
        for name, noise in NOISES.items()
    ]
    headers = [f"{size}: {name}" for size in (1, 100) for name in ("failed", "caught", "in range")]
    yield Table("Generated suites of 1 and of 100 benchmarks", ["Noise", *headers], rows)

    gates = {"`sp.regressions`": ours} | ({"Otava": otava} if find_spec("otava") else {})
    histories = real_histories()
    rows = [
        [name, label, *replay(gate, part, 1 if quick else 100, seed=1000)]
        for label, part in {"tuning": histories[::2], "held out": histories[1::2]}.items()
        for name, gate in gates.items()
    ]
    yield Table("Real histories", ["Gate", "Histories", *FIGURES], rows)
