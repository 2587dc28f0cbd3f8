"""Choosing the columns to watch, and reading them as numbers."""

import re
from collections.abc import Sequence

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells, mostly, present, sample_of, strays
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.numbers import choose_number_parser, evident_mark, holds_numbers
from shiftpoint._reading.timeline import is_named_as_time, runs_one_way, steps_of, words_of
from shiftpoint._reading.times import holds_times

ROW_NUMBERS = "row numbers"
_ID_ENDINGS = {"id", "uuid", "guid", "idx"}
_ID_NAMES = re.compile(r"(?:row|line|serial|seq) ?(?:no|nr|num|number)?|no|nr|key|zip|unnamed \d+")
_CALENDAR = {"year", "quarter", "month", "week", "day", "weekday", "hour", "minute"}
FLAGS = {"true": 1.0, "false": 0.0}


def usual_mark(cells: Cells) -> str | None:
    """The decimal mark of the file: that of its text columns if they agree, or of its format."""
    texts = (column for column in cells.frame if column.dtype == pl.String)
    marks = {evident_mark(sample_of(text)) for text in texts if holds_numbers(text)} - {None}
    return cells.decimal_mark if not marks else None if len(marks) > 1 else marks.pop()


def _holds_flags(text: pl.Series) -> bool:
    return mostly(lambda cell: cell.lower() in FLAGS, text)


def why_no_numbers(column: pl.Series) -> str | None:
    """What a column holds, if not numbers."""
    if column.null_count() == len(column):
        return "empty"
    if column.dtype == pl.String:
        if holds_numbers(column) or _holds_flags(column):
            return None
        return "times" if holds_times(column) else "text" if sample_of(column) else "empty"
    if column.dtype.is_numeric() or column.dtype == pl.Boolean:
        return "empty" if column.dtype.is_float() and column.is_nan().all() else None
    return "times" if column.dtype.is_temporal() else "not numbers"


def why_no_signal(column: pl.Series, keys: pl.DataFrame) -> str | None:
    """What a column of numbers is, if it only counts or names the rows."""
    if column.dtype == pl.Boolean:
        return None
    if column.dtype == pl.String:
        column = column.str.strip_chars().cast(pl.Float64, strict=False)
    numbers, words = column.cast(pl.Float64), words_of(column.name)
    if is_named_as_time(column.name) and runs_one_way(numbers, keys):
        return "times"
    head = numbers.head(1000)
    if not head.count() or not (head == head.floor()).all():
        return None
    for by in (keys.select(), keys) if keys.width else (keys,):
        if _counts(head, by.head(1000)) and _counts(numbers, by):
            return ROW_NUMBERS
    is_id = bool(_ID_ENDINGS.intersection(words[-1:])) or _ID_NAMES.fullmatch(" ".join(words))
    if (is_id or words == ["index"] or column.name == "#") and (numbers == numbers.floor()).all():
        # An index may be one of prices, which rises and falls.
        return "identifiers" if is_id or runs_one_way(numbers, keys) else None
    return "calendar" if " ".join(words) in _CALENDAR else None


def _counts(numbers: pl.Series, keys: pl.DataFrame) -> bool:
    steps = steps_of(numbers, keys).drop_nulls()
    return len(steps) > 1 and ((steps == 1).all() or (steps == -1).all())


def read_numbers(cells: Cells, name: str, hints: Hints, skip: bool) -> pl.Series:
    """A column as numbers. A word among them is an error, or with `skip` a gap."""
    column = cells.frame[name]
    if (reason := why_no_numbers(column)) is not None:
        example = f", such as {sample_of(column)[0]!r:.40}" if reason == "text" else ""
        raise DataError(
            f"column {name!r} is {reason}{example}; name only columns of numbers in --columns"
        )
    if column.dtype != pl.String:
        return column
    if _holds_flags(column):
        words = present(column).str.to_lowercase()
        numbers = words.replace_strict(FLAGS, default=None, return_dtype=pl.Float64)
    else:
        numbers = choose_number_parser(column, hints, cells.decimal_mark).parse(column)
    if len(rows := strays(column, numbers)):
        found = f"{cells.place(rows[0], name)} is {column[rows[0]]!r:.40}, not a number"
        found += f" (and so are {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        if not skip:
            is_top = cells.lines[rows[0]] == cells.lines.min()
            raise DataError(
                f"{found}; mend it, or add --missing skip to pass over such rows, or "
                + ("give --header-line if it is the header" if is_top else "choose other --columns")
            )
        hints.note(found)
    return numbers


def check_gaps(cells: Cells, names: Sequence[str], hints: Hints, skip: bool) -> None:
    """Refuse rows in which a value is missing or infinite, or with `skip` say how many."""
    gaps = {}
    for column in map(cells.frame.get_column, names):
        is_float = column.dtype.is_float()
        if column.has_nulls() or (is_float and not column.is_finite().all()):
            gaps[column.name] = (
                ~column.is_finite().fill_null(False) if is_float else column.is_null()
            )
    if not gaps:
        return
    rows = pl.DataFrame(gaps).select(pl.any_horizontal(pl.all())).to_series().arg_true()
    name = next(name for name, is_gap in gaps.items() if is_gap[rows[0]])
    place, value = cells.place(rows[0], name), cells.frame[name][rows[0]]
    if len(rows) == len(cells.frame):
        raise DataError(f"every row has a gap, from {place}; choose fuller --columns")
    if not skip:
        raise DataError(
            f"{place} {'is missing' if value is None else f'is {value}'}; add --missing skip to "
            f"pass over the {len(rows):,} row(s) with gaps, or choose other --columns"
        )
    hints.note(f"skipped {len(rows):,} row(s) with gaps, from {place}; index still counts them")
