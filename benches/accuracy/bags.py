"""BagDetector on the paper's synthetic streams, on Enron's e-mail and on HASC's accelerometers."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np
import polars as pl

import shiftpoint as sp
from benches.data import data_path
from benches.hasc import Recording, recordings
from benches.report import Table

SCORES = ("kl", "lr")


def enron_features() -> dict[str, sp.bags.Bags]:
    """The weeks that the paper studies."""
    edges = pl.read_csv(data_path("enron_edges.csv"), try_parse_dates=True)
    weeks = pl.col("time").is_between(datetime(2000, 7, 3), datetime(2002, 6, 3), closed="left")
    return sp.bags.bipartite_features(
        edges.filter(weeks), source="sender", target="receiver", every="1w"
    )


def hasc_f1(recording: Recording, detector: sp.BagDetector) -> float:
    seconds = recording.seconds - recording.seconds[0]
    table = pl.DataFrame(recording.xyz).with_columns(second=seconds)
    bags = sp.bags.split(table, time="second", every=1)
    truth = np.searchsorted(bags.labels, seconds[recording.changes], side="right") - 1
    return sp.metrics.f1(truth, sp.detect(bags, method=detector).points, margin=2)


def tally(points: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """For each true change whether one was found within a bag of it, and then the other finds."""
    near = np.abs(points[:, None] - truth) <= 1
    return np.r_[near.any(axis=0), (~near.any(axis=1)).sum()]


def _gaussians(seeds: int) -> Table:
    rows = []
    for name, make in [
        ("Figure 1", sp.datasets.mixture_bags),
        *(
            (f"Section 5.1, dataset {n}", lambda seed, n=n: sp.datasets.gaussian_bags(n, seed=seed))
            for n in range(1, 6)
        ),
    ]:
        streams, cells = [make(seed=seed) for seed in range(seeds)], [name]
        for score in SCORES:
            detector = sp.BagDetector(score=score)
            counts = sum(
                tally(sp.detect(s.bags, method=detector).points, s.changes) for s in streams
            )
            true = seeds * len(streams[0].changes)
            cells += [f"{counts[:-1].sum()} of {true}" if true else "no change", str(counts[-1])]
        rows.append(cells)
    headers = ["Stream", "kl: found", "kl: false", "lr: found", "lr: false"]
    return Table(f"Changes found within one bag, over {seeds} seeds", headers, rows)


def _quiet(bags: int) -> Table:
    rows = []
    for size, width in (1, 1), (50, 1), (50, 2):
        noise = np.random.default_rng(0).normal(size=(bags, size, width))
        results = [sp.detect(noise, method=sp.BagDetector(score=score)) for score in SCORES]
        rows.append([f"{size} by {width}", *(f"{r.bags['alarm'].mean():.2%}" for r in results)])
    return Table(f"Alarms among {bags:,} unchanging Gaussian bags", ["Bags", *SCORES], rows)


def _graphs(nodes: int) -> Table:
    cells: dict[str, list[str]] = {}
    for dataset in range(1, 5):
        graphs = sp.datasets.bipartite_graphs(dataset, nodes=nodes)
        for name, bags in sp.bags.bipartite_features(
            graphs.edges, weight="weight", by="graph"
        ).items():
            *found, false = tally(sp.detect(bags, method=sp.BagDetector()).points, graphs.changes)
            marks = "".join("x" if hit else "." for hit in found)
            cells.setdefault(name, []).append(f"`{marks}`" + (f" +{false}" if false else ""))
    title = "Section 5.3: the six changes in order (x found, . missed), and false ones"
    headers = ["Feature", *(f"Dataset {dataset}" for dataset in range(1, 5))]
    return Table(title, headers, [[f"`{name}`", *row] for name, row in cells.items()])


def _enron() -> Table:
    rows = []
    for name, bags in enron_features().items():
        weeks = sp.detect(bags, method=sp.BagDetector(test=3)).changes["label"].dt.date()
        rows.append([f"`{name}`", ", ".join(map(str, weeks))])
    return Table("Enron by week, reference 5, test 3", ["Feature", "Weeks of changes"], rows)


def _hasc() -> Table:
    rows, all_recordings = [], list(recordings())
    for signature in "kmeans", "kmedoids", "histogram", "whole":
        scores = [hasc_f1(one, sp.BagDetector(signature=signature)) for one in all_recordings]
        rows.append([signature, *(f"{score:.2f}" for score in [*scores, np.mean(scores)])])
    headers = ["Signature", *(one.name for one in all_recordings), "Mean"]
    return Table("HASC in one-second bags: F1 at margin 2", headers, rows)


def tables(quick: bool) -> Iterator[Table]:
    yield _gaussians(2 if quick else 20)
    yield _quiet(200 if quick else 20_000)
    yield _graphs(20 if quick else 200)
    yield _enron()
    yield _hasc()
