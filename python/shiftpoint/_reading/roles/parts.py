"""Times that are spread over several columns: year, month and day, or a date and a clock."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._reading.cells import PADDING, Cells, mostly, sample_of
from shiftpoint._reading.names import stem_of
from shiftpoint._reading.parsing.periods import MONTHS
from shiftpoint._reading.parsing.times import TimeParser


class _Part(NamedTuple):
    follows: tuple[str, ...]
    """The parts that it refines. So `min` is minutes only beside an hour."""
    names: str
    least: int
    most: int


_PARTS = {
    "year": _Part(("",), "year|yr|yy|yyyy|jahr|a[nñ]o|ann[eé]e|anno", 1000, 2200),
    "month": _Part(("year",), "month|mo|mon|mm|mth|mnth|monat|mes|mois|period", 1, 12),
    "ordinal": _Part(("year",), "doy|day ?of ?year|[yj]day|julian(?: day)?|day|ddd", 1, 366),
    "week": _Part(("year",), "week|wk|week ?of ?year|week (?:no|number)", 1, 53),
    "quarter": _Part(("year",), "quarter|qtr|q|period", 1, 4),
    "day": _Part(("month",), "day|dy|dd|da|day ?of ?month|tag|d[ií]a|jour", 1, 31),
    "hour": _Part(("day", "ordinal", "date"), "hour|hr|hh|hour (?:ending|of day)|stunde", 0, 24),
    "minute": _Part(("hour",), "minute|min|mn|mm|mi", 0, 59),
    "second": _Part(("minute",), "second|sec|ss", 0, 60),
}
_WORDS = (
    MONTHS
    | {f"q{at}": at for at in range(1, 5)}
    | {f"q{at:02}": at for at in range(1, 5)}
    | {f"m{at:02}": at for at in range(1, 13)}
)
_UNNAMED = ("year", "month", "day", "hour", "minute")
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_MIN_UNNAMED_ROWS = 10
_HALF = re.compile("[AP]M", re.IGNORECASE)
_HOUR = re.compile(r"(?:^| )(\d\d?):\d\d(?::\d\d(?:\.\d+)?)?$")


def _whole(column: pl.Series) -> pl.Series:
    if column.dtype == pl.String:
        text = column.str.strip_chars(PADDING).str.to_lowercase()
        named = text.replace_strict(_WORDS, default=None, return_dtype=pl.Float64)
        column = text.cast(pl.Float64, strict=False).fill_null(named)
    if not column.dtype.is_numeric():
        return pl.Series(column.name, dtype=pl.Int64).clear(len(column))
    whole = column.cast(pl.Int64, strict=False)
    return whole.set((whole != column).fill_null(False), None)


def _fits(column: pl.Series, role: str) -> bool:
    part, sample = _PARTS[role], column.gather_every(len(column) // 1000 + 1).drop_nulls()
    if role == "month" and sample.dtype == pl.String and mostly(re.compile("[Qq]").match, sample):
        return False
    return 0 < 0.9 * len(sample) <= _whole(sample).is_between(part.least, part.most).sum()


def named_parts(columns: Sequence[pl.Series], last: str = "") -> dict[str, str]:
    """The column of each part of a time, from the year down, or else from the part after `last`."""
    found: dict[str, str] = {}
    stems = [(column, stem_of(column.name)) for column in columns]
    for role, part in _PARTS.items():
        if last not in part.follows:
            continue
        for column, stem in stems:
            is_named = re.fullmatch(part.names, stem.removesuffix(" 2"))
            if is_named and column.name not in found.values() and _fits(column, role):
                found[last := role] = column.name
                break
    return found


def find_parts(cells: Cells, free: Sequence[str]) -> dict[str, str]:
    """The columns that together are a date: by their names, or with no header by their values."""
    columns = [cells.frame[name] for name in free]
    if cells.has_header:
        found = named_parts(columns)
        return found if len(found) > 1 else {}
    found = {}
    for role, column in zip(_UNNAMED, columns[:-1], strict=False):
        if len(column) < _MIN_UNNAMED_ROWS or not _fits(column, role):
            break
        found[role] = column.name
        times = from_parts(cells.frame, found).drop_nulls() if len(found) > 1 else None
        if times is not None and times.is_sorted() and times.n_unique() == len(times) > 1:
            return found
    return {}


def from_parts(frame: pl.DataFrame, parts: dict[str, str]) -> pl.Series:
    """The times that the parts make, with null where they make none."""
    values = pl.DataFrame(
        {role: _whole(frame[name]) for role, name in parts.items() if role in _PARTS}
    )
    text = {role: pl.col(role).cast(str) for role in parts}
    if "ordinal" in parts:
        spelled, pattern = text["year"] + "-" + text["ordinal"], "%Y-%j"
    elif "week" in parts:
        spelled, pattern = text["year"] + "-" + text["week"] + "-1", "%G-%V-%u"
    else:
        month = text["month"] if "month" in parts else (3 * pl.col("quarter") - 2).cast(str)
        spelled, pattern = text["year"] + "-" + month + "-" + text.get("day", "1"), "%Y-%m-%d"
    dates = values.select(spelled.str.to_date(pattern, strict=False)).to_series()
    return with_hours(dates, frame, parts)


def with_hours(dates: pl.Series, frame: pl.DataFrame, parts: dict[str, str]) -> pl.Series:
    """Dates with the clock, or the hours and so on, among the parts. Hour 24 ends its day."""
    if "clock" in parts:
        clock = frame[parts["clock"]]
        if clock.dtype != pl.Time:
            clock = TimeParser("clock").parse(clock.cast(str))
        return dates.to_frame().select(pl.first().dt.combine(pl.lit(clock))).to_series()
    if "hour" not in parts:
        return dates
    micros = dates.cast(pl.Datetime("us")).to_physical()
    for role in _SECONDS.keys() & parts:
        values = _whole(frame[parts[role]])
        outside = ~values.is_between(_PARTS[role].least, _PARTS[role].most)
        micros += values.set(outside.fill_null(False), None) * (_SECONDS[role] * 10**6)
    return micros.cast(pl.Datetime("us"))


def half_after(frame: pl.DataFrame) -> Iterator[tuple[str, str]]:
    """Each column of times of a twelve-hour clock, with the column of AM and PM that follows it."""
    for times, half in itertools.pairwise(frame):
        if times.dtype == half.dtype == pl.String and mostly(_HALF.fullmatch, half):
            hours = [_HOUR.search(cell) for cell in sample_of(times)]
            said = [int(hour[1]) for hour in hours if hour]
            if 2 * len(said) > len(hours) and all(1 <= hour <= 12 for hour in said):
                yield times.name, half.name


def with_half(frame: pl.DataFrame, name: str, half: str) -> pl.Series:
    """A column of times as text, with its AM or PM."""
    parts = (frame[part].cast(str).str.strip_chars(PADDING) for part in (name, half))
    return next(parts) + " " + next(parts).str.to_uppercase()
