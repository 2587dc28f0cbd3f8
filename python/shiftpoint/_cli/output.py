"""Tables, messages, figures and progress, as the command line shows them."""

import argparse
import contextlib
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
import polars.selectors as cs
from tabulate import tabulate
from tqdm import tqdm

from shiftpoint._core.text import UNSAFE, printable
from shiftpoint._plotting.files import write_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def note(message: str) -> None:
    """Tell the user something that is no part of the result."""
    print(f"shiftpoint: {printable(message)}", file=sys.stderr)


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
    if form == "table":
        if len(frame):
            print(_as_table(frame.with_columns(cs.float().fill_nan(None))))
        return
    text = json_lines(frame) if form == "jsonl" else _csv(frame)
    sys.stdout.flush()
    sys.stdout.buffer.write(text)


def json_lines(frame: pl.DataFrame) -> bytes:
    """One object a row."""
    text = _plain(frame).write_ndjson()
    if not text.isascii() or "\x7f" in text:
        lines = (
            UNSAFE.sub(lambda match: f"\\u{ord(match[0]):04x}", line) for line in text.split("\n")
        )
        text = "\n".join(lines)
    return text.encode()


def _csv(frame: pl.DataFrame) -> bytes:
    """CSV has no escapes, so a file or a pipe gets control characters as they are."""
    frame = _without_formulas(_plain(frame))
    if sys.stdout.isatty():
        frame = frame.with_columns(cs.string().map_elements(printable, pl.String))
        frame = frame.rename(printable)
    return frame.write_csv().encode()


def _plain(frame: pl.DataFrame) -> pl.DataFrame:
    """Null for NaN, and ISO 8601 for times."""
    return frame.with_columns(
        cs.float().fill_nan(None),
        cs.datetime().dt.to_string("iso:strict").str.replace(r"\.0+\b", ""),
        cs.duration().dt.to_string("iso"),
    )


def _without_formulas(frame: pl.DataFrame) -> pl.DataFrame:
    """A leading apostrophe keeps a spreadsheet from running text."""
    texts = pl.col(pl.String, pl.Categorical, pl.Enum).cast(pl.String)
    names = pl.Series(frame.columns).str.replace(_FORMULA, "'${1}")
    guarded = frame.with_columns(texts.str.replace(_FORMULA, "'${1}"))
    return guarded.rename(dict(zip(frame.columns, names, strict=True)))


def for_reading(
    frame: pl.DataFrame, keys: Sequence[str] = (), *, is_streamed: bool
) -> pl.DataFrame:
    """Changes or segments with the columns that a person needs: first where, then what."""
    noise = {"column"} if is_streamed else {"column", "detected_at"}
    first = [*keys, "index", "start", "end", "time", "start_time", "end_time", "column_name"]
    kept = dict.fromkeys([*first, *frame.columns])
    frame = frame.select(name for name in kept if name in frame and name not in noise - {*keys})
    return frame if "column" in frame else frame.rename({"column_name": "column"}, strict=False)


def _as_table(frame: pl.DataFrame) -> str:
    columns = [_cells(column) for column in frame]
    alignment = ["right" if kind.is_numeric() else "left" for kind in frame.dtypes]
    headers = [printable(name) for name in frame.columns]
    rows = list(zip(*columns, strict=True))
    return tabulate(rows, headers, disable_numparse=True, colalign=alignment)


def _cells(column: pl.Series) -> list[str]:
    show: Callable[[Any], str]
    if column.dtype == pl.Boolean:
        show = {True: "yes", False: ""}.__getitem__
    elif column.dtype.is_float():
        show = _number_format(column.filter(column.is_finite()).cast(pl.Float64).abs()).format
    elif column.dtype == pl.Datetime:
        column, show = _as_clock_text(column), str
    else:
        show = str
    return ["" if value is None else printable(show(value)) for value in column]


def _number_format(sizes: pl.Series) -> str:
    """One count of decimals for a whole column, so that its points line up."""
    if sizes.name.endswith("time"):  # A time is looked up in the file, so it keeps its digits.
        exact = (places for places in range(9) if (sizes.round(places) == sizes).all())
        return f"{{:.{next(exact, 9)}f}}"
    shown = np.sort(sizes.to_numpy())
    # What rounding leaves of a zero must not set the scale.
    shown = shown[shown > shown.max(initial=0) * 1e-12]
    if not len(shown):
        return "{:z.0f}"
    least = 0 if sizes.name == "size" else len(shown) // 10  # No change may seem to be of size 0.
    small, usual, large = np.floor(np.log10(shown[[least, len(shown) // 2, -1]]))
    places = int(max(3 - usual, 1 - small, 0))
    return "{:z.3e}" if places > 8 or large > 14 else f"{{:z.{places}f}}"


def _as_clock_text(times: pl.Series) -> pl.Series:
    """Times down to the least unit that any of them needs."""
    nanoseconds = times.dt.nanosecond()
    digits = next(
        digits for digits in (0, 3, 6, 9) if (nanoseconds % 10 ** (9 - digits) == 0).all()
    )
    zone = " %Z" if getattr(times.dtype, "time_zone", None) else ""
    return times.dt.to_string(f"%Y-%m-%d %H:%M:%S{f'%.{digits}f' if digits else ''}{zone}")


def figure_path(text: str) -> Path:
    """The type of an argument that names a figure."""
    if Path(text).suffix.lower() not in (".png", ".svg"):
        raise argparse.ArgumentTypeError(f"{text!r} must end in .png or .svg")
    return Path(text)


def add_plot_argument(parser: argparse._ActionsContainer) -> None:
    """Add `--plot`."""
    parser.add_argument("--plot", type=figure_path, metavar="FILE", help="also draw a .png or .svg")


def figure_title(file: str) -> str | None:
    """The name of the input file. Standard input has none."""
    return None if file == "-" else Path(file).name


def save_figure(figure: "Figure", path: Path) -> None:
    """Write a figure, and say so."""
    write_figure(figure, path)
    note(f"wrote {path}")


@contextlib.contextmanager
def progress(total: int, unit: str = "rows") -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished work, on a bar that only a terminal sees."""
    with tqdm(total=total, unit=f" {unit}", unit_scale=True, leave=False, disable=None) as bar:
        yield bar.update
