"""The figure of a result: signal, score and metachanges on one time axis."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._batches import Floats
from shiftpoint._errors import DataError, OptionTypeError, import_extra
from shiftpoint._result import Result
from shiftpoint._tables import select

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIGNAL, CHANGE, METACHANGE, GUIDE = "#0072b2", "#d55e00", "#7b3294", "#444444"
_MOST_PANELS = 8
_MOST_POINTS = 8000


def plot(
    data: Any,
    result: Result,
    *,
    columns: str | Sequence[str] | None = None,
    time: str | None = None,
    title: str | None = None,
) -> "Figure":
    """Draw the signal, score, threshold, changes and metachanges, and return the figure.

    Needs the "plot" extra. Of many columns, the eight that changed most often are drawn.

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
        from shiftpoint.bags._plot import plot_bags  # It is built from the parts in this module.

        return plot_bags(data, result, title, columns=columns, time=time)
    shown = result._source.columns if columns is None else columns
    batch, times = select(data, shown, result._source.time if time is None else time)[:2]
    covered = max(result.offset + len(result.scores), result.points.max(initial=-1) + 1)
    if covered > batch.rows:
        raise DataError(
            f"the result covers {covered} rows, but the data has {batch.rows}; "
            "give the whole series, from its first row"
        )
    signals = batch.columns()
    names = batch.names or [
        f"column {at}" if signals[1:] else "value" for at in range(len(signals))
    ]
    drawn = _most_changed(result.changes if columns is None else pl.DataFrame(), len(signals))
    has_metachanges = "mci" in result.changes.columns
    figure, panels = stacked_panels(len(drawn) + 1 + has_metachanges, title)

    x = _horizontal_axis(panels[-1], times, batch.rows)
    for panel, column in zip(panels, drawn, strict=False):
        draw_line(panel, x, signals[column], SIGNAL)
        label(panel, names[column])
        _mark(panel, x[result.points], CHANGE, "change", width=0.8)
    _draw_scores(panels[len(drawn)], x, result)
    if has_metachanges:
        _draw_metachanges(panels, x, result.changes)
    add_legend(figure, panels)
    return figure


def stacked_panels(count: int, title: str | None) -> tuple["Figure", list["Axes"]]:
    """A figure of panels that share their horizontal axis."""
    pyplot = import_extra("matplotlib.pyplot", "plot")
    size = (11, 1.2 + count * (1.8 if count <= 4 else 1.1))
    figure, grid = pyplot.subplots(
        count, sharex=True, squeeze=False, figsize=size, layout="constrained"
    )
    if title is not None:
        figure.suptitle(str(title), parse_math=False)
    for panel in grid[:, 0]:
        panel.spines[["top", "right"]].set_visible(False)
        panel.margins(x=0.005)
    figure.align_ylabels()
    return figure, list(grid[:, 0])


def label(panel: "Axes", text: str) -> None:
    """Name a panel. A user's dollar signs are text, not mathematics."""
    panel.set_ylabel(text if len(text) <= 18 else f"{text[:17]}…", parse_math=False)


def add_legend(figure: "Figure", panels: list["Axes"]) -> None:
    """One legend under all panels, each entry once."""
    entries = {}
    for panel in panels:
        handles, names = panel.get_legend_handles_labels()
        entries.update(zip(names, handles, strict=True))
    if entries:
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=len(entries), frameon=False
        )


def draw_line(panel: "Axes", x: NDArray[Any], y: Floats, color: str) -> None:
    """Draw a series; a long one by the least and greatest value of each stretch."""
    if len(y) > _MOST_POINTS:
        starts = np.linspace(0, len(y), _MOST_POINTS // 2, endpoint=False).astype(int)
        x = np.repeat(x[starts], 2)
        y = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]).ravel()
    panel.plot(x, y, color=color, linewidth=0.7)


def _most_changed(changes: pl.DataFrame, width: int) -> list[int]:
    blamed = changes["column"].to_numpy() if "column" in changes.columns else np.empty(0, int)
    counts = np.bincount(blamed, minlength=width)[:width]
    return sorted(np.argsort(-counts, kind="stable")[:_MOST_PANELS].tolist())


def _horizontal_axis(panel: "Axes", time: pl.Series | None, rows: int) -> NDArray[Any]:
    if time is None or not (time.dtype in (pl.Date, pl.Datetime) or time.dtype.is_numeric()):
        panel.set_xlabel("row")
        panel.xaxis.set_major_formatter("{x:,.0f}")
        return np.arange(rows)
    zone = getattr(time.dtype, "time_zone", None)
    panel.set_xlabel(f"{time.name} ({zone})" if zone else time.name, parse_math=False)
    if time.dtype.is_numeric():
        return time.cast(pl.Float64).to_numpy()
    dates = import_extra("matplotlib.dates", "plot")
    locator = dates.AutoDateLocator(tz=zone)
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    return time.to_numpy()


def _mark(panel: "Axes", x: NDArray[Any], color: str, name: str, width: float) -> None:
    if len(x):
        across = panel.get_xaxis_transform()
        panel.vlines(x, 0, 1, transform=across, colors=color, linewidth=width, label=name)


def _draw_scores(panel: "Axes", x: NDArray[Any], result: Result) -> None:
    draw_line(panel, x[result.offset :][: len(result.scores)], result.scores, GUIDE)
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
