"""What detection returns."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint import _native
from shiftpoint._core.batches import Batch, Floats
from shiftpoint._core.errors import DataError
from shiftpoint._core.fitted import fitted_table
from shiftpoint._core.text import as_table


class Change(SimpleNamespace):
    """One change, from `push`. Its attributes are the columns of `Result.changes`."""

    index: int
    detected_at: int
    score: float


class Source(NamedTuple):
    """Which of a table's columns a result came from."""

    columns: tuple[str, ...] | None = None
    time: str | None = None
    by: tuple[str, ...] | None = None


class Removed(NamedTuple):
    """What the segmenter took out of a table before it looked for changes."""

    periods: tuple[float | datetime.timedelta, ...] = ()
    cycles: Mapping[int, Floats] = {}
    """For each column that has any, their sum at each of the table's rows."""
    outliers: NDArray[np.int64] = np.empty((0, 2), np.int64)
    """The row and column of each."""
    expected: Sequence[Floats] = ()
    """For each column, what its segments and cycles expect at each of the table's rows."""
    values: Batch | None = None
    """A copy of what they were fitted to."""
    time: pl.Series | None = None
    keys: pl.DataFrame | None = None


_NO_SOURCE = Source()
_NOTHING_REMOVED = Removed()


class Result:
    """The changes and scores that some rows settled.

    Attributes:
        scores: The scores of rows `offset`, `offset + 1`, ...; NaN where undefined. Over all
            updates and the flush there is exactly one for each row.
        offset: The row that the first score belongs to.
        threshold: The score that a change had to exceed, or None if the method has none.
    """

    __slots__ = ("_changes", "_removed", "_segments", "_source", "offset", "scores", "threshold")

    def __init__(
        self,
        changes: pl.DataFrame | _native.Changes | _native.Found,
        scores: Floats,
        offset: int = 0,
        threshold: float | None = None,
    ) -> None:
        self._changes = changes
        self._removed = _NOTHING_REMOVED
        self._source = _NO_SOURCE
        self.scores = scores
        self.offset = offset
        self.threshold = threshold
        self._segments: pl.DataFrame | _native.Found | None = None

    @property
    def changes(self) -> pl.DataFrame:
        """One row a change: `index`, `detected_at`, `score`, then the method's own columns.

        `index` is the first row of the new regime, and `detected_at` the row that settled it.
        """
        if isinstance(self._changes, _native.Changes):
            self._changes = _as_frame(self._changes)
        elif isinstance(self._changes, _native.Found):
            self._changes = pl.DataFrame(self._changes.changes())
        return self._changes

    @property
    def points(self) -> NDArray[np.int64]:
        """The `index` of each change."""
        if isinstance(self._changes, pl.DataFrame):
            return self._changes["index"].to_numpy(writable=True)
        return self._changes.points()

    @property
    def segments(self) -> pl.DataFrame | None:
        """From the default `detect`, a row for each segment and column. Otherwise None.

        The columns are `start`, `end` (the row after its last), `model`, `mean`, `slope` and `std`.
        """
        if isinstance(self._segments, _native.Found):
            self._segments = pl.DataFrame(self._segments.segments())
        return self._segments

    @segments.setter
    def segments(self, segments: pl.DataFrame | None) -> None:
        self._segments = segments

    def fitted(self) -> pl.DataFrame:
        """What the default `detect` expected: a row for each value, column after column.

        `index` and `column` say which value, as in `changes`. `expected` is its segment's level,
        line or curve, with any cycles, and `residual` is the value less that. `segment` counts
        from 0 in each key, and `outlier` says whether the value was set aside. A gap has nulls.
        """
        removed = self._removed
        if removed.values is None or self.segments is None:
            raise DataError(
                "only a result of the default method has a fit; call detect without one"
            )
        selection = removed.values, removed.time, removed.keys
        return fitted_table(*selection, removed.expected, removed.outliers, self.segments)

    @property
    def periods(self) -> list[float | datetime.timedelta]:
        """The cycles that the segmenter allowed for, in any column or key, shortest first.

        Each is a timedelta if it followed the clock, and otherwise a number of rows.
        """
        return list(self._removed.periods)

    @property
    def outliers(self) -> NDArray[np.int64]:
        """The rows in which the segmenter set a value aside. Under `by`, rows of the table."""
        return np.unique(self._removed.outliers[:, 0])

    @classmethod
    def concat(cls, results: Iterable["Result"]) -> "Result":
        """Join the results of consecutive calls to one detector."""
        parts = list(results) if np.iterable(results) else []
        if not parts or not all(isinstance(part, Result) for part in parts):
            raise DataError("concat needs one or more results of update() or flush()")
        end = parts[0].offset
        for part in parts:
            if part.offset != end:
                raise DataError(
                    f"scores end at row {end} and go on at row {part.offset}; give the results "
                    "of one detector, in order, with none left out"
                )
            end += len(part.scores)
        changes = [part.changes for part in parts if part._count] or [parts[0].changes]
        return parts[0]._joined(parts, pl.concat(changes, rechunk=True))

    @classmethod
    def _joined(cls, parts: Sequence["Result"], changes: pl.DataFrame) -> "Result":
        scores = np.concatenate([part.scores for part in parts])
        joined = cls(changes, scores, parts[0].offset, parts[-1].threshold)
        joined._source = parts[-1]._source
        return joined

    @property
    def _count(self) -> int:
        return len(self.points if isinstance(self._changes, _native.Found) else self._changes)

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        slots = {name: getattr(self, name) for name in Result.__slots__ if name != "_segments"}
        return None, slots | {"_changes": self.changes, "segments": self.segments}

    def __setstate__(self, state: tuple[dict[str, Any] | None, dict[str, Any]]) -> None:
        # A pickle may be older than a slot.
        for name, value in ({"_removed": _NOTHING_REMOVED} | (state[0] or {}) | state[1]).items():
            setattr(self, name, value)

    def _heading(self) -> str:
        rows = f"{len(self.scores):,} scores from row {self.offset:,}"
        return f"Result: {self._count:,} change(s), {rows}"

    def __repr__(self) -> str:
        return f"{self._heading()}\n{as_table(self.changes)}"

    def _repr_html_(self) -> str:
        return f"<p>{self._heading()}</p>{self.changes._repr_html_()}"


_EMPTY_FRAMES: dict[tuple[str, ...], pl.DataFrame] = {}


def _as_frame(changes: _native.Changes) -> pl.DataFrame:
    if len(changes):
        return pl.DataFrame(changes.table())
    # Most batches settle nothing, and a new frame would take longer than scoring them.
    names = changes.field_names()
    if names not in _EMPTY_FRAMES:
        _EMPTY_FRAMES[names] = pl.DataFrame(changes.table())
    return _EMPTY_FRAMES[names].clone()
