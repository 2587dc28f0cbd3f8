"""`sp.detect` on real series, beside the peers that are installed."""

from collections.abc import Callable, Iterator
from importlib.util import find_spec

import numpy as np
import polars as pl

from benches import field
from benches.report import Table


def peer(cuts: Callable[[np.ndarray], np.ndarray]) -> field.Find:
    """Peers' penalties assume a unit variance, so each column is standardised for them."""

    def find(frame: pl.DataFrame) -> list[tuple[int, int]]:
        values = frame.drop("time", strict=False).to_numpy()
        deviations = values.std(axis=0)
        values = (values - values.mean(axis=0)) / np.where(deviations > 0, deviations, 1)
        return [(row, len(values)) for row in cuts(values) if row < len(values)]

    return find


def with_ruptures(values: np.ndarray) -> np.ndarray:
    """It has no default penalty, and gets the BIC. This is its PELT in C, for squared errors."""
    from ruptures import KernelCPD

    return KernelCPD().fit_predict(values, pen=(1 + values.shape[1]) * np.log(len(values)))


def with_skchange(values: np.ndarray) -> np.ndarray:
    from skchange.detectors import SeededBinarySegmentation

    return SeededBinarySegmentation().fit(values).predict(values)


def tables(quick: bool) -> Iterator[Table]:
    part, rows = slice(9, 10) if quick else field.ALL, []
    methods = {"`sp.detect`": field.with_shiftpoint()}
    for name, cuts in ("ruptures", with_ruptures), ("skchange", with_skchange):
        if not quick and find_spec(name):
            methods[name] = peer(cuts)
    for name, find in methods.items():
        cells = [*field.turing(find).values(), field.latency(find, part)["f1"]]
        for seen in field.telemetry(find, part), field.web(find, part):
            cells += [seen["alarms"], seen["planted"], seen["incidents"]]
        rows.append([name, *(f"{cell:.3f}" for cell in cells)])
    measures = ["alarms a week", "planted", "incidents"]
    headers = [f"{source}: {measure}" for source in ("Telemetry", "Web") for measure in measures]
    headers = ["Method", "Turing: covering", "Turing: F1", "Latency: F1", *headers]
    yield Table("Real series, at the defaults", headers, rows)
    scores = field.turing_scores(field.with_shiftpoint())
    rows = [[name, *(f"{value:.3f}" for value in pair)] for name, pair in scores.items()]
    yield Table("Turing series", ["Series", "Covering", "F1"], rows)
