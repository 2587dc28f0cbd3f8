"""Table 1 and Figure 7 of Liu, Yamada, Collier and Sugiyama (2013), beside our figures."""

import functools
from collections.abc import Callable, Iterator

import numpy as np
from scipy.signal import find_peaks
from sklearn.metrics import roc_auc_score

import shiftpoint as sp
from benches.hasc import recordings
from benches.report import Table
from shiftpoint.datasets import Dataset

GENERATORS = {
    "Jumping mean": sp.datasets.jumping_mean,
    "Scaling variance": sp.datasets.scaling_variance,
    "Switching covariance": sp.datasets.switching_covariance,
    "Changing frequency": sp.datasets.changing_frequency,
}
PUBLISHED_TABLE_1 = {
    "RuLSIF": [0.848, 0.846, 0.972, 0.844],
    "uLSIF": [0.763, 0.806, 0.943, 0.801],
    "KLIEP": [0.713, 0.623, 0.904, 0.602],
}
CROSS_VALIDATED: dict[str, sp.Detector] = {
    "RuLSIF": sp.RuLSIF(tuning="cv"),
    "uLSIF": sp.ULSIF(tuning="cv"),
    "KLIEP": sp.KLIEP(tuning="cv", stride=10),
}
DEFAULTS: dict[str, sp.Detector] = {"RuLSIF": sp.RuLSIF(), "uLSIF": sp.ULSIF(), "KLIEP": sp.KLIEP()}
# Chosen on seeds 100 to 103, which no table uses.
BEST = sp.RuLSIF(window=90, length=[2, 10, 20], smoothing=21)
HASC_METHODS: dict[str, sp.Detector] = CROSS_VALIDATED | {
    "KLIEP": sp.KLIEP(tuning="cv"),
    "AR": sp.ChangeFinder(),
    "SI": sp.SubspaceID(),
    "SST": sp.SST(),
    "OSVM": sp.OneClassSVM(),
}
# Recordings 1001 to 1006.
PUBLISHED_HASC = {
    "RuLSIF": [0.974, 0.996, 0.989, 0.996, 0.938, 0.933],
    "uLSIF": [0.853, 0.963, 0.854, 0.868, 0.952, 0.918],
    "KLIEP": [0.838, 0.909, 0.929, 0.890, 0.972, 0.889],
    "AR": [0.899, 0.872, 0.869, 0.881, 0.849, 0.778],
    "SI": [0.958, 0.969, 0.895, 0.941, 0.972, 0.890],
    "SST": [0.903, 0.880, 0.851, 0.886, 0.915, 0.925],
    "OSVM": [0.900, 0.905, 0.937, 0.891, 0.943, 0.842],
}
RUNS = 10

Measure = Callable[[np.ndarray, np.ndarray], float]


@functools.cache
def scores(detector: sp.Detector, data: Dataset, quick: bool) -> np.ndarray:
    options = detector.options | {"threshold": 1e9}
    if quick and "stride" in options:
        options["stride"] = 50 if options["smoothing"] == 1 else 10
    stream = type(detector)(**options)
    return sp.Result.concat([stream.update(data.values), stream.flush()]).scores


@functools.cache
def generated(name: str, seed: int, quick: bool) -> Dataset:
    data = GENERATORS[name](seed=seed)
    return Dataset(data.values[:600], data.changes[:5]) if quick else data


def areas(detector: sp.Detector, quick: bool, measure: Measure = sp.metrics.peak_auc) -> list[str]:
    cells = []
    for name in GENERATORS:
        series = [generated(name, seed, quick) for seed in range(2 if quick else RUNS)]
        found = [measure(scores(detector, data, quick), data.changes) for data in series]
        cells.append(f"{np.mean(found):.2f} ({np.std(found, ddof=1):.2f})")
    return cells


def table_1(quick: bool) -> Table:
    rows = []
    for name, published in PUBLISHED_TABLE_1.items():
        rows.append([name, "published", *(f"{area:.2f}" for area in published)])
        rows.append([name, "cross-validated", *areas(CROSS_VALIDATED[name], quick)])
        rows.append([name, "default", *areas(DEFAULTS[name], quick)])
    rows.append(["RuLSIF", f"`{BEST!r}`", *areas(BEST, quick)])
    return Table("Table 1: mean area (standard deviation)", ["Method", "", *GENERATORS], rows)


def best_shift(values: np.ndarray, truth: np.ndarray) -> float:
    return max(sp.metrics.peak_auc(values, truth + shift) for shift in range(-30, 31, 5))


def ordinary_roc(values: np.ndarray, truth: np.ndarray) -> float:
    """Every local maximum is a case, and those within the margin are the positive ones."""
    rows = np.flatnonzero(~np.isnan(values))
    peaks = rows[find_peaks(values[rows])[0]]
    near = np.abs(peaks[:, None] - truth).min(axis=1) <= 10
    return float(roc_auc_score(near, values[peaks])) if 0 < near.sum() < len(near) else np.nan


def readings(quick: bool) -> Table:
    """What would have to differ for the published areas to come out."""
    measures: dict[str, Measure] = {
        "Best shift of up to 30 rows": best_shift,
        "Margin 20": functools.partial(sp.metrics.peak_auc, margin=20),
        "Margin 20, gap 40": functools.partial(sp.metrics.peak_auc, margin=20, gap=40),
        "Margin 30, gap 60": functools.partial(sp.metrics.peak_auc, margin=30, gap=60),
        "Ordinary ROC over local maxima": ordinary_roc,
    }
    literal = CROSS_VALIDATED["RuLSIF"]
    rows = [[name, *areas(literal, quick, measure)] for name, measure in measures.items()]
    rows.append(["Default tuning, `length=3`", *areas(sp.RuLSIF(length=3), quick)])
    return Table("RuLSIF under other readings of the paper", ["Reading", *GENERATORS], rows)


def hasc(quick: bool) -> Table:
    """Every fifth row, the norm of the three axes, a margin of 20 rows and a gap of 40."""
    series = [Dataset(np.linalg.norm(one.xyz, axis=1), one.changes) for one in recordings(every=5)]

    def cells(detector: sp.Detector) -> list[str]:
        found = [
            sp.metrics.peak_auc(scores(detector, data, quick), data.changes, margin=20, gap=40)
            for data in series
        ]
        return [f"{area:.2f}" for area in [*found, np.mean(found)]]

    rows = []
    for name, detector in HASC_METHODS.items():
        published = f"{np.mean(PUBLISHED_HASC[name]):.2f}"
        rows.append([name, f"`{detector!r}`", *cells(detector), published])
        if name in DEFAULTS:
            rows.append([name, f"`{DEFAULTS[name]!r}`", *cells(DEFAULTS[name]), ""])
    headers = ["Method", "Detector", *map(str, range(1001, 1007)), "Mean", "Published"]
    return Table("HASC: area under the peak curve", headers, rows)


def default_thresholds(quick: bool) -> Table:
    quiet_rows, changes = (500, 2) if quick else (50_000, 50)
    random = np.random.default_rng(0)
    high = np.arange(150 * (changes + 1)) // 150 % 2
    truth = np.flatnonzero(np.diff(high)) + 1
    noise, shifts = random.normal(size=quiet_rows), [(3 * high, 1), (0, 1 + 2 * high)]
    changing = [random.normal(mean, spread) for mean, spread in shifts]
    rows = []
    for name, detector in DEFAULTS.items():
        alarms = len(sp.detect(noise, method=detector).points)
        found = [sp.detect(values, method=detector).points for values in changing]
        hits = [(np.abs(points[:, None] - truth) <= 10).any(axis=0).sum() for points in found]
        rows.append([name, f"{detector.threshold:.2f}", *map(str, [alarms, *hits])])
    counts = [f"Alarms in {quiet_rows:,} rows of noise", f"3-sigma steps found, of {changes}"]
    headers = ["Method", "Threshold", *counts, f"Tripled spreads found, of {changes}"]
    return Table("Default thresholds", headers, rows)


def tables(quick: bool) -> Iterator[Table]:
    for table in default_thresholds, table_1, readings, hasc:
        yield table(quick)
