"""Every streaming detector at its defaults on the same streams, beside a fixed schedule."""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import shiftpoint as sp
from benches.report import Table
from benches.timing import rounded
from shiftpoint._core.detector import METHODS
from shiftpoint._core.options import options_of

MARGIN = 50
"""How many rows from a true change a reported one may lie."""
SEGMENTS = 300, 700
"""The range of the rows between changes."""
BAG = 20
"""Consecutive rows that make a bag, for a detector of bags."""


class Stream(NamedTuple):
    name: str
    values: np.ndarray
    changes: np.ndarray


class Alarms(NamedTuple):
    index: np.ndarray
    detected_at: np.ndarray
    seconds: float | None = None


Run = Callable[[np.ndarray], Alarms | None]


def streams(changes: int, quiet_rows: int) -> tuple[list[Stream], list[Stream]]:
    """Streams that switch between two regimes at the same rows, and streams that never change."""
    random = np.random.default_rng(0)
    lengths = random.integers(*SEGMENTS, changes + 1)
    second = np.repeat(np.arange(changes + 1) % 2, lengths).astype(bool)
    a, b = random.normal(size=(2, len(second)))
    shifting = {
        "Mean, 1 sd": a + second,
        "Mean, 3 sd": a + 3 * second,
        "Spread": a * np.where(second, 3, 1),
        "Correlation": np.c_[a, np.where(second, -0.8, 0.8) * a + 0.6 * b],
        "Frequency": np.sin(np.where(second, 1.3, 0.5).cumsum()) + 0.3 * a,
    }
    noise = random.normal(size=quiet_rows)
    quiet = {
        "Gaussian": noise,
        "heavy tails": random.standard_t(5, quiet_rows),
        "AR(0.5)": np.convolve(noise, 0.5 ** np.arange(50))[:quiet_rows],
    }
    points = lengths.cumsum()[:-1]
    return (
        [Stream(name, values, points) for name, values in shifting.items()],
        [Stream(name, values, points[:0]) for name, values in quiet.items()],
    )


def at_defaults(kind: type[sp.Detector]) -> Run:
    """Runs a detector on one thread. Gives None for columns that it does not take."""
    detector = kind(**({"threads": 1} if "threads" in options_of(kind.__init__) else {}))
    size = BAG if kind is sp.BagDetector else 1

    def run(values: np.ndarray) -> Alarms | None:
        bags = range(0, len(values) - size + 1, size)
        batch = values if size == 1 else [values[start : start + size] for start in bags]
        stream, started = detector.clone(), time.process_time()
        try:
            results = stream.update(batch), stream.flush()
        except (sp.DataError, sp.OptionError):
            if values.ndim == 1:
                raise
            return None
        seconds = time.process_time() - started
        found = sp.Result.concat(results)
        last_rows = (found.changes["detected_at"].to_numpy() + 1) * size - 1
        return Alarms(found.points * size, last_rows, seconds)

    return run


def schedule(values: np.ndarray) -> Alarms:
    """Fires as often as changes come, without a look at the data."""
    period = sum(SEGMENTS) // 2
    rows = np.arange(period, len(values), period)
    return Alarms(rows, rows)


def judge(stream: Stream, alarms: Alarms | None) -> str:
    """The F1, and in brackets the median rows from a change that was found to its report.

    `sp.metrics.f1` counts row 0 as a hit, which would give a silent detector some credit.
    """
    if alarms is None:
        return "n/a"
    near = np.abs(alarms.index - stream.changes[:, None]) <= MARGIN
    hit = near.any(axis=1)
    if not hit.any():
        return "0.00"
    delays = alarms.detected_at[near[hit].argmax(axis=1)] - stream.changes[hit]
    f1 = 2 * hit.sum() / (len(stream.changes) + len(alarms.index))
    return f"{f1:.2f} ({np.median(delays):.0f})"


def row(name: str, run: Run, shifting: list[Stream], quiet: list[Stream]) -> list[str]:
    cells = [name, *(judge(stream, run(stream.values)) for stream in shifting)]
    runs = [run(stream.values) for stream in quiet]
    rows = len(quiet[0].values)
    cells += [rounded(len(alarms.index) * 1e5 / rows) for alarms in runs]
    seconds = [alarms.seconds for alarms in runs]
    return [*cells, "" if None in seconds else rounded(rows / max(np.median(seconds), 1e-9))]


def tables(quick: bool) -> Iterator[Table]:
    shifting, quiet = streams(1, 500) if quick else streams(40, 50_000)
    # MCD reports the changes of whichever detector it wraps.
    kinds = [kind for kind in (*METHODS.values(), sp.BagDetector) if kind is not sp.MCD]
    runs = {kind.__name__: at_defaults(kind) for kind in kinds}
    runs["Fixed schedule"] = schedule
    yield Table(
        f"Detectors at their defaults: F1 within {MARGIN} rows (median delay in rows) over "
        f"{len(shifting[0].changes)} changes, and false alarms in 100,000 rows",
        [
            "Detector",
            *(stream.name for stream in shifting),
            *(f"False: {stream.name}" for stream in quiet),
            "Rows/s",
        ],
        [row(name, run, shifting, quiet) for name, run in runs.items()],
    )
