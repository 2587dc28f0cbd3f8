"""One column's panel: its values and changes, and what the segmenter fitted and set aside."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.errors import DataError
from shiftpoint._core.result import Removed
from shiftpoint._plotting.panels import CHANGE, CYCLE, GUIDE, SIGNAL, draw_line, label, mark, shade
from shiftpoint._plotting.shapes import Signal
from shiftpoint._tables.selection import Selection

MAX_PANELS = 8
_MAX_MARKS = 2000
_CURVE_POINTS = 100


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
    if "index_low" in signal.changes:
        bounds = signal.changes["index_low", "index_high"].to_numpy()
        shade(signal.panel, signal.x[bounds[bounds[:, 0] < bounds[:, 1]]], CHANGE, "interval")


def draw_fit(signal: Signal, segments: pl.DataFrame, removed: Removed, rows: NDArray[Any]) -> None:
    """Draw the segments, cycle and outliers of a signal that is these `rows` of the table."""
    panel, x, values, _, column = signal
    cycle = removed.cycles[column][rows] if column in removed.cycles else np.zeros(len(rows))
    own, fitted = segments.filter(column=column), np.full(len(rows), np.nan)
    if removed.expected:
        known = rows < len(removed.expected[column])
        fitted[known] = removed.expected[column][rows[known]]
    else:  # A result that an earlier version pickled.
        for start, end, mean in own.select("start", "end", "mean").drop_nulls().iter_rows():
            fitted[start:end] = mean + cycle[start:end] - np.nanmean(cycle[start:end])
    if np.nan_to_num(cycle).any():
        draw_line(panel, x, fitted, CYCLE, "fitted cycle")
    levels, places, ends = fitted - cycle, [], []
    for start, end in own.select("start", "end").iter_rows():
        if len(seen := start + np.flatnonzero(np.isfinite(levels[start:end]))):
            # One line draws all segments, broken by a NaN after each.
            places += [*seen[: -1 : -(-len(seen) // _CURVE_POINTS)], seen[-1], seen[-1]]
            ends.append(len(places) - 1)
    heights = levels[places]
    heights[ends] = np.nan
    panel.plot(x[places], heights, color="black", linewidth=1.4, label="segment")
    aside = np.flatnonzero(np.isin(rows, removed.outliers[removed.outliers[:, 1] == column, 0]))
    if len(aside):
        shown = aside[:: -(-len(aside) // _MAX_MARKS)]
        panel.plot(x[shown], values[shown], "x", color=GUIDE, markersize=3.5, label="outlier")


def _names(selection: Selection) -> Sequence[str]:
    width = len(selection.batch.columns())
    return selection.batch.names or [
        f"column {at}" if width > 1 else "value" for at in range(width)
    ]
