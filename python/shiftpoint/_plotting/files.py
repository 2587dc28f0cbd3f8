"""Figures as files, for a program that has no window."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from shiftpoint._core.errors import import_extra
from shiftpoint._core.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def prepare_to_draw() -> None:
    """Fail before any work if figures cannot be drawn, and never open a window."""
    import_extra("matplotlib", "plot").use("agg")


def write_figure(figure: "Figure", path: Path) -> None:
    """Write a figure whole or not at all, and close it."""
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)
    import_extra("matplotlib.pyplot", "plot").close(figure)
