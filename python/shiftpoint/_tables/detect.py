"""Detection over a whole series."""

import json
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._core.detector import Detector, require_detector, run_detector
from shiftpoint._core.errors import BadValueError, OptionError
from shiftpoint._core.options import checked
from shiftpoint._core.result import Result
from shiftpoint._detectors.bags.detector import BagDetector, bag_method, detect_in_bags
from shiftpoint._detectors.bags.sequence import Bags, refuse_table_options
from shiftpoint._tables.arrangement import Arrangement
from shiftpoint._tables.lazy import as_query, running_query, stream
from shiftpoint._tables.monitor import Monitor
from shiftpoint._tables.selection import select
from shiftpoint._tables.sources import Opened, opened


def detect(
    data: Any,
    *,
    method: Detector | BagDetector | None = None,
    columns: str | Sequence[str] | None = None,
    time: str | None = None,
    by: str | Sequence[str] | None = None,
    missing: Literal["raise", "skip"] = "raise",
    sensitivity: float = 1.0,
    find: Literal["auto", "level", "shape"] = "auto",
) -> Result:
    """Find the changes in a whole series, with nothing to tune.

    By default the series is cut into the segments that describe it in the fewest nats. Each change
    then has a `kind` ("level", "trend", "spread" or "shape"), a `direction` and a `size`; its
    `score` is the nats that it saves; and the result has a table of `segments`.

    Args:
        data: A NumPy array, a polars, pandas or Arrow table or column, a list, or the path of a
            file, whose time, keys and columns are then chosen as by `sp.read`. A LazyFrame or a
            Parquet file is streamed through `method`, and then no scores are kept.
            For a `BagDetector`, a sequence of bags; it is the default for those of `sp.bags.split`.
        method: A streaming detector to use instead. A clone of it runs, so it is left as it is.
        columns: The table's columns to watch; if not given, all that hold numbers.
        time: The table's column of times, which each change then carries as `time`; if not given,
            a pandas index of times.
        by: The columns that tell several series apart. Each is searched alone, and `index` counts
            its own rows. Scores stay in the order of the table's rows.
        missing: "skip" passes over rows with NaN, null or infinity. Indices still count them.
        sensitivity: Above 1 finds more changes, and below 1 fewer; from 0.01 to 100.
        find: "level" seeks changes of level, trend and spread, "shape" those of pattern, and "auto"
            the first, with the second in waveforms. A change of shape has no direction or size.

    Example:
        >>> noise = np.random.default_rng(0).normal(size=400)
        >>> result = detect(noise + np.repeat([0, 5], 200))
        >>> result.changes.select("index", "kind", "direction").rows()
        [(200, 'level', 'up')]
    """
    if isinstance(method, BagDetector) or isinstance(data, Bags):
        checked(detect, missing=missing, sensitivity=sensitivity)
        _refuse_find(find)
        refuse_table_options(columns=columns, time=time, by=by)
        return detect_in_bags(bag_method(method, sensitivity), data, skip=missing == "skip")
    checked(detect, missing=missing)
    data, columns, time, by = opened(Opened(data, columns, time, by), missing, method is not None)
    return detect_table(
        data,
        method=method,
        columns=columns,
        time=time,
        by=by,
        missing=missing,
        sensitivity=sensitivity,
        find=find,
    )


def detect_table(
    frame: Any,
    *,
    method: Detector | None,
    columns: str | Sequence[str] | None,
    time: str | None,
    by: str | Sequence[str] | None,
    missing: str,
    sensitivity: float = 1.0,
    find: str = "auto",
    batch_rows: int | None = None,
    on_progress: Callable[[int], object] = int,
) -> Result:
    """`detect`, with a say in batching, and a function that is told of each count of rows done."""
    sensitivity = checked(detect, missing=missing, sensitivity=sensitivity, find=find)[
        "sensitivity"
    ]
    if method is not None:
        _refuse_find(find)
    if method is not None and sensitivity != 1:
        raise OptionError("sensitivity is for the default method; give a detector its own options")
    detector = None if method is None else require_detector("method", method)
    if (query := as_query(frame)) is not None:
        with running_query():
            if detector is not None:
                table = {"columns": columns, "time": time, "by": by, "missing": missing}
                return stream(query, Monitor(detector, **table, max_keys=10**9))  # type: ignore[arg-type]
            frame = query.collect()
    timed = detector is not None and detector._reads_clock()
    rows = Arrangement(select(frame, columns, time, by), skip=missing == "skip", timed=timed)
    try:
        if detector is not None and by is None:
            return rows.read_back(run_detector(detector, rows.batch, batch_rows, on_progress))
        if detector is None:
            result = _segment(rows, sensitivity, find)
        else:
            result = Result(*detector.clone()._detect_groups(rows.batch.for_core, rows.edges))
    except BadValueError as error:
        raise rows.explain(error) from None
    on_progress(rows.batch.rows)
    return rows.read_back(result)


def _refuse_find(find: str) -> None:
    if checked(detect, find=find)["find"] != "auto":
        raise OptionError("find is for the default method; leave it out, or give no method")


def _segment(rows: Arrangement, sensitivity: float, find: str) -> Result:
    values, edges = rows.batch.values, rows.edges
    changes, segments, _ = _native.segment(values, edges, sensitivity, find=json.dumps(find))
    result = Result(pl.DataFrame(changes), np.full(rows.batch.rows, np.nan))
    result.scores[result.points] = result.changes["score"]
    result.segments = pl.DataFrame(segments)
    return result
