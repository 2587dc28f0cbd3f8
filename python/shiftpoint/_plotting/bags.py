"""Figures of bags: their scores, their distances, and a map of them."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import DataError, OptionTypeError, import_extra
from shiftpoint._core.result import Result
from shiftpoint._detectors.bags.result import BagResult
from shiftpoint._detectors.bags.sequence import Bags, as_bags, as_matrix, refuse_table_options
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

_MAX_COLUMNS = 6
_MAX_NUMBERED_BAGS = 40
_MAX_MAPPED_BAGS = 2000


def plot_bags(bags: Any, result: Any, title: str | None, **table_options: Any) -> "Figure":
    """The spread of each of the first columns, above the scores of a `BagResult`."""
    refuse_table_options(**table_options)
    arrays = as_bags(bags)
    if result.offset + len(result.scores) > len(arrays):
        raise DataError(
            f"the result covers {result.offset + len(result.scores)} bags, but the data has "
            f"{len(arrays)}; give all the bags, from the first"
        )
    widths = {bag.shape[1] for bag in arrays if len(bag)} or {1}
    if len(widths) > 1:
        raise DataError("the bags differ in their columns; give those that the detector read")
    (width,) = widths
    names = bags.columns if isinstance(bags, Bags) else ()
    names = names or tuple(f"column {at}" if width > 1 else "value" for at in range(width))
    figure, panels = stacked_panels(min(width, _MAX_COLUMNS) + 1, title)
    x = _bag_axis(panels[-1], bags, len(arrays))
    for column, (panel, name) in enumerate(zip(panels[:-1], names, strict=False)):
        _draw_spread(panel, x, [bag[:, column] if len(bag) else bag for bag in arrays])
        mark(panel, x[result.points], CHANGE, "change", width=0.8)
        label(panel, name)
    _draw_scores(panels[-1], x, result)
    label(panels[-1], "score")
    add_legend(figure, panels)
    return figure


def plot_features(bags: Bags, results: dict[str, BagResult], title: str | None) -> "Figure":
    """The scores of several features of the same graphs."""
    figure, panels = stacked_panels(len(results), title)
    x = _bag_axis(panels[-1], bags, len(bags))
    for panel, (name, result) in zip(panels, results.items(), strict=True):
        _draw_scores(panel, x, result)
        panel.set_ylabel(name.replace("_", "\n"))
    add_legend(figure, panels)
    return figure


def _bag_axis(panel: "Axes", bags: Any, count: int) -> NDArray[Any]:
    x = horizontal_axis(panel, bags.labels if isinstance(bags, Bags) else None, count)
    if panel.get_xlabel() == "row":
        panel.set_xlabel("bag")
        panel.locator_params(axis="x", integer=True)
    return x


def _draw_spread(panel: "Axes", x: NDArray[Any], bags: list[Floats]) -> None:
    quantiles = np.full((5, len(bags)), np.nan)
    for at, values in enumerate(bags):
        if len(finite := values[np.isfinite(values)]):
            quantiles[:, at] = np.quantile(finite, [0.05, 0.25, 0.5, 0.75, 0.95])
    least, low, median, high, most = quantiles
    band: dict[str, Any] = {"color": SIGNAL, "linewidth": 0}
    panel.fill_between(x, least, most, alpha=0.15, label="90% of a bag", **band)
    panel.fill_between(x, low, high, alpha=0.35, label="50% of a bag", **band)
    panel.plot(x, median, color=SIGNAL, linewidth=0.9, label="median")


def _draw_scores(panel: "Axes", x: NDArray[Any], result: BagResult) -> None:
    table = result.bags
    at, alarms = x[table["index"].to_numpy()], table["alarm"].to_numpy()
    low, high = table["low"].to_numpy(), table["high"].to_numpy()
    panel.fill_between(at, low, high, color=GUIDE, alpha=0.2, linewidth=0, label="interval")
    panel.plot(at, result.scores, color=GUIDE, linewidth=0.9, label="score")
    if alarms.any():
        panel.plot(at[alarms], result.scores[alarms], "x", color=CHANGE, label="alarm")
    mark(panel, x[result.points], CHANGE, "change", width=0.8)


def plot_distances(
    distances: Any, result: Result | None = None, *, title: str | None = None
) -> "Figure":
    """Draw a matrix of distances beside a map of the bags in two dimensions, and return the figure.

    The map is the classical scaling of the matrix. Needs the "plot" extra.

    Args:
        distances: From `sp.bags.distances`.
        result: If given, its changes are marked, and the bags between two share a colour.
        title: A heading for the figure.
    """
    matrix = as_matrix(distances)
    count = len(matrix)
    if matrix.shape != (count, count) or not np.isfinite(matrix).all():
        raise DataError("give the finite, square matrix of sp.bags.distances()")
    require_mappable(count)
    if not isinstance(result, Result | None):
        raise OptionTypeError(f"result must be a Result, not {type(result).__name__}")
    points = np.empty(0, np.int64) if result is None else result.points
    if points.max(initial=0) >= count:
        raise DataError(f"the result has a change at bag {points.max()}, past the {count} bags")

    pyplot = import_extra("matplotlib.pyplot", "plot")
    figure: Figure = pyplot.figure(figsize=(11, 5), layout="constrained")
    left, right = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    if title is not None:
        figure.suptitle(heading(title), parse_math=False)
    figure.colorbar(left.imshow(matrix, cmap="Blues"), label="earth mover's distance", shrink=0.85)
    left.set(xlabel="bag", ylabel="bag")
    left.locator_params(integer=True)
    for point in points:
        left.axvline(point - 0.5, color=CHANGE, linewidth=0.8)
        left.axhline(point - 0.5, color=CHANGE, linewidth=0.8)
    _draw_map(right, classical_scaling(matrix), points)
    return figure


def require_mappable(count: int) -> None:
    """Refuse a number of bags that cannot be scaled, or not in seconds."""
    if not 2 <= count <= _MAX_MAPPED_BAGS:
        raise DataError(f"a map of distances takes 2 to {_MAX_MAPPED_BAGS:,} bags, not {count:,}")


def classical_scaling(matrix: Floats) -> Floats:
    """Points in the plane whose distances are close to the given ones."""
    unit = np.abs(matrix).max() or 1.0
    products = -0.5 * (matrix / unit) ** 2
    products -= products.mean(axis=0)
    products -= products.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(products)
    places: Floats = vectors[:, [-1, -2]] * np.sqrt(values[[-1, -2]].clip(0)) * unit
    return places


def _draw_map(panel: "Axes", places: Floats, points: NDArray[np.int64]) -> None:
    panel.plot(*places.T, color=GUIDE, linewidth=0.4, alpha=0.4, zorder=0)
    for regime, bags in enumerate(np.split(np.arange(len(places)), points)):
        name = f"bags {bags[0]} to {bags[-1]}" if len(bags) else None
        panel.scatter(places[bags, 0], places[bags, 1], s=22, marker="o^sD"[regime % 4], label=name)
    if len(places) <= _MAX_NUMBERED_BAGS:
        for bag, (x, y) in enumerate(places):
            panel.annotate(str(bag), (x, y), (3, 3), textcoords="offset points", fontsize=8)
    if 0 < len(points) < 10:
        panel.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    panel.set(xlabel="first axis of the scaling", ylabel="second axis")
    panel.set_aspect("equal", adjustable="datalim")
    panel.spines[["top", "right"]].set_visible(False)
