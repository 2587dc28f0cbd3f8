"""Detection over a whole series."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._batches import Batch
from shiftpoint._detector import Detector, require_detector
from shiftpoint._errors import BadValueError
from shiftpoint._mdl import SMDL
from shiftpoint._options import checked
from shiftpoint._result import Result, Source
from shiftpoint._tables import Selection, require_in_order, select


def detect(
    data: Any,
    *,
    method: Detector | None = None,
    columns: str | Sequence[str] | None = None,
    time: str | None = None,
    missing: Literal["raise", "skip"] = "raise",
) -> Result:
    """Find the changes in a whole series.

    Args:
        data: A NumPy array, a polars, pandas or Arrow table or column, or a list.
        method: A detector. A clone of it runs, so it is left as it is.
        columns: The table's columns to watch; if not given, all that hold numbers.
        time: The table's column of times, which each change then carries as `time`.
        missing: "skip" passes over rows with NaN, null or infinity. Indices still count them.
    """
    checked(detect, missing=missing)
    detector = SMDL() if method is None else require_detector("method", method)
    selection = select(data, columns, time)
    return search_table(selection, lambda batch: run_detector(detector, batch), missing == "skip")


def run_detector(
    detector: Detector,
    batch: Batch,
    batch_rows: int | None = None,
    on_progress: Callable[[int], object] = int,
) -> Result:
    """Run a clone over all rows, `batch_rows` at a time, writing the scores in place."""
    stream, size = detector.clone(), batch_rows or max(batch.rows, 1)
    scores, found, lag = np.empty(batch.rows), [], 0
    for start in range(0, batch.rows, size):
        part = batch.take(slice(start, start + size)) if size < batch.rows else batch
        try:
            changes, skipped, *_ = stream._update(part.values, scores[start : start + size])
        except BadValueError as error:
            raise BadValueError(start + error.row, error.column, error.problem) from None
        found.append(Result(changes, scores[:0]))
        lag += skipped
        on_progress(part.rows)
    changes, tail, _, threshold = stream._flush()
    joined = Result.concat([*found, Result(changes, scores[:0])]).changes
    return Result(joined, np.concatenate([scores[lag:], tail]), 0, threshold)


def search_table(selection: Selection, search: Callable[[Batch], Result], skip: bool) -> Result:
    """Run a search that knows only numbers, and put its result in the table's terms."""
    batch, time = selection
    if time is not None:
        require_in_order(time)
    kept = _complete_rows(batch) if skip else None
    try:
        result = search(batch if kept is None else batch.take(kept))
    except BadValueError as error:
        row = error.row if kept is None else int(kept[error.row])
        raise batch.named(BadValueError(row, error.column, error.problem)) from None

    changes, scores = result.changes, result.scores
    if kept is not None:
        scores = np.full(batch.rows, np.nan)
        scores[kept] = result.scores
        changes = changes.with_columns(
            pl.Series(name, kept[changes[name].to_numpy()], pl.Int64)
            for name in ("index", "detected_at")
        )
    if len(batch.names) > 1 and "column" in changes.columns:
        changes = changes.with_columns(column_name=pl.Series(batch.names).gather(changes["column"]))
    if time is not None:
        changes = changes.with_columns(time=time.gather(changes["index"]))
    labelled = Result(changes, scores, 0, result.threshold)
    labelled._source = Source(tuple(batch.names) or None, None if time is None else time.name)
    return labelled


def _complete_rows(batch: Batch) -> NDArray[np.intp] | None:
    """The numbers of the rows with no gap, or None if that is all of them."""
    complete = np.ones(batch.rows, bool)
    for column in batch.columns():
        complete &= np.isfinite(column)
    return None if complete.all() else np.flatnonzero(complete)
