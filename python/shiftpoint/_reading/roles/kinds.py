"""What a column holds, whether it is typed or still text."""

import re

import polars as pl

from shiftpoint._reading.cells import mostly, sample_of, spread
from shiftpoint._reading.names import may_be_time
from shiftpoint._reading.parsing.epochs import notation_of
from shiftpoint._reading.parsing.numbers import holds_durations, holds_flags, holds_numbers
from shiftpoint._reading.parsing.times import holds_times, looks_like_clock

UNREAD = "numbers among text"
_BEGINS_AS_NUMBER = re.compile(r"(?:\w+=)?[-+<>\[($€£]*\d+(?![\d-]|[a-f]\w{5})")
_DATE_DIGITS = re.compile(r"\s*\d{8}")


def why_no_numbers(column: pl.Series) -> str | None:
    """What a column holds, if not numbers."""
    if column.null_count() == len(column):
        return "empty"
    if column.dtype == pl.String:
        if holds_numbers(column) or holds_flags(column):
            return None
        if holds_times(column):
            return "times"
        is_unread = mostly(_BEGINS_AS_NUMBER.match, column)
        return UNREAD if is_unread else "text" if sample_of(column) else "empty"
    if column.dtype.is_numeric() or column.dtype == pl.Boolean:
        return "empty" if column.dtype.is_float() and column.is_nan().all() else None
    return "times" if column.dtype.is_temporal() else "not numbers"


def holds_dates(column: pl.Series) -> bool:
    """Whether it holds dates, with times of day or without."""
    if column.dtype != pl.String:
        return column.dtype in (pl.Date, pl.Datetime)
    return holds_times(column) and not mostly(looks_like_clock, column)


def holds_clocks(column: pl.Series) -> bool:
    """Whether it holds times of day alone."""
    if column.dtype != pl.String:
        return column.dtype in (pl.Time, pl.Duration)
    return mostly(looks_like_clock, column) and not holds_durations(column)


def counts_time(column: pl.Series) -> bool:
    """Whether its numbers are times, by their size and its name."""
    head = column.head(3).to_list()
    if not may_be_time(column.name) and not any(_DATE_DIGITS.match(str(cell)) for cell in head):
        return False
    sample = plain_numbers(spread(column))
    return sample.dtype.is_numeric() and notation_of(sample) is not None


def plain_numbers(column: pl.Series) -> pl.Series:
    """Text as floats, with null for whatever needs a parser. Any other type stays."""
    is_text = column.dtype == pl.String
    return column.str.strip_chars().cast(pl.Float64, strict=False) if is_text else column


def is_constant(column: pl.Series) -> bool:
    """Whether its rows say one thing, or nothing."""
    return column.head(100).drop_nulls().n_unique() <= 1 and column.drop_nulls().n_unique() <= 1
