"""Whether the intervals and p-values of `detect(confidence=0.95)` mean what they say."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

import shiftpoint as sp
from benches.data import data_path
from benches.report import Table

ROWS = 300
ROW = np.arange(ROWS)
FIRST_SEED = 10_000
"""The constants were chosen with `figures` on seeds below 1,000, and on the same real series."""
HEADERS = ["Row covered", "Width, rows", "Size covered", "p under 0.01", "Quiet, p under 0.05"]
Noise = Callable[[np.random.Generator], np.ndarray]


def deviation(x: np.ndarray) -> float:
    return float(np.ptp(np.quantile(x, [0.16, 0.84])) / 2)


def step(x: np.ndarray, row: int, random: np.random.Generator) -> tuple[np.ndarray, float]:
    size = random.choice([-1, 1]) * random.uniform(1, 4) * deviation(x)
    return x + size * (row <= ROW), size


def bend(x: np.ndarray, row: int, random: np.random.Generator) -> tuple[np.ndarray, float]:
    size = random.choice([-1, 1]) * random.uniform(0.02, 0.1)
    return x + size * np.maximum(ROW - row + 0.5, 0), size


def widen(x: np.ndarray, row: int, random: np.random.Generator) -> tuple[np.ndarray, float]:
    size = random.uniform(1, 3)
    return x * (1 + size * (row <= ROW)), size


class Case(NamedTuple):
    noise: Noise
    change: Callable[[np.ndarray, int, np.random.Generator], tuple[np.ndarray, float]] = step
    usual: np.ndarray | float = 0.0


def gaussian(random: np.random.Generator) -> np.ndarray:
    return random.normal(size=ROWS)


GENERATED = {
    "Gaussian": Case(gaussian),
    "Student t(3)": Case(lambda r: r.standard_t(3, ROWS)),
    "AR(0.6)": Case(lambda r: np.convolve(r.normal(size=ROWS + 39), 0.6 ** ROW[:40], "valid")),
    "Poisson": Case(lambda r: r.poisson(4, ROWS).astype(float)),
    "2% spikes": Case(lambda r: r.normal(20 * (r.random(ROWS) < 0.02))),
    "On a cycle": Case(gaussian, usual=5 * np.sin(2 * np.pi * ROW / 24)),
    "On a trend": Case(gaussian, usual=0.1 * ROW),
    "A change of trend": Case(gaussian, bend),
    "A change of spread": Case(gaussian, widen),
}


def real(name: str) -> Case:
    """Calm stretches of real metrics, turned so that what wander they have falls anywhere."""
    table = pl.read_parquet(data_path(f"field/{name}.parquet"))
    series = [part["value"].to_numpy() for part in table.partition_by("series")]
    parts = [x[row : row + ROWS] for x in series for row in range(0, len(x) - ROWS, ROWS)]
    parts = [x for x in parts if np.ptp(np.median(x.reshape(5, -1), 1)) < deviation(x) / 2]
    parts = [x for x in parts if len(set(x)) > 20]
    return Case(lambda r: np.roll(parts[r.integers(len(parts))], r.integers(ROWS)))


def figures(case: Case, seeds: int, first: int = FIRST_SEED) -> list[float]:
    """As `HEADERS`: of the change found nearest to the true one, and at a sensitivity of 4."""
    found, quiet = [], []
    for random in map(np.random.default_rng, range(first, first + seeds)):
        x, row = case.noise(random), random.integers(ROWS // 4, 3 * ROWS // 4)
        changes = sp.detect(x + case.usual, sensitivity=4, confidence=0.95).changes
        quiet.append((changes["p_value"] <= 0.05).any())
        x, size = case.change(x, row, random)
        if changes := sp.detect(x + case.usual, confidence=0.95).changes.to_dicts():
            own = min(changes, key=lambda change: abs(change["index"] - row))
            low, high = own["index_low"], own["index_high"]
            is_sized = own["p_value"] is not None
            covered = is_sized and own["size_low"] <= size <= own["size_high"]
            found.append(
                [low <= row <= high, high - low + 1, covered, is_sized and own["p_value"] <= 0.01]
            )
    return [*np.mean(found, axis=0), np.mean(quiet)]


def _cells(case: Case, quick: bool) -> list[str]:
    shares = figures(case, 4 if quick else 1000)
    return [f"{share:.{1 if at == 1 else 3}f}" for at, share in enumerate(shares)]


def _shapes(quick: bool) -> list[str]:
    """Of the changes found within a 50th of the series of a true one."""
    found = []
    for part in pl.read_parquet(data_path("field/shapes.parquet")).partition_by("series")[
        : 3 if quick else None
    ]:
        truth = part["label"].cast(bool).arg_true().to_numpy().astype(int)
        changes = sp.detect(part["value"], find="shape", confidence=0.95).changes
        for index, low, high in changes["index", "index_low", "index_high"].rows():
            near = truth[abs(truth - index) < len(part) / 50]
            found += [(low <= row <= high, high - low + 1) for row in near]
    covered, widths = np.transpose(found)
    return [f"{covered.mean():.3f}", f"{np.median(widths):.0f} (median)", "", "", ""]


def tables(quick: bool) -> Iterator[Table]:
    rows = [[name, *_cells(case, quick)] for name, case in GENERATED.items()]
    yield Table("Intervals in generated noise", ["Series", *HEADERS], rows)
    rows = [[name, *_cells(real(name), quick)] for name in ("telemetry", "web", "latency")]
    yield Table(
        "Intervals in real noise", ["Series", *HEADERS], [*rows, ["shapes", *_shapes(quick)]]
    )
