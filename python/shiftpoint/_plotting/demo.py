"""The demo's figure: a metric with its changes in words, above a stream with metachanges."""

from typing import TYPE_CHECKING

import polars as pl

from shiftpoint._core.batches import Floats
from shiftpoint._core.result import Result
from shiftpoint._plotting.panels import (
    CHANGE,
    SIGNAL,
    add_legend,
    draw_line,
    horizontal_axis,
    label,
    mark,
    stacked_panels,
)
from shiftpoint._plotting.series import draw_result
from shiftpoint._tables.selection import select

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_demo(
    metric: pl.DataFrame, captions: dict[int, str], swings: Floats, result: Result
) -> "Figure":
    """`captions` has the words for the row of each change in `metric`."""
    figure, (top, *others) = stacked_panels(4, None, share=False)
    top.get_gridspec().set_height_ratios([2.4, 1, 1, 1])  # type: ignore[union-attr]
    _draw_metric(top, metric, captions)
    for panel in others[:-1]:
        panel.sharex(others[-1])
        panel.tick_params(labelbottom=False)
    draw_result(others, select(swings, None, None, None), result, [0])
    titles = "Auto: a live metric, with nothing tuned", "MCD: changes, and changes of changes"
    for panel, title in zip((top, others[0]), titles, strict=True):
        panel.set_title(title, loc="left", fontweight="bold", pad=10)
    add_legend(figure, others)
    return figure


def _draw_metric(panel: "Axes", metric: pl.DataFrame, captions: dict[int, str]) -> None:
    x = horizontal_axis(panel, metric["time"], len(metric))
    panel.set_xlabel("")
    draw_line(panel, x, metric["latency"].to_numpy(), SIGNAL)
    label(panel, "latency (ms)")
    mark(panel, x[list(captions)], CHANGE, "change", width=0.8)
    low, high = panel.get_ylim()
    panel.set_ylim(low, high + 0.25 * (high - low))
    for number, (row, caption) in enumerate(captions.items()):
        offset = 7, -12 - 13 * (number % 3)
        panel.annotate(
            caption, (x[row], 1), offset, ("data", "axes fraction"), "offset points", color=CHANGE
        )
