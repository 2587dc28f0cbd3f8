"""Drift, regimes and joint changes. The peers are slow, so each gets one pass."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import polars as pl

import shiftpoint as sp
from benches import drifting
from benches.accuracy.tables import agreement, joint_points, shuffled_classes
from benches.timing import Comparison, Kind

PEERS = ["changeforest", "evidently"]


def timed(work: Callable[[], Any], passes: int = 1) -> tuple[Any, float]:
    """The answer, and the median seconds."""
    seconds = []
    for _ in range(passes):
        started = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - started)
    return answer, float(np.median(seconds))


def beside_evidently(quick: bool) -> Comparison:
    """Evidently gets a report for each day against the first, with no types to guess."""
    from evidently import DataDefinition, Dataset, Report
    from evidently.presets import DataDriftPreset

    table = drifting.drifted(drifting.steady(0, 4 if quick else 50, rows=2000 if quick else 16_667))
    ours, seconds = timed(lambda: sp.drift(table, every="1d"), passes=3)
    assert ours.points.tolist() == [20, 35, 50]
    kinds = DataDefinition(
        numerical_columns=table.select(pl.selectors.numeric()).columns,
        categorical_columns=table.select(pl.col(pl.String)).columns,
    )
    days = table.with_columns(pl.col("time").dt.date()).partition_by("time", include_key=False)
    first, *later = (Dataset.from_pandas(day.to_pandas(), data_definition=kinds) for day in days)
    _, theirs = timed(lambda: [Report([DataDriftPreset()]).run(day, first) for day in later])
    work, rows = "Drift, 1e6 rows of 50 columns, 60 days", len(table)
    return Comparison(work, rows / seconds, "Evidently", rows / theirs, kind=Kind.PEER)


def beside_changeforest(quick: bool) -> Iterator[Comparison]:
    from changeforest import Control, changeforest

    control = Control(random_forest_n_jobs=1)
    for name, parts in list(shuffled_classes(100))[-1 if quick else 0 :]:
        values = np.concatenate(parts)
        ours, seconds = timed(partial(joint_points, values), passes=5)
        peer, theirs = timed(partial(changeforest, values, "random_forest", "bs", control))
        assert agreement(parts, ours) > agreement(parts, peer.split_points()) - 0.1
        work, rows = f"Joint changes, {name}", len(values)
        yield Comparison(work, rows / seconds, "changeforest", rows / theirs, kind=Kind.PEER)


def growth(rows: int) -> Comparison:
    shifts = np.arange(rows)[:, None] // 25_000 % 2
    values = np.random.default_rng(0).normal(shifts, size=(rows, 20))
    long, short = (
        size / timed(partial(joint_points, values[:size]))[1] for size in (rows, rows // 10)
    )
    return Comparison("Joint changes, 1e6 rows of 20 columns", long, "1e5", short)


def beside_shapes(rows: int) -> Comparison:
    waves = (sp.datasets.changing_shape(5000, segments=rows // 5000, seed=at) for at in range(10))
    values = np.column_stack([wave.values for wave in waves])
    ours, shapes = (
        rows / timed(partial(call, values))[1]
        for call in (sp.regimes, partial(sp.detect, find="shape"))
    )
    return Comparison("Regimes, 1e6 rows of 10 columns", ours, '`find="shape"`', shapes)


def compare(quick: bool) -> Iterator[Comparison]:
    yield beside_evidently(quick)
    yield from beside_changeforest(quick)
    yield growth(20_000 if quick else 1_000_000)
    yield beside_shapes(20_000 if quick else 1_000_000)
