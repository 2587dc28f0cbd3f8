"""The reader for Python: flags become keywords, and notes go to a log."""

import contextlib
import logging
import re
from collections.abc import Iterator, Sequence
from typing import Literal

import polars as pl

from shiftpoint._core.errors import DataError, OptionError, OptionTypeError
from shiftpoint._core.files import PathLike, read_bytes
from shiftpoint._core.options import choice, flag, number, whole
from shiftpoint._reading.guessed.delimited import separator_of
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.parsing.numbers import DECIMAL_MARKS
from shiftpoint._reading.parsing.times import DATE_ORDERS
from shiftpoint._reading.pipeline import read_table
from shiftpoint._reading.roles.table import Table
from shiftpoint._tables.selection import as_names

_LOG = logging.getLogger("shiftpoint")
_SWITCHES = {
    "--no-time": "time=False",
    "--no-header": "header_line=0",
    "--sort": "sort=True",
    "--sentinels none": "sentinels=[]",
}
_FLAG = re.compile(
    rf"(?<![\w'-])(?:{'|'.join(_SWITCHES)}|--(?P<name>[a-z][a-z-]+)"
    r"(?: (?P<value>'[^']*'|skip|point|comma|[dmy]{3}|unix(?:-.s)?|excel)(?![\w-]))?)"
)


def read(
    path: PathLike,
    *,
    columns: str | Sequence[str] | None = None,
    time: str | bool | None = None,
    by: str | Sequence[str] | None = None,
    missing: Literal["raise", "skip"] | None = None,
    sort: bool = False,
    table: str | int | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header_line: int | None = None,
    decimal_mark: Literal["point", "comma", ".", ","] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    time_format: str | None = None,
    sentinels: Sequence[float] | None = None,
) -> pl.DataFrame:
    """Read a file as `shiftpoint detect` does: typed, oldest first, and with null for gaps.

    The frame has the time, the keys, the columns to watch, and any of text. Row numbers,
    identifiers and other numbers that are no signal are left out, so that `detect` can take it as
    it is. Each guess is logged at level INFO, to the logger "shiftpoint".

    Args:
        path: Delimited text, JSON, Parquet, Arrow, .npy or a workbook; packed or not.
        columns: The columns to read as numbers; if not given, all that hold a signal.
        time: The column of times, or False for none; looked for if not given.
        by: The columns that tell several series apart. Times need only rise within each.
        missing: "raise" refuses gaps, and "skip" makes gaps of stray words too.
        sort: Order the rows by time, even if times repeat.
        table: One of several: a path in a JSON document, a file in an archive, or a number.
        sheet: The sheet of a workbook.
        encoding: Such as "cp1252".
        separator: One character, or " " for any run of spaces.
        header_line: The line with the names, from 1; or 0 if there is none.
        decimal_mark: As in 1.5 or in 1,5.
        date_order: The order of day, month and year in 01/02/03.
        time_format: A strptime pattern, or "unix", "unix-ms", "unix-us", "unix-ns" or "excel".
        sentinels: The numbers that stand for gaps; if not given, such as -999 far from the rest.
    """
    texts = {
        "sheet": sheet,
        "encoding": encoding,
        "separator": separator,
        "time_format": time_format,
    }
    for name, text in (texts | {"time": None if isinstance(time, bool) else time}).items():
        if not isinstance(text, str | None):
            raise OptionTypeError(f"{name} must be text, not {text!r:.40}")
    if isinstance(sentinels, str) or not (sentinels is None or hasattr(sentinels, "__iter__")):
        raise OptionTypeError(f"sentinels must be a list of numbers, not {sentinels!r:.40}")
    marks = DECIMAL_MARKS | {mark: mark for mark in DECIMAL_MARKS.values()}
    hints = Hints(
        encoding=encoding,
        separator=None if separator is None else separator_of(separator),
        header_line=None if header_line is None else whole("header_line", header_line),
        sheet=sheet,
        table=table if isinstance(table, str | None) else str(whole("table", table)),
        decimal_mark=None
        if decimal_mark is None
        else marks[choice("decimal_mark", decimal_mark, tuple(marks))],
        date_order=None if date_order is None else choice("date_order", date_order, DATE_ORDERS),
        time_format=time_format,
        sentinels=None
        if sentinels is None
        else tuple(number("sentinels", code) for code in sentinels),
        sort=flag("sort", sort),
    )
    if missing is not None:
        choice("missing", missing, ("raise", "skip"))
    with in_python():
        found = table_at(path, hints, columns, time, by, missing)
    used = {found.time, *found.keys, *found.values}
    words = {name for name, reason in found.left_out.items() if reason in ("text", "labels")}
    return pl.DataFrame(
        [
            column
            for column in found.frame
            if column.name in used or (column.name in words and column.dtype == pl.String)
        ]
    )


def logging_hints(hints: Hints) -> Hints:
    """The same hints, with what the reader guesses sent to the log."""
    return hints._replace(note=lambda note: _LOG.info("%s", _as_keywords(note)))


def table_at(
    path: PathLike,
    hints: Hints,
    columns: str | Sequence[str] | None,
    time: str | bool | None,
    by: str | Sequence[str] | None,
    missing: str | None,
) -> Table:
    """`read_table`, with roles as Python's callers give them."""
    return read_table(
        read_bytes(path),
        logging_hints(hints),
        time=True if time is None else time,
        keys=() if by is None else as_names("by", by),
        columns=None if columns is None else as_names("columns", columns),
        missing=missing,
    )


@contextlib.contextmanager
def in_python(own: Sequence[str] | None = None) -> Iterator[None]:
    """Name keywords in the reader's errors. A caller with few of its `own` points to `read`."""
    try:
        yield
    except (DataError, OptionError) as error:
        flags = {found[0].split()[0][2:] for found in _FLAG.finditer(str(error))}
        where = " (sp.read takes these options)" if own and not flags <= set(own) else ""
        raise type(error)(_as_keywords(str(error)) + where) from None


def _as_keywords(message: str) -> str:
    def keyword(found: re.Match[str]) -> str:
        if found[0] in _SWITCHES:
            return _SWITCHES[found[0]]
        name, value = found["name"].replace("-", "_"), (found["value"] or "").strip("'")
        if name == "by" and "," in value:
            return f"by={value.split(',')}"
        return f'{name}="{value}"' if value else f"{name}="

    return _FLAG.sub(keyword, message)
