"""Choosing the columns to watch, and how to read them."""

import re
from collections.abc import Sequence

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells, sample_of
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import is_named_as_id, is_named_as_step, is_named_as_time, words_of
from shiftpoint._reading.parsing.numbers import NumberParser, choose_number_parser, holds_labels
from shiftpoint._reading.roles.clock import Clock
from shiftpoint._reading.roles.kinds import UNREAD, counts_time, plain_numbers, why_no_numbers
from shiftpoint._reading.roles.ordering import runs_one_way, steps_of

_ROW_NUMBERS = "row numbers"
_CALENDAR = re.compile(
    r"year|quarter|month|week|day|weekday|hour|minute|[dw]oy|dow|nth (?:day|week|month|hour)"
    r"|(?:day|week|hour|month) ?of ?(?:year|month|week|day)"
)
_SAVED_INDEX = re.compile(r"__index_level_\d+__|level_\d")


def parser_of(cells: Cells, name: str, hints: Hints) -> NumberParser:
    """How to read a column that is to be watched. In a stream it may yet be empty."""
    column = cells.frame[name]
    if (reason := why_no_numbers(column)) and not (reason == "empty" and cells.is_partial):
        example = f", such as {sample_of(column)[0]!r:.40}" if reason in ("text", UNREAD) else ""
        raise DataError(
            f"column {name!r} is {reason}{example}; name only columns of numbers in --columns"
        )
    return choose_number_parser(column, hints, cells.decimal_mark)


def reasons_to_leave_out(
    cells: Cells, names: Sequence[str], keys: Sequence[str], clock: Clock | None
) -> dict[str, str]:
    """For each of these columns that holds no signal, what it holds."""
    frame, by = cells.frame, cells.frame.select(keys)
    reasons = {
        name: ("text" if name in cells.labels else None)
        or why_no_numbers(frame[name])
        or _why_no_signal(frame[name], by)
        or ("times" if clock and _is_decimal_year(frame, name, clock) else None)
        or ("a saved index" if _is_saved_index(cells, name) else None)
        for name in names
    }
    # In the only column, numbers that rise by one are a signal after all.
    only, *others = [name for name in names if name not in cells.labels] or [""]
    spared = None if others or only in cells.indexes else _ROW_NUMBERS
    return {name: reason for name, reason in reasons.items() if reason and reason != spared}


def _is_saved_index(cells: Cells, name: str) -> bool:
    """Pandas gives its index an empty name in CSV, and one of its own in Parquet."""
    column = cells.frame[name]
    if name in cells.indexes or _SAVED_INDEX.fullmatch(name):
        return cells.frame.width > 1
    is_blank = cells.has_header and name == cells.frame.columns[0] == "column_1"
    if not is_blank or cells.frame.width == 1 or cells.frame.columns[1] == "column_2":
        return False
    numbers = column.cast(pl.Float64, strict=False)
    return (numbers == numbers.floor()).all() or runs_one_way(numbers)


def _why_no_signal(column: pl.Series, keys: pl.DataFrame) -> str | None:
    """What a column of numbers is, if it only counts, names or dates the rows."""
    if column.dtype == pl.Boolean:
        return None
    if column.dtype == pl.String and holds_labels(column):
        return "labels"
    numbers, name = plain_numbers(column).cast(pl.Float64), column.name
    is_one_way = is_named_as_step(name) and runs_one_way(numbers, keys)
    is_time = is_named_as_time(name) and (is_one_way or numbers.n_unique() == 1 <= numbers.count())
    if is_time or counts_time(numbers):
        return "times"
    if is_one_way and not (steps_of(numbers, keys) == 0).any():
        return _ROW_NUMBERS
    head = numbers.head(1000)
    if not head.count() or not (head == head.floor()).all():
        return None
    for by in (keys.select(), keys) if keys.width else (keys,):
        if _counts(head, by.head(1000)) and _counts(numbers, by):
            return _ROW_NUMBERS
    is_id = is_named_as_id(name)
    if (is_id or words_of(name) == ["index"] or name == "#") and (numbers == numbers.floor()).all():
        # An index may be one of prices, which rises and falls.
        return "identifiers" if is_id or runs_one_way(numbers, keys) else None
    return "calendar" if _CALENDAR.fullmatch(" ".join(words_of(name))) else None


def _is_decimal_year(frame: pl.DataFrame, name: str, clock: Clock) -> bool:
    if not 1000 < (plain_numbers(frame[name].head(1))[0] or 0) < 2200:
        return False
    numbers, times = plain_numbers(frame[name]).cast(pl.Float64), clock.parse(frame)
    if times.dtype not in (pl.Date, pl.Datetime):
        return False
    years = times.dt.year() + times.dt.ordinal_day() / 366
    return ((numbers - years).abs() < 0.25).all() and runs_one_way(numbers)


def _counts(numbers: pl.Series, keys: pl.DataFrame) -> bool:
    steps = steps_of(numbers, keys).drop_nulls()
    return len(steps) > 1 and ((steps == 1).all() or (steps == -1).all())
