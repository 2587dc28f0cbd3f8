"""The figure of a result: signal, score and metachanges on one time axis."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.errors import OptionTypeError
from shiftpoint._core.result import Result, Source
from shiftpoint._plotting.bags import plot_bags
from shiftpoint._plotting.keys import plot_keys
from shiftpoint._plotting.panels import (
    CHANGE,
    GUIDE,
    METACHANGE,
    add_legend,
    draw_line,
    horizontal_axis,
    label,
    stacked_panels,
)
from shiftpoint._plotting.shapes import Signal, add_patterns
from shiftpoint._plotting.signals import draw_fit, draw_signal, require_rows, top_columns
from shiftpoint._tables.selection import Selection, select
from shiftpoint._tables.sources import reopened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(
    data: Any,
    result: Result | pl.DataFrame,
    *,
    columns: str | Sequence[str] | None = None,
    time: str | None = None,
    title: str | None = None,
) -> "Figure":
    """Draw the signal with its changes, segments, score and metachanges, and return the figure.

    Needs the "plot" extra. Of many columns, the eight that changed most often are drawn.
    Many keys get an overview of all changes, above the five that changed most often.
    Where a pattern changed, a strip below shows a typical one from each segment.

    Args:
        data: The series from its first row, as it was given to the detector.
        result: From `detect`, or from a detector; `Result.concat` joins several updates.
            Or the frame that `confidence` gives. Intervals are shaded.
        columns: The table's columns to draw; those that `detect` read if not given.
        time: The table's column for the horizontal axis; that of `detect` if not given.
        title: A heading for the figure.
    """
    if isinstance(result, pl.DataFrame) and {"after", "index_low"} <= set(result.columns):
        result = _as_result(result)
    if not isinstance(result, Result):
        raise OptionTypeError(f"result must be a Result, not {type(result).__name__}")
    if hasattr(result, "bags"):
        return plot_bags(data, result, title, columns=columns, time=time)
    is_mixed = result.segments is not None and "columns" in result.changes
    selection = select(*reopened(data, result._source, columns, time, is_mixed))
    require_rows(selection.batch.rows, result.offset + len(result.scores), result.changes)
    # The result numbers the columns that were searched, which may not be those asked for.
    numbered = columns is None
    if selection.keys is not None:
        return plot_keys(selection, selection.keys, result, numbered, title)

    changes = result.changes
    drawn = top_columns(changes if numbered else pl.DataFrame(), len(selection.batch.columns()))
    figure, panels = stacked_panels(len(drawn) + _has_scores(result) + ("mci" in changes), title)
    signals = draw_result(panels, selection, result, drawn)
    if numbered and result.segments is not None:
        rows = np.arange(selection.batch.rows)
        for signal in signals:
            draw_fit(signal, result.segments, result._removed, rows)
        add_patterns(figure, signals)
    add_legend(figure, panels)
    return figure


def _as_result(changes: pl.DataFrame) -> Result:
    """The keys of `confidence` lie between the measures and the intervals."""
    names, result = changes.columns, Result(changes, np.empty(0))
    labels = names[names.index("after") + 1 : names.index("index_low")]
    keys = tuple(name for name in labels if name not in ("column_name", "time"))
    result._source = Source(by=keys or None)
    return result


def draw_result(
    panels: list["Axes"], selection: Selection, result: Result, columns: list[int]
) -> list[Signal]:
    """Fill a panel for each column, and then those of any scores and metachanges."""
    batch, changes = selection.batch, result.changes
    x = horizontal_axis(panels[-1], selection.time, batch.rows)
    shown = zip(panels, columns, strict=False)
    signals = [Signal(panel, x, batch.columns()[at], changes, at) for panel, at in shown]
    for signal in signals:
        draw_signal(signal, selection)
    if _has_scores(result):
        _draw_scores(panels[len(columns)], x, result)
    if "mci" in changes:
        _draw_metachanges(panels, x, changes)
    return signals


def _has_scores(result: Result) -> bool:
    return result.segments is None and len(result.scores) > 0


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
