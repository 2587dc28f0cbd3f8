"""Trials on real series, which score a detector as someone on call would judge it.

A `Find` gets one series, with `value` and perhaps `time`, and gives (index, detected_at) pairs.
Each trial takes `part`, a slice of its series: `slice(0, None, 2)` is one half of them.

The series and their labels are public: round-trip times from Shao, Rougier, Paris, Devienne and
Viste (2017); telemetry from Lavin and Ahmad's NAB (2015) and Microsoft's cloud monitoring dataset;
web metrics from Zhang and others' AnoTransfer (2022); and shapes from Ermshaus, Schäfer and Leser's
segmentation benchmark (2023); and the Turing series from van den Burg and Williams (2020).
"""

import json
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl

import shiftpoint as sp
from benches.data import data_path

Find = Callable[[pl.DataFrame], Iterable[tuple[int, int]]]

ALL = slice(None)
MARGIN = 5
"""Rows within which a report counts for a marked change."""
NEAR = 10
"""Rows within which a report counts for a planted step or an incident."""
WEEK_SECONDS = 7 * 86_400


def each(name: str, part: slice = ALL) -> Iterator[tuple[pl.DataFrame, np.ndarray]]:
    """The series of one source, each with its labels."""
    table = pl.read_parquet(data_path(f"field/{name}.parquet"))
    for frame in table.partition_by("series", maintain_order=True)[part]:
        yield frame.drop("series", "label"), frame["label"].to_numpy()


def with_shiftpoint(method: sp.Detector | None = None, **options: Any) -> Find:
    """`sp.detect`, with the times where there are any."""

    def find(frame: pl.DataFrame) -> list[tuple[int, int]]:
        time = "time" if "time" in frame.columns else None
        with warnings.catch_warnings():
            # Some series are counters, and are scored as they were published.
            warnings.filterwarnings("ignore", ".*only count up")
            changes = sp.detect(frame, method=method, time=time, **options).changes
        return changes.select("index", "detected_at").rows()

    return find


def _pairs(found: Iterable[tuple[int, int]]) -> np.ndarray:
    return np.array(list(found), np.int64).reshape(-1, 2)


def f1(points: list[int], truth: np.ndarray) -> float:
    """Each true change in turn takes the nearest point within `MARGIN`."""
    total, hits = len(points) + len(truth), 0
    for row in truth:
        if near := [(abs(point - row), point) for point in points if abs(point - row) <= MARGIN]:
            points.remove(min(near)[1])
            hits += 1
    return 2 * hits / total if total else 1.0


def latency(find: Find, part: slice = ALL) -> dict[str, float]:
    """Mean F1 against the changes that the data's authors marked."""
    scores = [
        f1(_pairs(find(frame))[:, 0].tolist(), np.flatnonzero(label))
        for frame, label in each("latency", part)
    ]
    return {"f1": float(np.mean(scores))}


def shapes(find: Find, part: slice = ALL) -> dict[str, float]:
    """Mean covering of the true segments."""
    scores = [
        sp.metrics.covering([np.flatnonzero(label).tolist()], _pairs(find(frame))[:, 0], len(label))
        for frame, label in each("shapes", part)
    ]
    return {"covering": float(np.mean(scores))}


def turing_scores(find: Find) -> dict[str, tuple[float, float]]:
    """Covering and F1 of each Turing series, against its annotators. Gaps are filled from above."""
    scores = {}
    for name, truth in json.loads(data_path("tcpd/annotations.json").read_text()).items():
        if (path := data_path("tcpd") / f"{name}.json").exists():
            columns = [column["raw"] for column in json.loads(path.read_text())["series"]]
            frame = pl.DataFrame(np.array(columns, float).T).fill_nan(None)
            points = _pairs(find(frame.fill_null(strategy="forward")))[:, 0]
            covering = sp.metrics.covering(truth, points, len(frame))
            scores[name] = covering, sp.metrics.f1(truth, points)
    return scores


def turing(find: Find, part: slice = ALL) -> dict[str, float]:
    """The means over the twelve that have one column and no gap, as published figures are."""
    scores = turing_scores(find)
    del scores["run_log"], scores["uk_coal_employ"]
    return dict(zip(("covering", "f1"), np.mean(list(scores.values())[part], axis=0), strict=True))


def stability(
    find: Find, names: Iterable[str] = ("latency", "telemetry", "web", "shapes")
) -> float:
    """The share of changes that stay within `MARGIN` when the first `NEAR` rows are dropped."""
    stay = []
    for frame, _ in (one for name in names for one in each(name)):
        whole, later = _pairs(find(frame))[:, 0], _pairs(find(frame[NEAR:]))[:, 0] + NEAR
        stay += [(abs(later - row) <= MARGIN).any() for row in whole[whole > NEAR + MARGIN]]
    return float(np.mean(stay))


def _usual_spread(frame: pl.DataFrame, calm: np.ndarray) -> float:
    """Of calm rows about their median, or about that of their time of day if that is less."""
    value, rows = pl.col("value"), frame.filter(calm)
    slot = pl.col("time").dt.hour().cast(pl.Int32) * 4 + pl.col("time").dt.minute() // 15
    rests = rows.select(flat=value - value.median(), daily=value - value.median().over(slot))
    spread = min(np.ptp(np.quantile(rest, [0.05, 0.95])) / 3.29 for rest in rests)
    return spread or rows["value"].std() or 1.0


def calm_rows(label: np.ndarray) -> np.ndarray:
    """Whether each row is far from every incident."""
    return np.convolve(label, np.ones(2 * NEAR + 1), "same") == 0


def calm_weeks(frame: pl.DataFrame, calm: np.ndarray) -> float:
    """The time that the calm rows cover."""
    return (frame["time"][-1] - frame["time"][0]).total_seconds() / WEEK_SECONDS * calm.mean()


def incidents(label: np.ndarray) -> list[tuple[int, int]]:
    """For each incident of 10 rows or more, the first and last row at which an alarm counts."""
    spans = np.flatnonzero(np.diff(np.r_[0, label, 0])).reshape(-1, 2)
    return [(start - NEAR, end + NEAR) for start, end in spans if end - start >= 10]


def planting(frame: pl.DataFrame, calm: np.ndarray) -> tuple[np.ndarray, float]:
    """The rows at which a step may be planted, and its size."""
    rows = np.flatnonzero(calm)
    rows = rows[(rows >= 0.5 * len(calm)) & (rows < 0.85 * len(calm))]
    return rows, 4 * _usual_spread(frame, calm)


def _on_call(find: Find, name: str, plants: int, part: slice) -> dict[str, float]:
    alarms, planted, delays, echoes, caught = [], [], [], [], []
    random = np.random.default_rng(0)
    for frame, label in each(name, part):
        calm, usual = calm_rows(label), _pairs(find(frame))[:, 0]
        alarms.append(calm[usual].sum() / calm_weeks(frame, calm))
        caught += [((usual >= low) & (usual <= high)).any() for low, high in incidents(label)]
        rows, size = planting(frame, calm)
        for number, row in enumerate(random.choice(rows, plants) if len(rows) else []):
            step = (-1) ** number * size * (np.arange(len(calm)) >= row)
            found = _pairs(find(frame.with_columns(pl.col("value") + step)))
            hits = found[abs(found[:, 0] - row) <= NEAR]
            planted.append(len(hits) > 0)
            delays += (hits[:1, 1] - row).tolist()
            echoes.append(max(0, len(found) - len(hits[:1]) - len(usual)))
    seen = {"alarms": alarms, "planted": planted, "echoes": echoes, "incidents": caught}
    means = {key: float(np.mean(values or [np.nan])) for key, values in seen.items()}
    return means | {"delay": float(np.median(delays or [np.inf]))}


def telemetry(find: Find, part: slice = ALL, plants: int = 4) -> dict[str, float]:
    """Quiet and keen at once, on metrics of servers, services and sensors.

    Returns:
        alarms: A series a week, outside the labelled incidents. Some are real but unlabelled, so
            0 is not the ideal.
        planted: The share found of lasting steps of four usual spreads, each added at a calm row
            of the second half.
        delay: The median rows from such a step to its report. It means nothing for a method that
            sees the whole series.
        echoes: The further alarms that such a step adds.
        incidents: The share of labelled incidents of 10 rows or more that get an alarm.
    """
    return _on_call(find, "telemetry", plants, part)


def web(find: Find, part: slice = ALL, plants: int = 2) -> dict[str, float]:
    """The same, on long series by the minute with strong daily cycles."""
    return _on_call(find, "web", plants, part)
