"""Choosing the columns to watch, and reading them as numbers."""

import re
from collections.abc import Sequence

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells, mostly, present, sample_of, strays
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import is_named_as_id, is_named_as_step, is_named_as_time, words_of
from shiftpoint._reading.parsing.numbers import (
    choose_number_parser,
    evident_mark,
    holds_labels,
    holds_numbers,
)
from shiftpoint._reading.parsing.times import holds_times
from shiftpoint._reading.roles.ordering import runs_one_way, steps_of
from shiftpoint._reading.roles.timeline import counts_time

ROW_NUMBERS, UNREAD = "row numbers", "numbers among text"
_CALENDAR = re.compile(
    r"year|quarter|month|week|day|weekday|hour|minute|[dw]oy|dow|nth (?:day|week|month|hour)"
    r"|(?:day|week|hour|month) ?of ?(?:year|month|week|day)"
)
_SAVED_INDEX = re.compile(r"__index_level_\d+__|level_\d")
_BEGINS_AS_NUMBER = re.compile(r"(?:\w+=)?[-+<>\[($€£]*\d+(?![\d-]|[a-f]\w{5})")
FLAGS = {"true": 1.0, "false": 0.0}


def usual_mark(cells: Cells) -> str | None:
    """The decimal mark of the file: that of its text columns if they agree, or of its format."""
    texts = (column for column in cells.frame if column.dtype == pl.String)
    marks = {evident_mark(sample_of(text)) for text in texts if holds_numbers(text)} - {None}
    return cells.decimal_mark if not marks else None if len(marks) > 1 else marks.pop()


def _holds_flags(text: pl.Series) -> bool:
    return mostly(lambda cell: cell.lower() in FLAGS, text)


def reasons_to_leave_out(
    cells: Cells, names: Sequence[str], keys: Sequence[str], time: str | None = None
) -> dict[str, str]:
    """For each of these columns that holds no signal, what it holds."""
    frame, by = cells.frame, cells.frame.select(keys)
    times = None if time is None else frame.get_column(time, default=None)
    reasons = {
        name: why_no_numbers(frame[name])
        or _why_no_signal(frame[name], by, times)
        or ("a saved index" if _is_saved_index(cells, name) else None)
        for name in names
    }
    # In the only column, numbers that rise by one are a signal after all.
    spared = ROW_NUMBERS if len(names) == 1 and names[0] not in cells.indexes else None
    return {name: reason for name, reason in reasons.items() if reason and reason != spared}


def why_no_numbers(column: pl.Series) -> str | None:
    """What a column holds, if not numbers."""
    if column.null_count() == len(column):
        return "empty"
    if column.dtype == pl.String:
        if holds_numbers(column) or _holds_flags(column):
            return None
        if holds_times(column):
            return "times"
        is_unread = mostly(_BEGINS_AS_NUMBER.match, column)
        return UNREAD if is_unread else "text" if sample_of(column) else "empty"
    if column.dtype.is_numeric() or column.dtype == pl.Boolean:
        return "empty" if column.dtype.is_float() and column.is_nan().all() else None
    return "times" if column.dtype.is_temporal() else "not numbers"


def _is_saved_index(cells: Cells, name: str) -> bool:
    """Pandas gives its index an empty name in CSV, and one of its own in Parquet."""
    column = cells.frame[name]
    if name in cells.indexes or _SAVED_INDEX.fullmatch(name):
        return cells.frame.width > 1
    is_blank = cells.has_header and name == cells.frame.columns[0] == "column_1"
    if not is_blank or cells.frame.width == 1 or cells.frame.columns[1] == "column_2":
        return False
    numbers = column.cast(pl.Float64, strict=False)
    return (numbers == numbers.floor()).all() or runs_one_way(numbers, pl.DataFrame())


def _why_no_signal(column: pl.Series, keys: pl.DataFrame, times: pl.Series | None) -> str | None:
    """What a column of numbers is, if it only counts, names or dates the rows."""
    if column.dtype == pl.Boolean:
        return None
    if column.dtype == pl.String:
        if holds_labels(column):
            return "labels"
        column = column.str.strip_chars().cast(pl.Float64, strict=False)
    numbers, name = column.cast(pl.Float64), column.name
    if is_named_as_time(name) and _is_flat_or_one_way(numbers, keys):
        return "times"
    if counts_time(numbers) or (times is not None and _is_decimal_year(numbers, times)):
        return "times"
    head = numbers.head(1000)
    if is_named_as_step(name) and _is_strictly_one_way(numbers, keys):
        return ROW_NUMBERS
    if not head.count() or not (head == head.floor()).all():
        return None
    for by in (keys.select(), keys) if keys.width else (keys,):
        if _counts(head, by.head(1000)) and _counts(numbers, by):
            return ROW_NUMBERS
    is_id = is_named_as_id(name)
    if (is_id or words_of(name) == ["index"] or name == "#") and (numbers == numbers.floor()).all():
        # An index may be one of prices, which rises and falls.
        return "identifiers" if is_id or runs_one_way(numbers, keys) else None
    return "calendar" if _CALENDAR.fullmatch(" ".join(words_of(name))) else None


def _is_flat_or_one_way(numbers: pl.Series, keys: pl.DataFrame) -> bool:
    return runs_one_way(numbers, keys) or (numbers.count() > 0 and numbers.n_unique() == 1)


def _is_strictly_one_way(numbers: pl.Series, keys: pl.DataFrame) -> bool:
    return runs_one_way(numbers, keys) and not (steps_of(numbers, keys) == 0).any()


def _is_decimal_year(numbers: pl.Series, times: pl.Series) -> bool:
    if times.dtype not in (pl.Date, pl.Datetime) or not 1000 < (numbers[0] or 0) < 2200:
        return False
    years = times.dt.year() + times.dt.ordinal_day() / 366
    return ((numbers - years).abs() < 0.25).all() and runs_one_way(numbers, pl.DataFrame())


def _counts(numbers: pl.Series, keys: pl.DataFrame) -> bool:
    steps = steps_of(numbers, keys).drop_nulls()
    return len(steps) > 1 and ((steps == 1).all() or (steps == -1).all())


def read_numbers(cells: Cells, name: str, hints: Hints, missing: str | None) -> pl.Series:
    """A column as numbers. A word among them is an error, or with `missing="skip"` a gap."""
    column = cells.frame[name]
    if (reason := why_no_numbers(column)) is not None:
        example = f", such as {sample_of(column)[0]!r:.40}" if reason in ("text", UNREAD) else ""
        raise DataError(
            f"column {name!r} is {reason}{example}; name only columns of numbers in --columns"
        )
    if column.dtype != pl.String:
        return column
    if _holds_flags(column):
        words = present(column).str.to_lowercase()
        numbers = words.replace_strict(FLAGS, default=None, return_dtype=pl.Float64)
    else:
        parser = choose_number_parser(column, hints, cells.decimal_mark)
        numbers = parser.parse(column, hints.note)
    if len(rows := strays(column, numbers)):
        found = f"{cells.place(rows[0], name)} is {column[rows[0]]!r:.40}, not a number"
        found += f" (and so are {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        if missing != "skip":
            is_top = cells.lines[rows[0]] == cells.lines.min()
            raise DataError(
                f"{found}; mend it, or add --missing skip to pass over such rows, or "
                + ("give --header-line if it is the header" if is_top else "choose other --columns")
            )
        hints.note(found)
    return numbers
