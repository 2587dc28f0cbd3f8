"""Changes of shape: on labelled series and variants of them, on steady series, and on long ones."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.signal import lfilter, resample_poly

import shiftpoint as sp
from benches import clasp, field, hasc, wandering
from benches.report import Table
from shiftpoint.datasets import Dataset

STEADY: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "white noise": lambda random, rows: random.normal(size=rows),
    "AR(0.8)": lambda random, rows: lfilter([1], [1, -0.8], random.normal(size=rows)),
    "random walk": lambda random, rows: random.normal(size=rows).cumsum(),
    "sine, period 10 to 200, noise 0.05 to 0.5": lambda random, rows: random.normal(
        np.sin(2 * np.pi * np.arange(rows) / random.uniform(10, 200)), random.uniform(0.05, 0.5)
    ),
}


def labelled(part: slice = field.ALL) -> list[Dataset]:
    each = field.each("shapes", part)
    return [Dataset(frame["value"].to_numpy(), np.flatnonzero(label)) for frame, label in each]


def backwards(data: Dataset) -> Dataset:
    return Dataset(data.values[::-1], len(data.values) - data.changes[::-1])


def stretched(data: Dataset) -> Dataset:
    """Five times the rows and the period, with some noise."""
    values = resample_poly(data.values, 5, 1)
    return Dataset(np.random.default_rng(0).normal(values, 0.03 * values.std()), 5 * data.changes)


def returning(data: Dataset) -> Dataset:
    """The first halves of all segments, and then their second halves."""
    if not len(data.changes):
        return data
    halves = [np.array_split(segment, 2) for segment in np.split(data.values, data.changes)]
    parts = list(itertools.chain(*zip(*halves, strict=True)))
    return Dataset(np.concatenate(parts), np.cumsum([len(part) for part in parts[:-1]]))


def points(series: list[Dataset], **options: Any) -> list[np.ndarray]:
    return [sp.detect(data.values, **options).points for data in series]


def coverings(series: list[Dataset], found: list[Any]) -> np.ndarray:
    pairs = zip(series, found, strict=True)
    return np.array([sp.metrics.covering(data.changes, at, len(data.values)) for data, at in pairs])


def contenders(series: list[Dataset], quick: bool) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {
        f'`find="{find}"`': points(series, find=find) for find in ("shape", "auto", "level")
    }
    if clasp.PYTHON and not quick:
        peer = clasp.run([data.values for data in series])
        found[peer.name] = peer.points
    return found | {"No change": [[]] * len(series)}


def halves(scores: np.ndarray) -> list[str]:
    return [f"{part.mean():.3f}" for part in (scores, scores[::2], scores[1::2])]


def peers(series: list[Dataset], quick: bool) -> Table:
    rows = [
        [name, *halves(coverings(series, at))] for name, at in contenders(series, quick).items()
    ]
    return Table("Shapes: covering", ["Method", "All", "Even", "Odd"], rows)


def plateau(series: list[Dataset], quick: bool) -> Table:
    """The fixed penalty was chosen here. Each half shows what the other half's choice would get."""
    variants = [[change(data) for data in series] for change in (backwards, stretched, returning)]
    rows = []
    for sensitivity in [1.0] if quick else [0.7, 0.85, 1.0, 1.2, 1.4]:
        plain, *others = (
            coverings(each, points(each, find="shape", sensitivity=sensitivity))
            for each in (series, *variants)
        )
        rows.append([str(sensitivity), *halves(plain), *(f"{one.mean():.3f}" for one in others)])
    headers = ["Sensitivity", "All", "Even", "Odd", "Backwards", "Stretched", "Returning"]
    return Table("Shapes: covering by penalty", headers, rows)


def steady(quick: bool) -> Table:
    def uncut(kind: str, rows: int, seeds: int) -> str:
        series = (STEADY[kind](np.random.default_rng(seed), rows) for seed in range(seeds))
        return f"{sum(not len(sp.detect(x, find='shape').points) for x in series)} of {seeds}"

    sizes = [(2000, 1)] if quick else [(2000, 200), (100_000, 40)]
    rows = [[kind, *(uncut(kind, *size) for size in sizes)] for kind in STEADY]
    return Table("Shapes: no cut", ["Series", *(f"{size:,} rows" for size, _ in sizes)], rows)


def long(quick: bool) -> Table:
    rows = []
    for period in [50] if quick else [20, 50, 300]:
        data = sp.datasets.changing_shape(5000, segments=2 if quick else 200, period=period)
        found = sp.detect(data.values, find="shape").points
        errors = np.abs(found[:, None] - data.changes).min(axis=0)
        f1 = sp.metrics.f1(data.changes, found, margin=100)
        rows.append([str(period), f"{f1:.3f}", f"{np.median(errors):.0f}"])
    headers = ["Period", "F1 within 100 rows", "Median error, rows"]
    return Table("Shapes: 1e6 rows with a change every 5,000", headers, rows)


def varying(quick: bool) -> Table:
    """Long recordings, in which the penalty for slow variation decides."""
    seeds = range(2 if quick else 40)
    kinds = {
        "Generated, one or two changes": [
            wandering.waveform(at, 1 + (at % 3 == 0)) for at in seeds
        ],
        "Generated, no change": [wandering.waveform(100 + at, 0) for at in seeds],
    }
    if not quick:
        kinds["Two web metrics, joined"] = wandering.joined_metrics()
    rows = [
        [name, str(sensitivity), *halves(coverings(series, found))]
        for name, series in kinds.items()
        for sensitivity in ([1.0] if quick else [0.7, 1.0, 1.4])
        for found in [points(series, find="shape", sensitivity=sensitivity)]
    ]
    headers = ["Series", "Sensitivity", "All", "Even", "Odd"]
    return Table("Shapes: covering of patterns that vary slowly", headers, rows)


def motion(quick: bool) -> Table:
    """Three axes at 100 Hz. RuLSIF gets every fifth row, so that its window spans a few steps."""
    series = [Dataset(one.xyz, one.changes) for one in hasc.recordings()]
    series = [Dataset(series[0].values[:1500], series[0].changes[:1])] if quick else series
    found = contenders(series, quick)
    found["`RuLSIF`"] = [
        5 * sp.detect(one.values[::5], method=sp.RuLSIF()).points for one in series
    ]
    rows = []
    for name, each in found.items():
        f1 = [sp.metrics.f1(one.changes, at, 100) for one, at in zip(series, each, strict=True)]
        rows.append([name, f"{coverings(series, each).mean():.3f}", f"{np.mean(f1):.3f}"])
    return Table("Shapes: HASC", ["Method", "Covering", "F1 within a second"], rows)


def tables(quick: bool) -> Iterator[Table]:
    yield steady(quick)
    yield long(quick)
    yield varying(quick)
    series = labelled(slice(2) if quick else field.ALL)
    yield peers(series, quick)
    yield plateau(series, quick)
    yield motion(quick)
