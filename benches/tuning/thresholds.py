"""The default thresholds beside those that noise asks for: `python -m benches.tuning.thresholds`.

For each method, at several sizes, it scores Gaussian noise and finds the threshold that gives the
false-alarm interval which the method's page aims at. For `SST` and `SubspaceID` it then fits the
power law that their defaults follow. The others simulate their own, and set only how many standard
deviations it lies above the mean score. For `ChangeFinder` it also gives the F1 on 3-sigma steps at
each threshold, beside the `changefinder` package's best if that is installed.
"""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
from scipy.signal import find_peaks

import shiftpoint as sp
from benches.accuracy.detectors import MARGIN, streams
from benches.report import Table

SIZES = [(50, 10, 1), (25, 10, 1), (100, 10, 1), (50, 20, 1), (50, 10, 3)]
"""Window, length and columns."""
AIMS = {
    sp.SST: (100_000, 500_000),
    sp.SubspaceID: (100_000, 500_000),
    sp.OneClassSVM: (100_000, 100_000),
    sp.RuLSIF: (10_000, 50_000),
    sp.ULSIF: (10_000, 50_000),
    sp.KLIEP: (10_000, 30_000),
}
"""The rows between false alarms that each aims at, and the rows that are simulated."""


def quiet(kind: type[sp.Detector]) -> Iterator[Table]:
    (interval, rows), cells, needed = AIMS[kind], [], []
    for window, length, width in SIZES:
        noise = np.random.default_rng(0).normal(size=(rows, width))
        default = kind(window=window, length=length).update(noise[:1]).threshold
        peaks = kind(window=window, length=length, threshold=0).update(noise).changes["score"]
        needed.append(peaks.sort(descending=True)[rows // interval])
        measured = f"{default:.3g}", f"{needed[-1]:.3g}", str((peaks > default).sum())
        cells.append([*map(str, (window, length, width)), *measured])
    headers = ["Window", "Length", "Columns", "Default", "Needed", f"Alarms in {rows:,}"]
    yield Table(f"{kind.__name__}: one false alarm in {interval:,} rows", headers, cells)
    if kind in (sp.SST, sp.SubspaceID):
        design = np.c_[np.ones(len(SIZES)), np.log(SIZES)]
        log_factor, *powers = np.linalg.lstsq(design, np.log(needed))[0]
        fitted = [f"{value:.2f}" for value in (np.exp(log_factor), *powers)]
        yield Table("Its power law", ["Factor", *headers[:3]], [fitted])


def f1(points: np.ndarray, truth: np.ndarray) -> float:
    hits = (np.abs(points - truth[:, None]) <= MARGIN).any(axis=1).sum()
    return 2 * hits / (len(points) + len(truth))


def best_f1(scores: np.ndarray, truth: np.ndarray) -> float:
    """Over all thresholds, with the first 200 rows left out."""
    peaks = 200 + find_peaks(scores[200:], distance=30)[0]
    ranked = peaks[np.argsort(-scores[peaks])]
    return max(f1(ranked[:count], truth) for count in range(1, 3 * len(truth)))


def change_finder() -> Iterator[Table]:
    (_, (_, steps, truth), *_), (noise, *_) = streams(200, 1_000_000)
    cells = []
    for threshold in 8, 10, 12, 15, 20, 25:
        detector = sp.ChangeFinder(threshold=threshold)
        found, false = (sp.detect(x, method=detector).points for x in (steps, noise.values))
        cells.append([str(threshold), f"{f1(found, truth):.3f}", str(len(false))])
    yield Table("ChangeFinder", ["Threshold", "F1 on 3-sigma steps", "Alarms in 1e6 rows"], cells)

    scores = {"ours": sp.detect(steps, method=sp.ChangeFinder(order=1)).scores}
    if find_spec("changefinder"):
        from changefinder import ChangeFinder

        update = ChangeFinder(r=0.02, order=1, smooth=5).update
        scores["changefinder"] = np.array([update(value) for value in steps.tolist()])
    cells = [[name, f"{best_f1(each, truth):.3f}"] for name, each in scores.items()]
    yield Table("At order 1 and the best threshold", ["", "F1"], cells)


if __name__ == "__main__":
    for tables in change_finder(), *map(quiet, AIMS):
        for table in tables:
            print(table, flush=True)
