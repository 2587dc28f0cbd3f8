"""The demo's figure: a metric with its changes in words, above the figure of the metachanges."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import polars as pl

from shiftpoint._plotting.panels import CHANGE, SIGNAL, draw_line, horizontal_axis, label, mark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEIGHT = 2.4
"""Of the metric's panel, in those of the others."""


def add_metric(
    figure: "Figure", time: pl.Series, values: pl.Series, captions: dict[int, str], titles: Sequence[str]
) -> None:
    """Put a panel above those of a figure, with a caption at each of some rows, and title both."""
    others = figure.axes
    grid = figure.add_gridspec(len(others) + 1, 1, height_ratios=[_HEIGHT] + [1] * len(others))
    for place, other in enumerate(others, 1):
        other.set_subplotspec(grid[place])
    figure.set_figheight(figure.get_figheight() + _HEIGHT)
    panel = figure.add_subplot(grid[0])
    panel.spines[["top", "right"]].set_visible(False)
    panel.margins(x=0.005)
    x = horizontal_axis(panel, time, len(time))
    panel.set_xlabel("")
    draw_line(panel, x, values.to_numpy(), SIGNAL)
    label(panel, values.name)
    mark(panel, x[list(captions)], CHANGE, "change", width=0.8)
    low, high = panel.get_ylim()
    panel.set_ylim(low, high + 0.2 * (high - low))
    for number, (row, caption) in enumerate(captions.items()):
        at, offset = (x[row], 1), (4, -12 - 13 * (number % 3))
        panel.annotate(caption, at, offset, panel.get_xaxis_transform(), "offset points", color=CHANGE)
    for titled, title in zip((panel, others[0]), titles, strict=True):
        titled.set_title(title, loc="left", fontweight="bold", pad=10)
