"""Regimes that return."""

import itertools
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint import _native
from shiftpoint._core.errors import BadValueError, OptionError
from shiftpoint._core.options import checked, whole
from shiftpoint._core.text import as_table
from shiftpoint._plotting.regimes import plot_regimes
from shiftpoint._tables.arrangement import Arrangement
from shiftpoint._tables.detect import detect
from shiftpoint._tables.segmenter import segment
from shiftpoint._tables.selection import Selection, select, with_labels
from shiftpoint._tables.sources import Opened, opened

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Regimes:
    """Which regime each row is in.

    Attributes:
        labels: The regime of each of the table's rows, numbered from 0 as they first appear. A row
            that was passed over has -1.
        segments: A row for each stretch of one regime: `start`, `end` (the row after its last),
            `regime`, and any `time` and keys.
        summary: A row for each regime and column: the regime's `segments`, `rows` and `share` of
            all rows, and the column's `mean` and `std` in it.
    """

    def __init__(self, selection: Selection, rows: Arrangement, labels: NDArray[np.int64]) -> None:
        self._selection = selection
        self.labels = np.full(selection.batch.rows, -1)
        self.labels[rows.in_table(np.arange(len(labels)))] = labels
        is_start = np.diff(labels, prepend=-1) != 0
        is_start[[edge for edge in rows.edges if edge < len(labels)]] = True
        starts = np.flatnonzero(is_start)
        last = np.r_[starts[1:], len(labels)][: len(starts)] - 1
        spans = pl.DataFrame({"start": starts, "end": last, "regime": labels[starts]})
        self.segments = rows._labelled(spans, "start", "end").with_columns(pl.col("end") + 1)
        self.summary = _summary(rows, labels, labels[starts])

    @property
    def n_regimes(self) -> int:
        """How many regimes there are."""
        return int(self.labels.max(initial=-1)) + 1

    def plot(self, *, title: str | None = None) -> "Figure":
        """Draw the first eight columns, coloured by regime. Keys follow one another."""
        batch, time, keys = self._selection
        if keys is None:
            return plot_regimes(
                batch, self.labels, None if time is None or time.has_nulls() else time, title
            )
        order = Arrangement(self._selection, skip=False).in_table(np.arange(batch.rows))
        return plot_regimes(batch.take(order), self.labels[order], None, title)

    def __repr__(self) -> str:
        heading = f"Regimes: {self.n_regimes} in {len(self.segments):,} segment(s)"
        return f"{heading}\n{as_table(self.segments)}"


def regimes(
    data: Any,
    *,
    n_regimes: int | None = None,
    columns: str | Sequence[str] | None = None,
    time: str | None = None,
    by: str | Sequence[str] | None = None,
    missing: Literal["raise", "skip"] = "raise",
) -> Regimes:
    """Say which state each row is in, and how many states there are, with nothing to tune.

    A regime is a level, a spread or a pattern of all columns together, and it may return any
    number of times.

    Args:
        data: What `detect` takes: an array, a table, a column, a list, or the path of a file.
        n_regimes: How many regimes there are, if that is known; up to 64.
        columns: The table's columns to use; if not given, all that hold numbers.
        time: The table's column of times, which each segment then carries.
        by: The columns that tell several series apart. They share one set of regimes, and `start`
            and `end` count each one's own rows.
        missing: "skip" passes over rows with NaN, null or infinity.

    Examples:
        >>> load = np.random.default_rng(0).normal(np.repeat([10, 60, 10, 60], 200))
        >>> regimes(load).segments.rows()
        [(0, 200, 0), (200, 400, 1), (400, 600, 0), (600, 800, 1)]
    """
    checked(regimes, missing=missing)
    count = None if n_regimes is None else whole("n_regimes", n_regimes, minimum=1)
    data, columns, time, by = opened(Opened(data, columns, time, by), missing, is_streamed=False)
    return find_regimes(select(data, columns, time, by), count, skip=missing == "skip")


def find_regimes(
    selection: Selection, count: int | None, skip: bool, tuning: dict[str, Any] | None = None
) -> Regimes:
    """`regimes` of chosen columns. `tuning` is for the script that chooses the core's constants."""
    if selection.keys is not None and "regime" in selection.keys.columns:
        raise OptionError("the result has a column 'regime' of its own; rename the key")
    rows = Arrangement(selection, skip)
    options = checked(detect, find="level", period=None)
    steps: list[tuple[int, int]] = []
    for start, end in itertools.pairwise(rows.edges):
        own = Selection(rows.batch.take(slice(start, end)))
        changes = segment(own, options, skip=True).changes
        steps += [(start + row, column) for row, column in changes.select("index", "column").rows()]
    try:
        labels = _native.regime_labels(
            rows.batch.for_core, rows.edges, steps, count, json.dumps(tuning or {})
        )
    except BadValueError as error:
        raise rows.explain(error) from None
    return Regimes(selection, rows, labels)


def _summary(
    rows: Arrangement, labels: NDArray[np.int64], of_segments: NDArray[np.int64]
) -> pl.DataFrame:
    sizes, columns = np.bincount(labels), rows.batch.columns()
    means, deviations = np.zeros((2, len(sizes), len(columns)))
    for at, values in enumerate(columns):
        scale = np.abs(values).max(initial=0) or 1.0  # Squares must not overflow.
        means[:, at] = np.bincount(labels, values / scale) / sizes
        squares = np.bincount(labels, (values / scale - means[labels, at]) ** 2)
        deviations[:, at] = scale * np.sqrt(squares / sizes)
        means[:, at] *= scale
    each = {
        "regime": np.arange(len(sizes)),
        "segments": np.bincount(of_segments),
        "rows": sizes,
        "share": sizes / max(len(labels), 1),
    }
    table = {name: np.repeat(values, len(columns)) for name, values in each.items()}
    table |= {"mean": means.ravel(), "std": deviations.ravel()}
    table["column"] = np.tile(np.arange(len(columns)), len(sizes))
    return with_labels(pl.DataFrame(table), rows.batch.names, None, None)
