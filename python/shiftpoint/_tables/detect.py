"""Detection over a whole series."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

from shiftpoint._core.detector import Detector, require_detector, run_detector
from shiftpoint._core.errors import BadValueError, OptionError
from shiftpoint._core.options import checked, options_of
from shiftpoint._core.result import Result
from shiftpoint._core.shared_options import Direction, MinSize, Period
from shiftpoint._detectors.bags.detector import BagDetector, bag_method, detect_in_bags
from shiftpoint._detectors.bags.sequence import Bags, refuse_table_options
from shiftpoint._tables.arrangement import Arrangement
from shiftpoint._tables.distribution import joint_changes
from shiftpoint._tables.exclusions import Exclude
from shiftpoint._tables.lazy import as_query, running_query, stream
from shiftpoint._tables.monitor import Monitor
from shiftpoint._tables.preparation import Preparation
from shiftpoint._tables.segmenter import segment
from shiftpoint._tables.slips import question_categories
from shiftpoint._tables.sources import Opened, opened, opened_mixed


def detect(
    data: Any,
    *,
    method: Detector | BagDetector | None = None,
    columns: str | Sequence[str] | None = None,
    time: str | None = None,
    by: str | Sequence[str] | None = None,
    missing: Literal["raise", "skip"] = "raise",
    exclude: Exclude | None = None,
    counters: str | Sequence[str] | None = None,
    sensitivity: float = 1.0,
    n_changes: int | None = None,
    period: Period = "auto",
    find: Literal["auto", "level", "shape", "distribution"] = "auto",
    min_size: MinSize | None = None,
    direction: Direction = "both",
    confidence: float | None = None,
) -> Result:
    """Find the changes in a whole series, with nothing to tune.

    By default the series is cut into the segments that describe it in the fewest nats. Each change
    then has a `kind` ("level", "trend", "spread" or "shape"), a `direction`, and a `size` from
    `before` to `after`; its `score` is the nats that it saves. The result also has a table of
    `segments`, the `periods` of the cycles that were allowed for, the rows of `outliers`, and
    `fitted()`, which gives what was expected of each value.

    Args:
        data: A NumPy array, a polars, pandas or Arrow table or column, a list, or the path of a
            file, whose time, keys and columns are then chosen as by `sp.read`. A LazyFrame or a
            Parquet file is streamed through `method`, and then no scores are kept.
            For a `BagDetector`, a sequence of bags; it is the default for those of `sp.bags.split`.
        method: A streaming detector to use instead. A clone of it runs, so it is left as it is.
        columns: The table's columns to watch; if not given, all that hold numbers.
        time: The table's column of times, which each change then carries as `time`; if not given,
            a pandas index of times. Trends are lines in time, and cycles follow the clock,
            also that of Unix times. Rows that share a time are repeats of one observation.
        by: The columns that tell several series apart. Each is searched alone, and `index` counts
            its own rows. Scores stay in the order of the table's rows.
        missing: "skip" passes over rows with NaN, null or infinity. Indices still count them.
            The default method and `Auto` pass over a gap in its own column alone.
        exclude: Rows that teach nothing and raise nothing, such as holidays and maintenance: a
            date, a span `(first, last)` with both ends included, the name of a boolean column, or
            a list of these. Indices still count them.
        counters: The columns that only count up. Their rate is watched, through resets: by the
            second, by the unit of a numeric time, or else by the row.
        sensitivity: Above 1 finds more changes, and below 1 fewer; from 0.01 to 100.
        n_changes: The number of changes to find in each series: the best so many, or fewer if it
            has no more to offer. `min_size` and `direction` then choose among them.
        period: The cycles to allow for, as rows or spans of time. "auto" takes those that the data
            shows, and None takes none. Each is used only if its repeats predict each other.
        find: "level" seeks changes of level, trend and spread, "shape" those of pattern, and "auto"
            the first, with the second in waveforms. "distribution" seeks any change in how the
            rows are distributed, with text and booleans as categories, and names the `columns`
            that differ most. Changes of shape and of distribution have no direction or size.
        min_size: The least size to report, in the data's units or as a share such as "5%". A
            smaller change still ends a segment.
        direction: Whether to report only rises, only falls, or both.
        confidence: A level such as 0.95, for intervals of each change's row and size. They are
            `index_low` to `index_high`, with times `time_low` to `time_high`, and `size_low` to
            `size_high`. Each also gains its size as a `percent` of `before`, and a `p_value`.

    Examples:
        >>> import numpy as np
        >>> noise = np.random.default_rng(0).normal(size=400)
        >>> result = detect(noise + np.repeat([0, 5], 200))
        >>> result.changes.select("index", "kind", "direction").rows()
        [(200, 'level', 'up')]
    """
    search: dict[str, Any] = {
        "n_changes": n_changes,
        "period": period,
        "find": find,
        "min_size": min_size,
        "direction": direction,
        "confidence": confidence,
    }
    if isinstance(method, BagDetector) or isinstance(data, Bags):
        checked(detect, missing=missing, sensitivity=sensitivity)
        _refuse_unless_default(search)
        refuse_table_options(columns=columns, time=time, by=by, exclude=exclude, counters=counters)
        return detect_in_bags(bag_method(method, sensitivity), data, skip=missing == "skip")
    checked(detect, missing=missing, find=find)
    given = Opened(data, columns, time, by)
    if find == "distribution":
        data, columns, time, by = opened_mixed(given, missing, ordered=True)
    else:
        data, columns, time, by = given = opened(given, missing, method is not None)
        if method is None and columns is None and find == "auto":
            question_categories(data, [time, *given.keys])
    return detect_table(
        data,
        method=method,
        columns=columns,
        time=time,
        by=by,
        missing=missing,
        exclude=exclude,
        counters=counters,
        sensitivity=sensitivity,
        **search,
    )


def detect_table(
    frame: Any,
    *,
    method: Detector | None,
    columns: str | Sequence[str] | None,
    time: str | None,
    by: str | Sequence[str] | None,
    missing: str,
    exclude: Exclude | None = None,
    counters: str | Sequence[str] | None = None,
    batch_rows: int | None = None,
    on_progress: Callable[[int], object] = int,
    **search: Any,
) -> Result:
    """`detect`, with a say in batching, and a function that is told of each count of rows done."""
    checked(detect, missing=missing)
    options = checked(detect, **search)
    if method is not None:
        _refuse_unless_default(search)
    detector = None if method is None else require_detector("method", method)
    preparation = Preparation.of(exclude, counters, time, by)
    if (query := as_query(frame)) is not None:
        with running_query():
            if detector is not None:
                table = {"columns": columns, "time": time, "by": by, "missing": missing}
                monitor = Monitor(detector, **table, **preparation.options, max_keys=10**9)  # type: ignore[arg-type]
                return stream(query, monitor)
            frame = query.collect()
    if options.get("find") == "distribution":
        others: dict[str, Any] = {
            name: search[name]
            for name in ("period", "min_size", "direction", "confidence")
            if name in search
        }
        _refuse_unless_default(others, 'does not go with find="distribution"; leave it out')
        result = joint_changes(
            Opened(frame, columns, time, by), preparation, options, missing == "skip"
        )
        on_progress(len(result.scores))
        return result
    selection, skip = preparation.whole(frame, columns, time, by, missing == "skip")
    if detector is None:
        result = segment(selection, options, skip)
        on_progress(selection.batch.rows)
        return result
    gaps = skip and detector._takes_gaps()
    rows = Arrangement(selection, skip and not gaps, timed=detector._reads_clock())
    try:
        if by is None:
            return rows.read_back(run_detector(detector, rows.batch, batch_rows, on_progress, gaps))
        result = Result(*detector.clone()._detect_groups(rows.batch.for_core, rows.edges, gaps))
    except BadValueError as error:
        raise rows.explain(error) from None
    on_progress(rows.batch.rows)
    return rows.read_back(result)


def _refuse_unless_default(
    search: dict[str, Any],
    reason: str = "is for the default method; give a detector its own options",
) -> None:
    defaults = checked(detect, **{name: options_of(detect)[name].default for name in search})
    for name, value in checked(detect, **search).items():
        if value != defaults[name]:
            if name == "confidence" and "default method" in reason:
                reason = "is for the default method; give the result to sp.confidence"
            raise OptionError(f"{name} {reason}")
