"""Figures of drift: when each column moved, and its distribution before and after."""

import textwrap
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import polars as pl

from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import import_extra
from shiftpoint._core.text import printable
from shiftpoint._plotting.panels import (
    CHANGE,
    GUIDE,
    SIGNAL,
    add_legend,
    heading,
    horizontal_axis,
    label,
    mark,
    stacked_panels,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 8
_BINS = 40
_BARS = 7


class Comparison(NamedTuple):
    """One change, with the shares of rows on each side of it."""

    score: float
    period: int
    place: dict[str, Any]
    """The values that pick its column and key from the table of distances."""
    summary: str
    bins: Floats | list[str]
    """The edges of a histogram, or the names of bars."""
    shares: list[Floats]


def compared(
    categories: list[str] | None, before: Floats, after: Floats
) -> tuple[Floats | list[str], list[Floats]]:
    """The `bins` and `shares` of a comparison. Nulls get a bar of their own."""
    sides = before, after
    known = [side[np.isfinite(side)] for side in sides]
    nulls = [1 - len(own) / len(side) for own, side in zip(known, sides, strict=True)]
    if categories is None and abs(nulls[1] - nulls[0]) < 0.02 and all(map(len, known)):
        ends = [np.quantile(own, [0.005, 0.99]) for own in known]
        low, high = np.min(ends), np.max(ends)
        edges = np.linspace(low, high if high > low else low + max(abs(low), 1), _BINS + 1)
        return edges, [np.histogram(own, edges)[0] / len(own) for own in known]
    names = categories or ["a number"]
    codes = [own.astype(np.intp) if categories else np.zeros(len(own), np.intp) for own in known]
    old, new = (
        np.r_[np.bincount(own, minlength=len(names)) / len(side), null]
        for own, side, null in zip(codes, sides, nulls, strict=True)
    )
    shown = np.sort(np.argsort(-abs(np.sqrt(new) - np.sqrt(old)))[:_BARS])
    shown = shown[(old + new)[shown] > 0]
    return [[*names, "null"][at] for at in shown], [old[shown], new[shown]]


def plot_drift(distances: pl.DataFrame, changes: list[Comparison], title: str | None) -> "Figure":
    """A row of two panels for each change; with none, each period's greatest distance."""
    if not changes:
        figure, (panel,) = stacked_panels(1, title)
        greatest = distances.group_by("time").agg(pl.max("distance")).sort("time")
        _draw_distances(panel, greatest, "any column")
        panel.set_title("No drift", loc="left", fontsize="medium")
        return figure
    pyplot = import_extra("matplotlib.pyplot", "plot")
    size = 11, 0.8 + 2.1 * len(changes)
    figure, grid = pyplot.subplots(
        len(changes), 2, squeeze=False, figsize=size, width_ratios=(3, 2), layout="constrained"
    )
    if title is not None:
        figure.suptitle(heading(title), parse_math=False)
    for (left, right), change in zip(grid, changes, strict=True):
        own = distances.filter(
            pl.col(name).eq_missing(value) for name, value in change.place.items()
        )
        x = _draw_distances(left, own, "distance")
        mark(left, x[[change.period]], CHANGE, "change", 1.2)
        text = ", ".join([*map(str, list(change.place.values())[1:]), change.summary])
        text = textwrap.shorten(printable(text.replace("`", "")), 80, placeholder="…")
        left.set_title(text, loc="left", fontsize="medium", parse_math=False)
        _draw_shares(right, change)
    for panel in grid.flat:
        panel.spines[["top", "right"]].set_visible(False)
    add_legend(figure, list(grid.flat))
    return figure  # type: ignore[no-any-return]


def _draw_distances(panel: "Axes", distances: pl.DataFrame, name: str) -> np.ndarray:
    x = horizontal_axis(panel, distances["time"], len(distances))
    panel.plot(x, distances["distance"].to_numpy(), ".-", color=GUIDE, linewidth=0.7, markersize=3)
    panel.set_ylim(bottom=0)
    panel.set_xlabel("")
    label(panel, name)
    return x


def _draw_shares(panel: "Axes", change: Comparison) -> None:
    sides = zip(change.shares, ("before", "after"), (SIGNAL, CHANGE), (-0.2, 0.2), strict=True)
    for shares, name, color, offset in sides:
        if isinstance(change.bins, list):
            places = np.arange(len(shares))
            panel.bar(places + offset, shares, 0.4, color=color, alpha=0.5, label=name)
            panel.set_xticks(places, [printable(own)[:10] for own in change.bins], parse_math=False)
        else:
            panel.stairs(shares, change.bins, fill=True, color=color, alpha=0.5, label=name)
    panel.yaxis.set_major_formatter("{x:.0%}")
    label(panel, "share of rows")
