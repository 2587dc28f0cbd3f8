"""The figure of a chosen model or parameter over time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._plotting.panels import (
    CHANGE,
    SIGNAL,
    draw_line,
    horizontal_axis,
    label,
    stacked_panels,
)
from shiftpoint._tables.selection import select

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PANELS = 7


class Steps(NamedTuple):
    """A quantity that is constant between points."""

    name: str
    points: NDArray[np.int64]
    levels: NDArray[Any]
    rows: int


def plot_steps(
    steps: Steps,
    data: Any,
    columns: str | Sequence[str] | None,
    time: str | None,
    title: str | None,
) -> "Figure":
    """Draw the steps, under the data's first few columns if it is given."""
    signals, times = [], None
    if data is not None:
        batch, times = select(data, columns, time)[:2]
        if batch.rows != steps.rows:
            raise DataError(f"the data has {batch.rows} rows; give the {steps.rows} that were used")
        values = batch.columns()
        names = batch.names or [
            f"column {k}" if values[1:] else "value" for k in range(len(values))
        ]
        signals = list(zip(names, values, strict=True))[:_MAX_PANELS]
    elif columns is not None or time is not None:
        raise OptionError("columns and time name parts of a table; give it as data")

    figure, (*upper, lowest) = stacked_panels(len(signals) + 1, title)
    x = horizontal_axis(lowest, times, steps.rows)
    for panel, (name, signal) in zip(upper, signals, strict=True):
        draw_line(panel, x, signal, SIGNAL)
        label(panel, name)
    if steps.rows:
        corners = x[np.r_[0, steps.points, steps.rows - 1]]
        lowest.step(corners, np.r_[steps.levels, steps.levels[-1]], where="post", color=CHANGE)
    if steps.levels.dtype.kind == "i":
        lowest.locator_params(axis="y", integer=True, min_n_ticks=1)
    label(lowest, steps.name)
    return figure
