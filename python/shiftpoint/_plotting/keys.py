"""The figure of many keys: all changes over time, and panels for the keys that changed most."""

from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.result import Result
from shiftpoint._core.text import printable
from shiftpoint._plotting.panels import CHANGE, add_legend, horizontal_axis, label, stacked_panels
from shiftpoint._plotting.shapes import Signal, add_patterns
from shiftpoint._plotting.signals import (
    MAX_PANELS,
    draw_fit,
    draw_signal,
    require_rows,
    top_columns,
)
from shiftpoint._tables.selection import Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANELS_UNDER_OVERVIEW = 5
_BINS = 150
_MIN_SHARED_SPAN = 0.5
"""Keys share an axis only if each fills this much of it."""


def plot_keys(
    selection: Selection, keys: pl.DataFrame, result: Result, numbered: bool, title: str | None
) -> "Figure":
    """A panel for each key, with the column of it that changed most often."""
    by, columns = keys.columns, selection.batch.columns()
    busiest = result.changes.group_by(by, maintain_order=True).agg(pl.len().alias("score"))
    busiest = busiest.sort("score", descending=True, maintain_order=True).select(by)
    ranked = pl.concat([busiest, keys], how="vertical_relaxed").unique(maintain_order=True)
    has_overview = len(ranked) > MAX_PANELS
    drawn = ranked.head(_PANELS_UNDER_OVERVIEW) if has_overview else ranked
    figure, panels = stacked_panels(max(len(drawn), 1) + has_overview, title, share=False)
    for panel in panels:
        places = horizontal_axis(panel, selection.time, len(keys))
    is_timed = panels[-1].get_xlabel() != "row"
    if has_overview:
        when = _places_of_changes(result.changes, keys, places if is_timed else None)
        _draw_overview(panels[0], when, places if is_timed else None)
        counts = f"{len(when):,} change(s) in {len(busiest):,} of {len(ranked):,} keys"
        panels[0].set_title(counts, loc="left", fontsize="medium", fontweight="bold")

    shown = []
    for panel, key in zip(panels[has_overview:], drawn.iter_rows(), strict=False):
        is_own = pl.all_horizontal(
            pl.selectors.by_name(name).eq_missing(part) for name, part in zip(by, key, strict=True)
        )
        rows = keys.select(is_own).to_series().arg_true().to_numpy()
        changes = result.changes.filter(is_own)
        require_rows(len(rows), 0, changes)
        (column,) = top_columns(changes if numbered else pl.DataFrame(), len(columns), limit=1)
        x = places[rows] if is_timed else places[: len(rows)]
        draw_signal(signal := Signal(panel, x, columns[column][rows], changes, column), selection)
        name = ", ".join(f"{name} = {part}" for name, part in zip(by, key, strict=True))
        panel.set_title(f"{printable(name):.100}", loc="left", fontsize="medium", parse_math=False)
        if numbered and result.segments is not None:
            draw_fit(signal, result.segments.filter(is_own), result._removed, rows)
            shown.append(signal)
    _align(panels)
    add_patterns(figure, shown)
    add_legend(figure, panels)
    return figure


def _places_of_changes(
    changes: pl.DataFrame, keys: pl.DataFrame, places: NDArray[Any] | None
) -> NDArray[Any]:
    """Each change's time, or with no times its row within its key."""
    if places is None:
        return changes["index"].to_numpy()
    # "score" is a name that no key can have.
    rows = keys.with_row_index("score").with_columns(
        index=pl.int_range(pl.len()).over(keys.columns)
    )
    found = changes.select(*keys.columns, "index").cast(dict(keys.schema))  # type: ignore[arg-type]
    return places[rows.join(found, on=[*keys.columns, "index"], nulls_equal=True)["score"]]


def _draw_overview(panel: "Axes", when: NDArray[Any], places: NDArray[Any] | None) -> None:
    everywhere = np.r_[0, when] if places is None else places[~np.isnan(places)]
    if len(everywhere):
        ends = np.array([everywhere.min(), everywhere.max()])
        axis: Any = panel.xaxis
        axis.update_units(ends)
        low, high = axis.convert_units(ends)
        at = axis.convert_units(when[~np.isnan(when)])
        panel.hist(at, _BINS, range=(low, high), color=CHANGE)
    panel.yaxis.get_major_locator().set_params(integer=True, nbins=4)  # type: ignore[call-arg]
    label(panel, "changes")


def _align(panels: list["Axes"]) -> None:
    """Give all panels one axis, unless that would make a sliver of some."""
    limits = np.array([panel.get_xlim() for panel in panels])
    low, high = limits.min(), limits.max()
    is_shared = np.ptp(limits, axis=1).min() >= _MIN_SHARED_SPAN * (high - low)
    for panel in panels[:-1]:
        panel.set_xlabel("")
        if is_shared:
            panel.sharex(panels[-1])
            panel.tick_params(labelbottom=False)
            panel.xaxis.offsetText.set_visible(False)
    if is_shared:
        panels[-1].set_xlim(low, high)
