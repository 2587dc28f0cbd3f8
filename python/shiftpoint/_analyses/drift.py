"""Drift in the columns of a table."""

import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._analyses.periods import Periods, period_starts, periods_of
from shiftpoint._analyses.summaries import summary
from shiftpoint._core.batches import named_columns
from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import checked, listed
from shiftpoint._core.result import Result
from shiftpoint._plotting.drift import MAX_PANELS, Comparison, compared, plot_drift
from shiftpoint._tables.mixed import Column, encoded, mixed_columns, with_reasons
from shiftpoint._tables.selection import as_names, column_of
from shiftpoint._tables.slips import warn
from shiftpoint._tables.sources import Opened, opened_mixed
from shiftpoint.bags._split import Period, as_table, named_column

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHANGES = {
    "index": pl.Int64,
    "detected_at": pl.Int64,
    "score": pl.Float64,
    "column": pl.Int64,
    "column_name": pl.String,
    "summary": pl.String,
}


class DriftResult(Result):
    """A `Result` whose `index` counts periods. Its `scores` are each period's greatest distance.

    Attributes:
        distances: A row for each column and period: `index`, `time`, `column_name`, and the earth
            mover's `distance`, from 0 to 1, from the reference or else from the column's periods
            before its first change. It is null for a period that was passed over.
        left_out: The columns that were not watched, and why.
    """

    __slots__ = ("_comparisons", "distances", "left_out")
    _comparisons: list[Comparison]
    distances: pl.DataFrame
    left_out: dict[str, str]

    def plot(self, *, title: str | None = None) -> "Figure":
        """Draw the strongest changes: the distances, and the distributions before and after."""
        return plot_drift(self.distances, self._comparisons, title)

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        _, slots = super().__getstate__()
        return None, slots | {name: getattr(self, name) for name in DriftResult.__slots__}

    def _heading(self) -> str:
        return f"Drift: {len(self.changes):,} change(s) in {len(self.scores):,} periods"


def drift(
    data: Any,
    *,
    every: Period,
    reference: Any = None,
    columns: str | Sequence[str] | None = None,
    time: str | None = None,
    by: str | Sequence[str] | None = None,
    missing: Literal["raise", "skip"] = "raise",
    sensitivity: float = 1.0,
) -> DriftResult:
    """Find when the distribution of each column moved, and say how.

    Numbers, categories and the share of nulls are watched. A change must stand out from how much
    like periods usually differ. Each has `index`, the first period after it; that period's `time`;
    `column_name`; a `summary` in words; and a `score` in nats.

    Args:
        data: A polars, pandas or Arrow table, or the path of a file. Rows may be in any order.
        every: The length of a period, such as "1h", "1d" or "1w". For times that are plain
            numbers, a number. A period with no rows is not counted.
        reference: A table or file with the same columns, such as a model's training data. A column
            that moves away from it is reported too, however slowly it moves.
        columns: The columns to watch; if not given, all but times and identifiers.
        time: The column of times; if not given, the table's one column of dates.
        by: The columns that tell several tables apart. Each is searched alone.
        missing: "skip" passes over rows with no time. Other nulls are data.
        sensitivity: Above 1 finds more changes, and below 1 fewer; from 0.01 to 100.

    Examples:
        >>> plans = ["free", "free", "free", "pro"] * 1000 + ["free", "pro"] * 2000
        >>> table = pl.DataFrame({"day": np.arange(8000) // 400, "plan": plans})
        >>> drift(table, time="day", every=1).changes.select("index", "summary").rows()
        [(10, '`plan`: `pro` from 25% to 50%')]
    """
    checked(drift, missing=missing, sensitivity=sensitivity)
    if every is None:
        raise OptionError('every must be the length of a period, as in every="1d"')
    given = Opened(data, columns, time, by)
    lenient = "skip" if missing == "skip" else None
    data, columns, time, by = opened_mixed(given, lenient, ordered=False, counts=_is_number(every))
    data, keys = as_table(data), [] if by is None else as_names("by", by)
    starts = period_starts(data, time, every, skip=missing == "skip")
    watched, left_out = mixed_columns(data, columns, [starts.name, *keys])
    if reference is not None:
        if isinstance(reference, str | os.PathLike):
            reference = opened_mixed(
                Opened(reference, None, None, None), lenient, ordered=False
            ).data
        reference = _reference_columns(as_table(reference), watched, columns is None, left_out)
        watched = [column for column in watched if column.name in reference]
    if left_out:
        warn(f"left out {with_reasons(left_out)}; name the columns to watch in columns")

    times, groups = column_of(data, starts.name), list(_groups(data, keys))
    search = _Search(len(watched) * len(groups), sensitivity)
    for key, rows in groups:
        periods = periods_of(starts[rows], times[rows])
        search.add(periods, [column[rows] for column in watched], reference, key)
    return search.result(left_out)


def _is_number(every: Period) -> bool:
    return isinstance(every, int | float)


def _reference_columns(
    reference: Any, watched: list[pl.Series], may_lack: bool, left_out: dict[str, str]
) -> pl.DataFrame:
    present = {name for name, _ in named_columns(reference) or ()}
    names = [column.name for column in watched if column.name in present]
    lacking = [column.name for column in watched if column.name not in present]
    if not names or (lacking and not may_lack):
        raise DataError(f"the reference lacks {listed(lacking)}; give it the data's columns")
    left_out.update(dict.fromkeys(lacking, "not in the reference"))
    frame = pl.DataFrame(mixed_columns(reference, names, ())[0])
    if frame.is_empty():
        raise DataError("the reference has no rows; give the table to measure against")
    for column in (column for column in watched if column.name in present):
        old = frame[column.name]
        if old.count() and column.count() and old.dtype.is_numeric() != column.dtype.is_numeric():
            raise DataError(
                f"column {column.name!r} holds numbers in one table and text in the other; "
                "give it one type in the data and the reference"
            )
    return frame


def _groups(data: Any, keys: list[str]) -> Iterator[tuple[pl.DataFrame, Any]]:
    """Each key as a frame of one row, and its rows."""
    if taken := {*_CHANGES, "time", "distance"} & set(keys):
        raise OptionError(f"the result has a column {taken.pop()!r} of its own; rename the key")
    frame = pl.DataFrame([named_column(data, "by", key) for key in keys])
    if frame.is_empty():
        yield frame, slice(None)
        return
    for *_, rows in frame.with_row_index("index").group_by(keys).agg("index").sort(keys).rows():
        yield frame[rows[0]], rows


class _Search:
    """Gathers the changes, distances and pictures of each key."""

    def __init__(self, columns: int, sensitivity: float) -> None:
        self._options = columns, sensitivity
        self._changes: list[pl.DataFrame] = []
        self._distances: list[pl.DataFrame] = []
        self._scores: list[np.ndarray] = []
        self._comparisons: list[Comparison] = []

    def add(
        self,
        periods: Periods,
        watched: list[pl.Series],
        reference: pl.DataFrame | None,
        key: pl.DataFrame,
    ) -> None:
        count, changes, distances = len(periods.starts), [], []
        if reference is not None:
            last = np.full(len(reference), count, np.uint32)
            periods = periods._replace(of_rows=np.concatenate([periods.of_rows, last]))
        for number, series in enumerate(watched):
            column = encoded(series if reference is None else _joined(series, reference))
            categories = None if column.categories is None else len(column.categories)
            found, own = _native.column_drift(
                column.values, categories, *periods[1:], reference is not None, *self._options
            )
            distances.append(own)
            for index, nats, text in self._described(found, column, periods, key):
                changes.append((index, count - 1, nats, number, column.name, text))
        frame = pl.DataFrame(sorted(changes), _CHANGES, orient="row")
        self._changes.append(_labelled(frame, periods, key))
        names = pl.Series([column.name for column in watched])
        long = {
            "index": np.tile(np.arange(count), len(watched)),
            "column_name": names.gather(np.repeat(np.arange(len(watched)), count)),
            "distance": pl.Series(np.concatenate(distances)).fill_nan(None),
        }
        self._distances.append(_labelled(pl.DataFrame(long), periods, key))
        self._scores.append(np.fmax.reduce(distances))

    def _described(
        self,
        found: list[tuple[int, float, bool, str, float]],
        column: Column,
        periods: Periods,
        key: pl.DataFrame,
    ) -> Iterator[tuple[int, float, str]]:
        count = len(periods.starts)
        edges = [0, *(change[0] for change in found), count]
        for at, (index, nats, from_reference, aspect, edge) in enumerate(found):
            spans = (
                (count, count + 1) if from_reference else edges[at : at + 2],
                edges[at + 1 : at + 3],
            )
            before, after = (
                column.values[(start <= periods.of_rows) & (periods.of_rows < end)]
                for start, end in spans
            )
            text = f"`{column.name}`: {summary(aspect, edge, column.categories, before, after)}"
            text += ", against the reference" if from_reference else ""
            if sum(other.score >= nats for other in self._comparisons) < MAX_PANELS:
                place = {"column_name": column.name, **(key.to_dicts() or [{}])[0]}
                self._comparisons.append(
                    Comparison(
                        nats, index, place, text, *compared(column.categories, before, after)
                    )
                )
            yield index, nats, text

    def result(self, left_out: dict[str, str]) -> DriftResult:
        result = DriftResult(pl.concat(self._changes), np.concatenate(self._scores))
        result.distances, result.left_out = pl.concat(self._distances), left_out
        result._comparisons = sorted(self._comparisons, key=lambda one: -one.score)[:MAX_PANELS]
        return result


def _joined(column: pl.Series, reference: pl.DataFrame) -> pl.Series:
    both = column, reference[column.name]
    is_text = any(part.dtype == pl.String and part.count() for part in both)
    return pl.concat([part.cast(pl.String if is_text else pl.Float64) for part in both])


def _labelled(frame: pl.DataFrame, periods: Periods, key: pl.DataFrame) -> pl.DataFrame:
    time = periods.starts.gather(frame["index"]).alias("time")
    return frame.hstack([time, *(column.gather([0] * len(frame)) for column in key)])
