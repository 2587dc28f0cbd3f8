"""Tables 1 to 3 of Fukushima and Yamanishi (2019), beside the published figures."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

import shiftpoint as sp
from benches.accuracy import _metachange_published as published
from benches.report import Table
from shiftpoint.datasets import Dataset

Lengths = tuple[int, ...]
Statistics = dict[tuple[str, object], NDArray[np.float64]]
"""A value for each change, by the name of a metachange method and a setting of its options."""
Aucs = dict[str, dict[str, list[float]]]
"""An AUC for each stream, by the names of a change detector and of a metachange method."""

BOUNDS = {"mu_max": 2.0, "sigma_min": 0.005}
F_MARGIN = 100
FIRST_TUNING_SEED = 1000


def change_rate(values: NDArray[np.float64]) -> NDArray[np.float64]:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.abs(np.diff(values, prepend=np.nan) / np.r_[np.nan, values[:-1]])


def volatility(points: NDArray[np.int64], size: int) -> NDArray[np.float64]:
    ratios = sp.intervals.volatility(points, buffer=size, reservoir=size)["volatility"]
    return np.r_[np.nan, np.abs(ratios.to_numpy() - 1)][: len(points)]


def along_time(x: NDArray[np.float64], points: NDArray[np.int64]) -> Statistics:
    """Table 1's methods. Both start when the volatility detector has its 64 intervals."""
    rates = change_rate(sp.metachanges(x, points, window=2, discount=0.2)["mcat"].to_numpy())
    rates[:64] = np.nan
    return {("MCD-T", 0.2): rates, ("VD", 32): volatility(points, 32)}


def along_state(x: NDArray[np.float64], points: NDArray[np.int64], window: int) -> Statistics:
    mcas = sp.metachanges(x, points, window=window, **BOUNDS)["mcas"].to_numpy()
    scores = sp.detect(x, method=sp.SMDL(window=window, threads=1, **BOUNDS)).scores
    return {("MCD-S", window): mcas, ("SMDL-MC", window): change_rate(scores[points])}


def along_both(x: NDArray[np.float64], points: NDArray[np.int64], windows: list[int]) -> Statistics:
    """Table 3's methods, at every setting of the paper's grid."""
    found: Statistics = {("VD", size): volatility(points, size) for size in (16, 24, 32)}
    for window in windows:
        found |= along_state(x, points, window)
    for discount in 0.1, 0.2, 0.3:
        mcat = sp.metachanges(x, points, window=2, discount=discount)["mcat"].to_numpy()
        found["MCD-T", discount] = change_rate(mcat)
        for window, weight in itertools.product(windows, [0.001, 0.01, 0.1, 1, 5, 10]):
            integrated = mcat + weight * found["MCD-S", window]
            found["MCD", (discount, window, weight)] = change_rate(integrated)
    return found


def grid(kind: Callable[..., sp.Detector], **values: Iterable[object]) -> list[sp.Detector]:
    settings = itertools.product(*values.values())
    return [kind(**dict(zip(values, setting, strict=True))) for setting in settings]


def candidates(windows: list[int], thresholds: list[float]) -> dict[str, list[sp.Detector]]:
    """The paper's grids. Where our scores may differ from its own, our default threshold joins."""
    smdl = functools.partial(sp.SMDL, peaks="runs", threads=1, **BOUNDS)
    return {
        "SMDL": grid(smdl, window=windows, threshold=thresholds),
        "CF": grid(
            functools.partial(sp.ChangeFinder, order=3, smoothing=5),
            discount=[0.003, 0.005, 0.01, 0.03, 0.1],
            threshold=[0, 0.5, 1, 1.5, 2, sp.ChangeFinder().threshold],
        ),
        "BOCPD": grid(
            sp.BOCPD,
            expected_run_length=[100, 300, 600],
            threshold=[0.1, 0.3, sp.BOCPD().threshold],
        ),
        "ADWIN": grid(functools.partial(sp.ADWIN, value_range=1), delta=np.arange(1, 10) / 10),
    }


def tuned(grids: Mapping[str, list[sp.Detector]], streams: list[Dataset]) -> dict[str, sp.Detector]:
    """Of each grid, the detector with the best F-score."""

    def f_score(detector: sp.Detector) -> float:
        found = ((stream, sp.detect(stream.values, method=detector).points) for stream in streams)
        return sum(sp.metrics.f1(stream.changes, points, F_MARGIN) for stream, points in found)

    return {name: max(detectors, key=f_score) for name, detectors in grids.items()}


def measure(
    detectors: Mapping[str, sp.Detector],
    streams: Iterable[Dataset],
    methods: Callable[[NDArray[np.float64], NDArray[np.int64]], Statistics],
    tolerance: float,
) -> Aucs:
    """The AUCs of each method at its best setting, as in the paper."""
    aucs = defaultdict(list)
    for stream, (name, detector) in ((s, named) for s in streams for named in detectors.items()):
        points = sp.detect(stream.values, method=detector).points
        for (method, setting), statistic in methods(stream.values, points).items():
            auc = sp.metrics.benefit_auc(points, statistic, stream.metachanges[0], tolerance)
            aucs[name, method, setting].append(auc)
    best: Aucs = {name: {} for name in detectors}
    for (name, method, _), values in sorted(aucs.items(), key=lambda item: np.mean(item[1])):
        best[name][method] = values
    return best


def beside(
    title: str, ours: dict[Lengths, Aucs], methods: list[str], paper: Mapping[Lengths, list[float]]
) -> Table:
    columns = list(itertools.product(next(iter(ours.values())), methods))
    rows, means = [], []
    for lengths, aucs in ours.items():
        cells = [aucs[name][method] for name, method in columns]
        means.append([np.mean(cells, axis=1), paper[lengths]])
        figures = zip(cells, paper[lengths], strict=True)
        texts = [f"{np.mean(cell):.3f} ± {np.std(cell):.2f} ({auc:.3f})" for cell, auc in figures]
        rows.append([", ".join(map(str, lengths)), *texts])
    rows.append(["Mean", *(f"{mine:.3f} ({auc:.3f})" for mine, auc in np.mean(means, axis=0).T)])
    return Table(title, ["Intervals", *(f"{name}, {method}" for name, method in columns)], rows)


def table_1(quick: bool) -> Iterator[Table]:
    ours = {}
    for first, second in [(500, 1000)] if quick else published.TABLE_1:
        seeds = 2 if quick else 50 if first + second <= 15_000 else 5
        streams = (sp.datasets.metachange_time(first, second, seed=seed) for seed in range(seeds))
        smdl = sp.SMDL(window=first // 5, model="bernoulli", threshold=0.01, peaks="runs")
        detectors = {"SEED": sp.SEED(), "SMDL": smdl}
        ours[first, second] = measure(detectors, streams, along_time, 5 * second)
    yield beside("Table 1: along time", ours, ["MCD-T", "VD"], published.TABLE_1)


def table_2(quick: bool) -> Iterator[Table]:
    ours = {}
    for (length,) in list(published.TABLE_2)[: 1 if quick else None]:
        draw = functools.partial(sp.datasets.metachange_state, length)
        grids = candidates([length // 10, length // 5], [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7])
        trials = [draw(seed=FIRST_TUNING_SEED + seed) for seed in range(1 if quick else 10)]
        streams = (draw(seed=seed) for seed in range(2 if quick else 30))
        methods = functools.partial(along_state, window=length // 5)
        ours[length,] = measure(tuned(grids, trials), streams, methods, length / 2)
    yield beside("Table 2: along state", ours, ["MCD-S", "SMDL-MC"], published.TABLE_2)


def table_3(quick: bool) -> Iterator[Table]:
    ours = {}
    for first, second in list(published.TABLE_3A)[: 1 if quick else None]:
        draw = functools.partial(sp.datasets.metachange_both, first, second)
        windows = [first // 10, first // 5]
        trials = [draw(seed=FIRST_TUNING_SEED + seed) for seed in range(1 if quick else 2)]
        detectors = tuned(candidates(windows, [0.05, 0.1, 0.15]), trials)
        streams = (draw(seed=seed) for seed in range(2 if quick else 30))
        methods = functools.partial(along_both, windows=windows)
        ours[first, second] = measure(detectors, streams, methods, second)
    yield beside("Table 3a: along time", ours, ["MCD-T", "VD"], published.TABLE_3A)
    yield beside("Table 3b: along state", ours, ["MCD-S", "SMDL-MC"], published.TABLE_3B)
    yield beside("Table 3c: along both", ours, ["MCD"], published.TABLE_3C)


def tables(quick: bool) -> Iterator[Table]:
    for table in table_1, table_2, table_3:
        yield from table(quick)
