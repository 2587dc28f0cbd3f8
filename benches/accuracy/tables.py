"""Drift on generated tables; regimes and joint changes on labelled real ones."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl

import shiftpoint as sp
from benches import drifting
from benches.data import data_path
from benches.report import Table


def adjusted_rand(one: np.ndarray, other: np.ndarray) -> float:
    """Hubert and Arabie's index of agreement between two labellings."""

    def pairs(*labels: np.ndarray) -> float:
        counts = np.unique(np.column_stack(labels), axis=0, return_counts=True)[1]
        return float((counts * (counts - 1) / 2).sum())

    chance = pairs(one) * pairs(other) / (len(one) * (len(one) - 1) / 2)
    return (pairs(one, other) - chance) / ((pairs(one) + pairs(other)) / 2 - chance)


def recordings() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """The source, the values and the labels of each recording of activities."""
    for path in sorted(data_path("regimes").glob("*.parquet")):
        frame = pl.read_parquet(path)
        values = frame.drop("label").to_numpy().astype(float)
        yield path.stem.split("-")[0], values, frame["label"].to_numpy()


def shuffled_classes(seed: int) -> Iterator[tuple[str, list[np.ndarray]]]:
    """Tables in which each class is a segment, as in Londschien, Bühlmann and Kovács (2023)."""
    random = np.random.default_rng(seed)
    for path in sorted(data_path("classes").glob("*.parquet")):
        frame = pl.read_parquet(path)
        parts = [part for part in frame.partition_by("label") if len(part) > len(frame) / 100]
        values = [parts[at].drop("label").to_numpy() for at in random.permutation(len(parts))]
        yield path.stem, [random.permutation(part.astype(float)) for part in values]
    covariances = [share + (1 - share) * np.eye(5) for share in (0, 0.7, 0)]
    yield "correlation", [random.multivariate_normal(np.zeros(5), own, 200) for own in covariances]


def agreement(parts: list[np.ndarray], points: Any) -> float:
    truth = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    return adjusted_rand(truth, np.searchsorted(points, np.arange(len(truth)), "right"))


def joint_points(values: np.ndarray) -> np.ndarray:
    return sp.detect(values, find="distribution").points


def joint(seeds: range, cut: Callable[[np.ndarray], Any] = joint_points) -> Table:
    scores = defaultdict(list)
    for seed in seeds:
        for name, parts in shuffled_classes(seed):
            scores[name].append(agreement(parts, cut(np.concatenate(parts))))
            scores["no cut in one class"].append(not len(cut(max(parts, key=len))))
    rows = [[name, f"{np.mean(own):.3f}"] for name, own in scores.items()]
    return Table("Joint changes: adjusted Rand index", ["Table", "Mean"], rows)


def regimes(quick: bool) -> Table:
    scores = defaultdict(list)
    for source, values, labels in list(recordings())[-1 if quick else 0 :]:
        scores[source].append(adjusted_rand(labels, sp.regimes(values).labels))
    rows = [[name, str(len(own)), f"{np.mean(own):.3f}"] for name, own in scores.items()]
    return Table("Regimes: adjusted Rand index", ["Source", "Recordings", "Mean"], rows)


def drift(quick: bool) -> Table:
    seeds, rows = range(1 if quick else 40), []
    planted = [(20, "amount0"), (35, "plan1"), (50, "visits3")]
    for size, daily in [(200, 0.0)] if quick else [(200, 0.0), (1000, 0.0), (1000, 0.05)]:
        quiet = exact = 0
        for seed in seeds:
            table = drifting.steady(seed, 100, rows=size, daily=daily)
            quiet += sp.drift(table, every="1d").changes.is_empty()
            found = sp.drift(drifting.drifted(table), every="1d").changes
            exact += found.select("index", "column_name").rows() == planted
        rows.append(
            [f"{size:,}", str(daily), *(f"{own} of {len(seeds)}" for own in (quiet, exact))]
        )
    headers = ["Rows a day", "Effect of a day", "Steady: no alarm", "Three changes: just those"]
    return Table("Drift: 100 columns over 60 days", headers, rows)


def tables(quick: bool) -> Iterator[Table]:
    yield drift(quick)
    yield regimes(quick)
    yield joint(range(100, 101 if quick else 130))
