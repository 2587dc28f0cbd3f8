"""The figure of a result: signal, score and metachanges on one time axis."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.errors import DataError, OptionTypeError
from shiftpoint._core.result import Result
from shiftpoint._core.text import printable
from shiftpoint._plotting.bags import plot_bags
from shiftpoint._plotting.panels import (
    CHANGE,
    GUIDE,
    METACHANGE,
    SIGNAL,
    add_legend,
    draw_line,
    horizontal_axis,
    label,
    mark,
    stacked_panels,
)
from shiftpoint._plotting.shapes import Signal, add_patterns
from shiftpoint._tables.selection import Selection, select
from shiftpoint._tables.sources import reopened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PANELS = 8


def plot(
    data: Any,
    result: Result,
    *,
    columns: str | Sequence[str] | None = None,
    time: str | None = None,
    title: str | None = None,
) -> "Figure":
    """Draw the signal with its changes, segments, score and metachanges, and return the figure.

    Needs the "plot" extra. Of many columns or keys, the eight that changed most often are drawn.
    Where a pattern changed, a strip below shows a typical one from each segment.

    Args:
        data: The series from its first row, as it was given to the detector.
        result: From `detect`, or from a detector; `Result.concat` joins several updates.
        columns: The table's columns to draw; those that `detect` read if not given.
        time: The table's column for the horizontal axis; that of `detect` if not given.
        title: A heading for the figure.
    """
    if not isinstance(result, Result):
        raise OptionTypeError(f"result must be a Result, not {type(result).__name__}")
    if hasattr(result, "bags"):
        return plot_bags(data, result, title, columns=columns, time=time)
    selection = select(*reopened(data, result._source, columns, time))
    _require_rows(selection.batch.rows, result.offset + len(result.scores), result.changes)
    # The result numbers the columns that were searched, which may not be those asked for.
    numbered = columns is None
    if selection.keys is not None:
        return _plot_keys(selection, selection.keys, result, numbered, title)

    batch, changes = selection.batch, result.changes
    drawn = _top_columns(changes if numbered else pl.DataFrame(), len(batch.columns()))
    has_scores = result.segments is None and len(result.scores) > 0
    figure, panels = stacked_panels(len(drawn) + has_scores + ("mci" in changes), title)
    x = horizontal_axis(panels[-1], selection.time, batch.rows)
    for panel, column in zip(panels, drawn, strict=False):
        draw_line(panel, x, batch.columns()[column], SIGNAL)
        label(panel, _names(selection)[column])
        mark(panel, x[result.points], CHANGE, "change", width=0.8)
        if numbered and result.segments is not None:
            _draw_segments(panel, x, result.segments.filter(column=column))
    if has_scores:
        _draw_scores(panels[len(drawn)], x, result)
    if "mci" in changes:
        _draw_metachanges(panels, x, changes)
    if numbered:
        shown = zip(panels, drawn, strict=False)
        add_patterns(figure, [Signal(on, x, batch.columns()[at], changes, at) for on, at in shown])
    add_legend(figure, panels)
    return figure


def _plot_keys(
    selection: Selection, keys: pl.DataFrame, result: Result, numbered: bool, title: str | None
) -> "Figure":
    """A panel for each key, with the column of it that changed most often."""
    by = keys.columns
    busiest = result.changes.group_by(by, maintain_order=True).agg(pl.len().alias("score"))
    busiest = busiest.sort("score", descending=True, maintain_order=True).select(by)
    drawn = pl.concat([busiest, keys], how="vertical_relaxed").unique(maintain_order=True)
    figure, panels = stacked_panels(min(max(len(drawn), 1), _MAX_PANELS), title)
    places = horizontal_axis(panels[-1], selection.time, len(keys))
    is_timed = panels[-1].get_xlabel() != "row"
    shown = []
    for panel, key in zip(panels, drawn.iter_rows(), strict=False):
        is_own = pl.all_horizontal(
            pl.selectors.by_name(name).eq_missing(part) for name, part in zip(by, key, strict=True)
        )
        rows, changes = keys.select(is_own).to_series().arg_true(), result.changes.filter(is_own)
        _require_rows(len(rows), 0, changes)
        x = places[rows] if is_timed else places[: len(rows)]
        signals = selection.batch.columns()
        (column,) = _top_columns(changes if numbered else pl.DataFrame(), len(signals), limit=1)
        draw_line(panel, x, signals[column][rows], SIGNAL)
        label(panel, _names(selection)[column])
        name = ", ".join(f"{name} = {part}" for name, part in zip(by, key, strict=True))
        panel.set_title(f"{printable(name):.100}", loc="left", fontsize="medium", parse_math=False)
        mark(panel, x[changes["index"]], CHANGE, "change", width=0.8)
        if numbered and result.segments is not None:
            _draw_segments(panel, x, result.segments.filter(is_own, column=column))
            shown.append(Signal(panel, x, signals[column][rows], changes, column))
    add_patterns(figure, shown)
    add_legend(figure, panels)
    return figure


def _require_rows(rows: int, scored: int, changes: pl.DataFrame) -> None:
    if (covered := max(scored, changes["index"].to_numpy().max(initial=-1) + 1)) > rows:
        raise DataError(
            f"the result covers {covered} rows, but the data has {rows}; "
            "give the whole series, from its first row"
        )


def _names(selection: Selection) -> Sequence[str]:
    width = len(selection.batch.columns())
    return selection.batch.names or [
        f"column {at}" if width > 1 else "value" for at in range(width)
    ]


def _top_columns(changes: pl.DataFrame, width: int, limit: int = _MAX_PANELS) -> list[int]:
    blamed = changes["column"].to_numpy() if "column" in changes.columns else np.empty(0, int)
    counts = np.bincount(blamed, minlength=width)[:width]
    return sorted(np.argsort(-counts, kind="stable")[:limit].tolist())


def _draw_segments(panel: "Axes", x: NDArray[Any], segments: pl.DataFrame) -> None:
    """One line for all segments, broken by a NaN after each."""
    start, end, mean, slope = (
        segments[name].to_numpy() for name in ("start", "end", "mean", "slope")
    )
    rise = slope * (end - 1 - start) / 2
    rows = np.column_stack([start, end - 1, end - 1]).ravel()
    levels = np.column_stack([mean - rise, mean + rise, mean * np.nan]).ravel()
    panel.plot(x[rows], levels, color="black", linewidth=1.4, label="segment")


def _draw_scores(panel: "Axes", x: NDArray[Any], result: Result) -> None:
    # Some methods score only every so many rows.
    scored = np.flatnonzero(~np.isnan(result.scores))
    draw_line(panel, x[result.offset + scored], result.scores[scored], GUIDE)
    if len(result.points):
        panel.plot(x[result.points], result.changes["score"], "o", color=CHANGE, markersize=3.5)
    if result.threshold is not None:
        panel.axhline(result.threshold, color="#009e73", linestyle="--", label="threshold")
    label(panel, "score")


def _draw_metachanges(panels: list["Axes"], x: NDArray[Any], changes: pl.DataFrame) -> None:
    panel = panels[-1]
    panel.plot(x[changes["index"]], changes["mci"], ".-", color=GUIDE, linewidth=0.7)
    defined = changes["mci"].drop_nans().to_numpy()
    if len(defined) and 0 < 100 * defined.min() < defined.max():
        panel.set_yscale("log")
    label(panel, "MCI (nats)")
    flagged = changes.filter("metachange")
    if len(flagged):
        at = x[flagged["index"]]
        panel.plot(at, flagged["mci"], "D", color=METACHANGE, markersize=5, label="metachange")
        top = panels[0].get_xaxis_transform()
        panels[0].plot(at, np.ones(len(at)), "D", color=METACHANGE, transform=top, clip_on=False)
