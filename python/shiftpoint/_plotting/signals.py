"""One column's panel: its values and changes, and what the segmenter fitted and set aside."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import DataError
from shiftpoint._core.result import Removed
from shiftpoint._plotting.panels import CHANGE, CYCLE, GUIDE, SIGNAL, draw_line, label, mark
from shiftpoint._plotting.shapes import Signal
from shiftpoint._tables.segmenter import elapsed
from shiftpoint._tables.selection import Selection

MAX_PANELS = 8
_MAX_MARKS = 2000


def require_rows(rows: int, scored: int, changes: pl.DataFrame) -> None:
    """Refuse data that is shorter than what a result covers."""
    if (covered := max(scored, changes["index"].to_numpy().max(initial=-1) + 1)) > rows:
        raise DataError(
            f"the result covers {covered} rows, but the data has {rows}; "
            "give the whole series, from its first row"
        )


def top_columns(changes: pl.DataFrame, width: int, limit: int = MAX_PANELS) -> list[int]:
    """Those that changed most often, in the table's order."""
    blamed = changes["column"].to_numpy() if "column" in changes.columns else np.empty(0, int)
    counts = np.bincount(blamed, minlength=width)[:width]
    return sorted(np.argsort(-counts, kind="stable")[:limit].tolist())


def draw_signal(signal: Signal, selection: Selection) -> None:
    """Draw a column's values, name and changes."""
    draw_line(signal.panel, signal.x, signal.values, SIGNAL)
    label(signal.panel, _names(selection)[signal.column])
    mark(signal.panel, signal.x[signal.changes["index"].to_numpy()], CHANGE, "change", width=0.8)


def draw_fit(
    signal: Signal,
    segments: pl.DataFrame,
    removed: Removed,
    selection: Selection,
    rows: NDArray[Any],
) -> None:
    """Draw the segments, cycle and outliers of a signal that is these `rows` of the table."""
    panel, x, values, _, column = signal
    steps = _steps(None if selection.time is None else selection.time.gather(rows), len(rows))
    cycle = removed.cycles[column][rows] if column in removed.cycles else np.zeros(len(rows))
    fitted, ends, levels = np.full(len(rows), np.nan), [], []
    own = segments.filter(column=column).select("start", "end", "mean", "slope")
    for start, end, mean, slope in own.drop_nulls().iter_rows():
        if len(seen := start + np.flatnonzero(np.isfinite(values[start:end]))):
            line = mean - cycle[seen].mean() + slope * (steps[start:end] - steps[seen].mean())
            fitted[start:end] = line + cycle[start:end]
            # One line draws all segments, broken by a NaN after each.
            ends += [start, end - 1, end - 1]
            levels += [line[0], line[-1], np.nan]
    if np.nan_to_num(cycle).any():
        draw_line(panel, x, fitted, CYCLE, "fitted cycle")
    panel.plot(x[ends], levels, color="black", linewidth=1.4, label="segment")
    aside = np.flatnonzero(np.isin(rows, removed.outliers[removed.outliers[:, 1] == column, 0]))
    if len(aside):
        shown = aside[:: -(-len(aside) // _MAX_MARKS)]
        panel.plot(x[shown], values[shown], "x", color=GUIDE, markersize=3.5, label="outlier")


def _steps(time: pl.Series | None, rows: int) -> Floats:
    """Each row's time in usual steps, which is what a segment's slope is per."""
    ticks = None if time is None else elapsed(time)
    if ticks is None or 2 * len(moves := np.diff(ticks)[np.diff(ticks) > 0]) <= rows:
        return np.arange(rows, dtype=float)
    known = np.flatnonzero(np.isfinite(ticks))
    return np.interp(np.arange(rows), known, ticks[known] / np.median(moves))


def _names(selection: Selection) -> Sequence[str]:
    width = len(selection.batch.columns())
    return selection.batch.names or [
        f"column {at}" if width > 1 else "value" for at in range(width)
    ]
