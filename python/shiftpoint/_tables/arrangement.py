"""Lining up a table's rows for a search that knows only numbers, and reading its answer back."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core import unpooled
from shiftpoint._core.batches import Floats
from shiftpoint._core.clock import wall_clock
from shiftpoint._core.errors import BadValueError, DataError
from shiftpoint._core.result import Result, Source
from shiftpoint._tables.selection import Selection, with_labels


class Arrangement:
    """Each key's rows together, in their order, less any with gaps.

    Attributes:
        batch: The rows so lined up; if `timed`, with the clock of the time column.
        edges: Where each key begins in the batch, and then the end.
    """

    def __init__(self, selection: Selection, skip: bool, timed: bool = False) -> None:
        self._selection = selection
        self._rows: NDArray[np.intp] | None = None
        """The table's row behind each of the batch's, unless they are the same."""
        self._indices: NDArray[np.intp] | None = None
        """The same rows, counted within their keys."""
        batch, time, keys = selection
        edges = np.array([0, batch.rows])
        if keys is not None:
            self._rows, edges = _group(keys)
            self._indices = np.arange(batch.rows) - np.repeat(edges[:-1], np.diff(edges))
        if time is not None:
            self._require_in_order(time, edges)
            batch = batch._replace(clock=wall_clock(time)) if timed else batch
        if skip and not (complete := _complete(selection)).all():
            kept = np.flatnonzero(complete if self._rows is None else complete[self._rows])
            self._rows = kept if self._rows is None else self._rows[kept]
            self._indices = kept if self._indices is None else self._indices[kept]
            edges = np.searchsorted(kept, edges)
        self.batch = batch if self._rows is None else batch.take(self._rows)
        self.edges: list[int] = edges.tolist()

    def _require_in_order(self, time: pl.Series, edges: NDArray[np.intp]) -> None:
        if not (time.dtype.is_temporal() or time.dtype.is_numeric()):
            return  # Text is only a label.
        ordered = time if self._rows is None else time.gather(self._rows)
        ordered = unpooled.without_nan(ordered) if ordered.dtype.is_float() else ordered
        if not ordered.has_nulls() and ordered.is_sorted():
            return
        known = np.flatnonzero(ordered.is_not_null().to_numpy())
        ordered = ordered.drop_nulls()
        falls = np.flatnonzero((ordered[1:] < ordered[:-1]).to_numpy()) + 1
        earlier, later = (np.searchsorted(edges, known[at], "right") for at in (falls - 1, falls))
        if len(rows := self.in_table(known[falls[earlier == later]])):
            row = int(rows.min())
            cure = "sort the rows, or tell several series apart with by"
            raise DataError(f"row {row}, column {time.name!r} goes back to {time[row]}; {cure}")

    def in_table(self, positions: NDArray[np.intp]) -> NDArray[np.intp]:
        """The table's rows behind some of the batch's."""
        return positions if self._rows is None else self._rows[positions]

    def explain(self, error: BadValueError) -> BadValueError:
        """An error about the batch, as one about the table."""
        row = int(self.in_table(np.array(error.row)))
        return self.batch.named(BadValueError(row, error.column, error.problem))

    def read_back(self, result: Result) -> Result:
        """A result about the batch, as one about the table."""
        batch, time, keys = self._selection
        changes = self.changes_in_table(result.changes)
        labelled = Result(changes, self.scattered(result.scores), 0, result.threshold)
        if result.segments is not None:
            last_rows = result.segments["end"].to_numpy() - 1
            by_last_row = unpooled.with_columns(result.segments, end=last_rows)
            segments = self._labelled(by_last_row, "start", "end")
            labelled.segments = unpooled.with_columns(segments, end=segments["end"].to_numpy() + 1)
        labelled._source = Source(
            tuple(batch.names) or None,
            None if time is None else time.name,
            None if keys is None else tuple(keys.columns),
        )
        return labelled

    def changes_in_table(self, changes: pl.DataFrame) -> pl.DataFrame:
        """Changes in the batch, as changes in the table. Any intervals stay the last columns."""
        names, time = changes.columns, self._selection.time
        if "index_low" not in names:
            return self._labelled(changes, "index", "detected_at")
        own, bounds = names[: names.index("index_low")], ["index_low", "index_high"]
        if time is not None:
            times = (time.gather(self.in_table(changes[name].to_numpy())) for name in bounds)
            changes = changes.hstack(list(map(pl.Series.alias, times, ["time_low", "time_high"])))
        table = self._labelled(changes, "index", *{"detected_at"} & set(names), *bounds)
        order = [*own, *table.columns[changes.width :], *changes.columns[len(own) :]]
        return pl.DataFrame([table[name] for name in order])

    def arranged(self, values: NDArray[Any]) -> NDArray[Any]:
        """A value for each of the table's rows, in the batch's order."""
        return values if self._rows is None else values[self._rows]

    def scattered(self, values: Floats) -> Floats:
        """The inverse of `arranged`, with NaN for the rows that were skipped."""
        if self._rows is None:
            return values
        by_row = np.full(self._selection.batch.rows, np.nan)
        by_row[self._rows] = values
        return by_row

    def _labelled(self, table: pl.DataFrame, *positions: str) -> pl.DataFrame:
        batch, time, keys = self._selection
        rows = self.in_table(table[positions[0]].to_numpy())
        if (indices := self._indices) is not None:
            within = {name: indices[table[name].to_numpy()].astype(np.int64) for name in positions}
            table = unpooled.with_columns(table, **within)
        times = None if time is None else time.gather(rows)
        return with_labels(
            table, batch.names, times, None if keys is None else unpooled.gather(keys, rows)
        )


def _group(keys: pl.DataFrame) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The rows in order of their keys, and where each key begins among them."""
    if any(kind.is_nested() or kind.is_object() for kind in keys.dtypes):
        raise DataError("keys must be plain values, such as text or whole numbers; cast them")
    ranks = [unpooled.ranks(column) for column in keys]
    rows = np.lexsort(ranks[::-1])
    is_new = np.any([(ordered := each[rows])[1:] != ordered[:-1] for each in ranks], axis=0)
    return rows, np.unique(np.r_[0, np.flatnonzero(is_new) + 1, len(rows)])


def _complete(selection: Selection) -> NDArray[np.bool_]:
    complete = np.ones(selection.batch.rows, bool)
    for column in selection.batch.columns():
        complete &= np.isfinite(column)
    return complete
