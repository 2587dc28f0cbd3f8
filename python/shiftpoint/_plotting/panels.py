"""The parts that all figures share."""

from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import import_extra
from shiftpoint._core.text import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SIGNAL, CHANGE, METACHANGE, GUIDE = "#0072b2", "#d55e00", "#7b3294", "#444444"
CYCLE = "#e69f00"
_MAX_POINTS = 8000


def stacked_panels(
    count: int, title: str | None, *, share: bool = True
) -> tuple["Figure", list["Axes"]]:
    """A figure of panels one above another, which may `share` their horizontal axis."""
    pyplot = import_extra("matplotlib.pyplot", "plot")
    size = (11, 1.2 + count * (1.8 if count <= 4 else 1.1 if share else 1.3))
    figure, grid = pyplot.subplots(
        count, sharex=share, squeeze=False, figsize=size, layout="constrained"
    )
    if title is not None:
        figure.suptitle(heading(title), parse_math=False)
    for panel in grid[:, 0]:
        panel.spines[["top", "right"]].set_visible(False)
        panel.margins(x=0.005)
    figure.align_ylabels()
    return figure, list(grid[:, 0])


def heading(title: object) -> str:
    """A figure's title, which may have several lines."""
    return "\n".join(map(printable, str(title).split("\n")))


def label(panel: "Axes", text: str) -> None:
    """Name a panel. A user's dollar signs are text, not mathematics."""
    text = printable(text)
    panel.set_ylabel(text if len(text) <= 18 else f"{text[:17]}…", parse_math=False)


def add_legend(figure: "Figure", panels: list["Axes"]) -> None:
    """One legend under all panels, each entry once."""
    entries: dict[str, Artist] = {}
    for panel in panels:
        handles, names = panel.get_legend_handles_labels()
        entries.update(zip(names, handles, strict=True))
    if entries:
        figure.legend(
            entries.values(), entries, loc="outside lower center", ncols=len(entries), frameon=False
        )


def draw_line(
    panel: "Axes", x: NDArray[Any], y: Floats, color: str, name: str | None = None
) -> None:
    """Draw a series; a long one by the least and greatest value of each stretch."""
    if len(y) > _MAX_POINTS:
        starts = np.linspace(0, len(y), _MAX_POINTS // 2, endpoint=False).astype(int)
        x = np.repeat(x[starts], 2)
        y = np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]).ravel()
    panel.plot(x, y, color=color, linewidth=0.7, label=name)


def horizontal_axis(panel: "Axes", time: pl.Series | None, rows: int) -> NDArray[Any]:
    """Label the axis by times if they can be drawn, or else by rows, and give each row's place."""
    if time is None or not (time.dtype.is_numeric() or _fits_calendar(time)):
        panel.set_xlabel("row")
        panel.xaxis.set_major_formatter("{x:,.0f}")
        return np.arange(rows)
    zone = getattr(time.dtype, "time_zone", None)
    name = printable(time.name)
    panel.set_xlabel(f"{name} ({zone})" if zone else name, parse_math=False)
    if time.dtype.is_numeric():
        return time.cast(pl.Float64).to_numpy()
    dates = import_extra("matplotlib.dates", "plot")
    locator = dates.AutoDateLocator(tz=zone)
    panel.xaxis.set_major_locator(locator)
    panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=zone))
    return time.to_numpy()


def _fits_calendar(time: pl.Series) -> bool:
    """Whether margins and ticks stay in matplotlib's years. Some write 9999 for no time."""
    if time.dtype not in (pl.Date, pl.Datetime) or not time.count():
        return False
    years = time.drop_nulls().to_numpy().astype("datetime64[Y]").astype(np.int64) + 1970
    reach = np.ptp(years) // 2 + 2
    return bool(years.min() - reach >= 1 and years.max() + reach <= 9999)


def mark(panel: "Axes", x: NDArray[Any], color: str, name: str, width: float) -> None:
    """Draw a line across the panel at each place."""
    if len(x):
        across = panel.get_xaxis_transform()
        panel.vlines(x, 0, 1, transform=across, colors=color, linewidth=width, label=name)


def shade(panel: "Axes", spans: NDArray[Any], color: str, name: str) -> None:
    """Draw a band across the panel between each pair of places."""
    if len(spans):
        axis: Any = panel.xaxis
        starts, ends = (axis.convert_units(side) for side in spans.T)
        bands, across = np.column_stack([starts, ends - starts]), panel.get_xaxis_transform()
        panel.broken_barh(
            bands.tolist(),
            (0, 1),
            transform=across,
            color=color,
            alpha=0.2,
            linewidth=0,
            label=name,
        )
