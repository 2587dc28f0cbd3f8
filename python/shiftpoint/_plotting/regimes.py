"""A figure of a series, coloured by regime."""

from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from shiftpoint._core.batches import Batch
from shiftpoint._core.errors import import_extra
from shiftpoint._plotting.panels import (
    GUIDE,
    add_legend,
    draw_line,
    horizontal_axis,
    label,
    stacked_panels,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_COLUMNS = 8
_MAX_NAMED = 10


def plot_regimes(
    batch: Batch, labels: np.ndarray, time: pl.Series | None, title: str | None
) -> "Figure":
    """A panel for each of the first columns, over a band of colour for each segment."""
    columns = batch.columns()[:_MAX_COLUMNS]
    figure, panels = stacked_panels(max(len(columns), 1), title)
    x = horizontal_axis(panels[-1], time, len(labels))
    colors = import_extra("matplotlib", "plot").colormaps["tab20"]
    starts = np.flatnonzero(np.diff(labels, prepend=-2))
    ends = np.r_[starts[1:], len(labels) - 1][: len(starts)]
    for at, (panel, values) in enumerate(zip(panels, columns, strict=False)):
        draw_line(panel, x, values, GUIDE)
        label(panel, batch.names[at] if batch.names else f"column {at}")
        places = np.asarray(panel.convert_xunits(x[np.r_[starts, ends]]))  # type: ignore[no-untyped-call]
        left, right = np.split(places, 2)
        for regime in range(labels.max(initial=-1) + 1):
            own = labels[starts] == regime
            panel.broken_barh(
                list(zip(left[own], (right - left)[own], strict=True)),
                (0, 1),
                transform=panel.get_xaxis_transform(),
                facecolor=colors(2 * regime % 20 + regime // 10 % 2),
                alpha=0.35,
                label=f"regime {regime}" if regime < _MAX_NAMED else None,
            )
    add_legend(figure, panels)
    return figure
