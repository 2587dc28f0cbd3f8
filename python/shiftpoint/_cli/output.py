"""Tables, messages, figures and progress, as the command line shows them."""

import argparse
import contextlib
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl
import polars.selectors as cs
from tabulate import tabulate
from tqdm import tqdm

from shiftpoint._errors import import_extra
from shiftpoint._files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def note(message: str) -> None:
    """Tell the user something that is no part of the result."""
    print(f"shiftpoint: {_printable(message)}", file=sys.stderr)


def _printable(text: str) -> str:
    """A file's text must not reach a terminal as commands."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def add_format_argument(parser: argparse._ActionsContainer) -> None:
    """Add `--format`."""
    parser.add_argument(
        "--format",
        choices=["table", "csv", "jsonl"],
        default="table",
        help="how to print the result (default: table)",
    )


def print_frame(frame: pl.DataFrame, form: str = "table") -> None:
    """Write a frame to standard output. An undefined value is empty, or null."""
    frame = frame.with_columns(cs.float().fill_nan(None))
    if form == "table":
        if len(frame):
            print(_as_table(frame))
        return
    frame = frame.with_columns(cs.datetime().dt.to_string("iso:strict").str.replace(r"\.0+\b", ""))
    text = frame.write_ndjson() if form == "jsonl" else _without_formulas(frame).write_csv()
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


def _without_formulas(frame: pl.DataFrame) -> pl.DataFrame:
    """A leading apostrophe keeps a spreadsheet from running text."""
    texts = (cs.string() | cs.categorical() | cs.enum()).cast(pl.String)
    names = pl.Series(frame.columns).str.replace(_FORMULA, "'${1}")
    guarded = frame.with_columns(texts.str.replace(_FORMULA, "'${1}"))
    return guarded.rename(dict(zip(frame.columns, names, strict=True)))


def _as_table(frame: pl.DataFrame) -> str:
    cells = [[_cell(value, name) for name, value in row.items()] for row in frame.to_dicts()]
    alignment = ["right" if kind.is_numeric() else "left" for kind in frame.dtypes]
    headers = [_printable(name) for name in frame.columns]
    return tabulate(cells, headers, disable_numparse=True, colalign=alignment)


def _cell(value: Any, column: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, float):
        if column == "time":
            return f"{value:.15g}"
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.5g}"
    return "" if value is None else _printable(str(value))


def figure_path(text: str) -> Path:
    """The type of an argument that names a figure."""
    if Path(text).suffix.lower() not in (".png", ".svg"):
        raise argparse.ArgumentTypeError(f"{text!r} must end in .png or .svg")
    return Path(text)


def prepare_to_draw() -> None:
    """Fail before any work if figures cannot be drawn, and never open a window."""
    import_extra("matplotlib", "plot").use("agg")


def save_figure(figure: "Figure", path: Path) -> None:
    """Write a figure whole, or not at all."""
    with replacing(path) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)
    import_extra("matplotlib.pyplot", "plot").close(figure)
    note(f"wrote {path}")


@contextlib.contextmanager
def progress(total: int, unit: str = "rows") -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished work, on a bar that only a terminal sees."""
    with tqdm(total=total, unit=f" {unit}", unit_scale=True, leave=False, disable=None) as bar:
        yield bar.update
