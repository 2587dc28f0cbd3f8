"""A strip under the signal, with a typical pattern of each segment side by side."""

from collections.abc import Sequence
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from shiftpoint._core.batches import Floats
from shiftpoint._plotting.panels import SIGNAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PATTERNS = 8
_MAX_EXAMPLES = 12
_MAX_ROWS = 8192
"""Of a longer segment, only so many rows from its middle are read."""
_MIN_PERIOD = 12
_STRIP_INCHES = 1.7


class Signal(NamedTuple):
    """What one panel shows."""

    panel: "Axes"
    x: NDArray[Any]
    values: Floats
    changes: pl.DataFrame
    column: int

    def shape_nats(self) -> float:
        """What the changes of shape in this column save."""
        if "kind" not in self.changes.columns:
            return 0
        return float(self.changes.filter(kind="shape", column=self.column)["score"].sum())


def add_patterns(figure: "Figure", signals: Sequence[Signal]) -> None:
    """Add the strip for the signal that changes most in shape, if any does.

    Letters tie each pattern to its segment. Of many segments, those beside the greatest changes
    of shape are drawn.
    """
    if not (changing := [signal for signal in signals if signal.shape_nats()]):
        return
    panel, x, values, changes, _ = max(changing, key=Signal.shape_nats)
    spans = _spans(changes, len(values))
    segments = [_middle(values[start:end]) for start, end in spans]
    rows = 2 * max((_period(segment) for segment in segments if len(segment)), default=0)
    above = panel.get_xaxis_transform()
    for letter, (start, end), segment, box in zip(
        ascii_uppercase, spans, segments, _add_strip(figure, len(spans)), strict=False
    ):
        if len(segment):
            examples = _examples(segment, min(rows, len(segment)))
            box.plot(examples[1:].T, color=SIGNAL, linewidth=0.6, alpha=0.2)
            box.plot(examples[0], color="black", linewidth=1.2)
        box.set_title(f"{letter}, from {start:,}", loc="left", fontsize="small")
        panel.text(x[(start + end) // 2], 1, letter, transform=above, ha="center", va="bottom")


def _spans(changes: pl.DataFrame, rows: int) -> list[tuple[int, int]]:
    edges = np.unique(np.r_[0, changes["index"].to_numpy(), rows])
    greatest = changes.filter(kind="shape").sort("score", descending=True)["index"].to_numpy()
    later = np.searchsorted(edges, greatest).tolist()
    beside = dict.fromkeys(segment for at in later for segment in (at - 1, at))
    return [(int(edges[at]), int(edges[at + 1])) for at in sorted(list(beside)[:_MAX_PATTERNS])]


def _middle(segment: Floats) -> Floats:
    known = segment[np.isfinite(segment)]
    return known[max(len(known) - _MAX_ROWS, 0) // 2 :][:_MAX_ROWS]


def _scaled(segment: Floats) -> Floats:
    """About zero and near one in size, so that squares neither overflow nor lose their digits."""
    centred = segment - np.median(segment)
    scaled: Floats = centred / (np.abs(centred).max() or 1)
    return scaled


def _period(segment: Floats) -> int:
    """The first peak of the autocorrelation that is nearly as high as any."""
    scaled = _scaled(segment)
    power = np.abs(np.fft.rfft(scaled - scaled.mean(), 2 * len(segment))) ** 2
    alike = np.fft.irfft(power)[: len(segment) // 4 + 1]
    rebound = alike - np.minimum.accumulate(alike)
    is_peak = (np.diff(rebound, append=-np.inf) <= 0) & (rebound >= 0.8 * rebound.max())
    return max(int(is_peak.argmax()), _MIN_PERIOD)


def _examples(segment: Floats, rows: int) -> Floats:
    """Stretches that are lined up with each other, the most typical first."""
    windows = sliding_window_view(_scaled(segment), rows)
    count = min(max(len(windows) // rows, 1), _MAX_EXAMPLES)
    choices = [part[:rows] for part in np.array_split(np.arange(len(windows)), count)]
    # Each pattern is shown with a peak at the same place, so that they can be compared.
    peaks = [part[windows[part, rows // 4].argmax()] for part in choices]
    distances = [(windows[peaks] - windows[peak]).std(axis=1).sum() for peak in peaks]
    typical = peaks[int(np.argmin(distances))]
    matches = [part[(windows[part] - windows[typical]).std(axis=1).argmin()] for part in choices]
    return sliding_window_view(segment, rows)[[typical, *matches]]


def _add_strip(figure: "Figure", count: int) -> list["Axes"]:
    """Make room under the figure's panels, for so many small ones that share their scales."""
    panels = figure.axes
    grid = figure.add_gridspec(len(panels) + 1, 1)
    for row, panel in enumerate(panels):
        panel.set_subplotspec(grid[row])
    figure.set_figheight(figure.get_figheight() + _STRIP_INCHES)
    strip = grid[-1].subgridspec(1, count).subplots(sharex=True, sharey=True, squeeze=False)
    boxes: list[Axes] = list(strip[0])
    for box in boxes:
        box.spines[["top", "right"]].set_visible(False)
        box.set_xlabel("rows")
    boxes[0].set_ylabel("typical pattern")
    return boxes
