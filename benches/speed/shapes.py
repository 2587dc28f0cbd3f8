"""`sp.detect` on changes of shape."""

import time
from collections.abc import Iterator

import numpy as np

import shiftpoint as sp
from benches import clasp
from benches.accuracy.segmenter import staircase
from benches.accuracy.shapes import coverings, labelled, points
from benches.agreement import same_values
from benches.timing import Comparison, Contender, Kind, peak_megabytes, race

PEERS: list[str] = []


def ours(name: str, x: np.ndarray, find: str = "shape") -> Contender:
    return Contender(name, lambda: sp.detect(x, find=find).points, len(x))


def beside_claspy(quick: bool) -> Comparison:
    """One pass in processor time, and not five: claspy takes a minute and a half over it."""
    series = labelled(slice(2 if quick else None))
    rows, started = sum(len(data.values) for data in series), time.process_time()
    found = points(series, find="shape")
    speed = rows / (time.process_time() - started)
    peer = clasp.run([data.values for data in series])
    assert coverings(series, found).mean() > coverings(series, peer.points).mean() - 0.05
    work = f"Shapes, {len(series)} labelled series, one pass"
    return Comparison(work, speed, peer.name, rows / peer.seconds, kind=Kind.PEER)


def memory(rows: int) -> float:
    # The series is made in pieces, so that its making does not set the peak.
    setup = (
        f"import numpy as np, shiftpoint as sp; x = np.empty(({rows // 20_000}, 20_000))\n"
        "for seed, part in enumerate(x):\n"
        "    part[:] = sp.datasets.changing_shape(5000, segments=4, seed=seed).values\n"
    )
    searched = peak_megabytes(f"{setup}sp.detect(x.ravel(), find='shape')")
    return (searched - peak_megabytes(setup)) * 2**20 / rows


def compare(quick: bool) -> Iterator[Comparison]:
    rows = 20_000 if quick else 1_000_000
    x = sp.datasets.changing_shape(5000, segments=rows // 5000).values
    yield race(ours("Shapes, 1e6 rows", x), ours("1e5", x[: rows // 10]))
    yield Comparison("Shapes, memory, 1e6 rows", memory(rows), unit="B/row")
    for size, rounds in (2000, 99), (rows // 10, 9):
        steps = staircase(rows)[:size]
        default = ours(f"The default, no waveform, {size:,} rows", steps, "auto")
        yield race(default, ours('`find="level"`', steps, "level"), same_values(), rounds=rounds)
    if clasp.PYTHON:
        yield beside_claspy(quick)
