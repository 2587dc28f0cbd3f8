"""The input file of a command, and the flags that settle what it leaves open."""

import argparse
import csv
import re
import sys
from collections.abc import Sequence

from shiftpoint._cli.output import note
from shiftpoint._core.errors import OptionError
from shiftpoint._core.files import read_bytes
from shiftpoint._reading import Hints, Table, read_table
from shiftpoint._reading.guessed.delimited import separator_of
from shiftpoint._reading.parsing.epochs import EPOCHS
from shiftpoint._reading.parsing.numbers import DECIMAL_MARKS
from shiftpoint._reading.parsing.times import DATE_ORDERS
from shiftpoint._tables.mixed import read_mixed


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE, `--columns`, `--time`, `--missing`, and the flags that settle ambiguities."""
    parser.add_argument(
        "file",
        nargs="?",
        default="-",
        metavar="FILE",
        help="CSV and its kin, JSON, Parquet, Arrow, .npy or xlsx, packed or not "
        "(default: -, standard input)",
    )
    group = add_column_arguments(parser)
    group.add_argument(
        "--missing",
        choices=["raise", "skip"],
        help="raise stops at a gap, and skip passes over stray words too "
        "(default: pass over gaps, and stop at words)",
    )
    group.add_argument(
        "--sort", action="store_true", help="order the rows by time, even if times repeat"
    )
    add_spelling_arguments(parser).add_argument(
        "--table",
        metavar="PATH",
        help="one of several: a path in a JSON document, a file in an archive, or a number",
    )


def add_column_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add `--columns`, `--time` and `--no-time`, in a group that can take more."""
    group = parser.add_argument_group("columns")
    group.add_argument(
        "--columns",
        type=names,
        action="extend",
        metavar="A,B",
        help="the columns to watch (default: all numbers but times, row numbers and identifiers)",
    )
    time = group.add_mutually_exclusive_group()
    time.add_argument("--time", metavar="COLUMN", help="the column of times (default: look for it)")
    time.add_argument("--no-time", action="store_true", help="use none; keep the file's order")
    return group


def add_spelling_arguments(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the flags that `hints_from` reads."""
    group = parser.add_argument_group("how the file is written (default: tell from the file)")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1252 or shift_jis")
    group.add_argument(
        "--separator", type=_separator, metavar="CHAR", help="one character, or tab or space"
    )
    header = group.add_mutually_exclusive_group()
    header.add_argument(
        "--header-line", type=count, metavar="N", help="the line with the names, from 1"
    )
    header.add_argument(
        "--no-header",
        action="store_const",
        const=0,
        dest="header_line",
        help="the first line is data; columns are column_1, column_2, ...",
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument("--decimal-mark", choices=list(DECIMAL_MARKS), help="as in 1.5 or in 1,5")
    group.add_argument(
        "--date-order", choices=DATE_ORDERS, help="the order of day, month and year in 01/02/03"
    )
    group.add_argument(
        "--time-format",
        metavar="FORMAT",
        help=f"a pattern such as '%%d/%%m/%%Y %%H:%%M', or for numbers {', '.join(EPOCHS)}",
    )
    group.add_argument(
        "--sentinels",
        type=_sentinels,
        metavar="X,Y",
        help="the numbers that stand for gaps, as in --sentinels=-1,0; or none",
    )
    return group


def names(text: str) -> list[str]:
    """The type of an argument that lists columns. A name with a comma goes in double quotes."""
    found = [
        name.strip() for name in next(csv.reader([text.replace("\n", " ").replace("\r", " ")]), [])
    ]
    if not found or not all(found):
        raise argparse.ArgumentTypeError(f"{text!r} must be names with commas between them")
    return found


def count(text: str) -> int:
    """The type of an argument that is a whole number from 1."""
    if not re.fullmatch("[0-9]{1,18}", text) or not int(text):
        raise argparse.ArgumentTypeError(f"{text!r} must be a whole number, from 1 and below 1e18")
    return int(text)


def period(text: str) -> str | float:
    """The type of an argument that is the length of a period."""
    try:
        return float(text)
    except ValueError:
        return text


def _separator(text: str) -> str:
    try:
        return separator_of(text)
    except OptionError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _sentinels(text: str) -> tuple[float, ...]:
    try:
        return () if text == "none" else tuple(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} must be numbers with commas between them, or none"
        ) from None


def hints_from(arguments: argparse.Namespace) -> Hints:
    """What the flags say about the file. Guesses are told on standard error."""
    given = {name: value for name, value in vars(arguments).items() if name in Hints._fields}
    mark = DECIMAL_MARKS.get(arguments.decimal_mark)
    return Hints(**given)._replace(decimal_mark=mark, note=note)


def read_input(
    arguments: argparse.Namespace,
    *,
    keys: Sequence[str] = (),
    values: bool = True,
    ordered: bool = True,
    keeps_counts: bool = False,
) -> Table:
    """Read the file: a typed frame in time order, with its time column and those to watch.

    Args:
        arguments: From a parser that `add_input_arguments` added to.
        keys: Columns that name things, such as hosts or senders. They keep their spelling and
            are not watched, and times need only rise within each key.
        values: Whether the command needs columns of numbers.
        ordered: Whether it needs the rows as a series, in time order.
        keeps_counts: Whether times that are numbers must stay so.
    """
    return read_table(
        _content(arguments.file),
        hints_from(arguments)._replace(keeps_counts=keeps_counts),
        time=not arguments.no_time if arguments.time is None else arguments.time,
        keys=keys,
        columns=arguments.columns if values else [],
        missing=arguments.missing,
        ordered=ordered,
    )


def read_mixed_input(
    arguments: argparse.Namespace,
    *,
    keys: Sequence[str] = (),
    ordered: bool = True,
    keeps_counts: bool = False,
) -> Table:
    """`read_input`, with the columns of categories among those to watch."""
    return read_mixed(
        _content(arguments.file),
        hints_from(arguments)._replace(keeps_counts=keeps_counts),
        time=not arguments.no_time if arguments.time is None else arguments.time,
        keys=keys,
        columns=arguments.columns,
        missing=arguments.missing,
        ordered=ordered,
    )


def _content(file: str) -> bytes:
    if file != "-":
        return read_bytes(file)
    if sys.stdin is None or sys.stdin.isatty():
        raise OptionError("name a FILE, or pipe one to standard input")
    return sys.stdin.buffer.read()
