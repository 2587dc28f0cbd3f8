"""Times that are spread over several columns: year, month and day, or a date and a clock."""

import datetime
import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._reading.cells import PADDING, Cells, as_text, mapped, mostly, sample_of, spread
from shiftpoint._reading.names import stem_of
from shiftpoint._reading.parsing.dates import MONTHS, date_from
from shiftpoint._reading.parsing.times import holds_times, since_midnight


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
    "digits": _Part(("day", "ordinal", "date"), "time|hhmm|hhmmss|hrmn|hour ?minute", 0, 240_000),
    "hour": _Part(("day", "ordinal", "date"), "hour|hr|hh|hour (?:ending|of day)|stunde", 0, 24),
    "minute": _Part(("hour",), "minute|min|mn|mm|mi", 0, 59),
    "second": _Part(("minute",), "second|sec|ss", 0, 60),
}
_FOREIGN_MONTHS = (
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_WORDS = (
    MONTHS
    | {f"{code}{at:{digits}}": at for code in "qm" for digits in ("", "02") for at in range(1, 13)}
    | {name: at for names in _FOREIGN_MONTHS for at, name in enumerate(names.split(), 1)}
)
_UNNAMED = ("year", "month", "day", "hour", "minute")
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_MIN_UNNAMED_ROWS = 10
_HALF = re.compile("[AP]M", re.IGNORECASE)
_HOUR = re.compile(r"(?:^| )(\d\d?)(?::\d\d(?::\d\d(?:\.\d+)?)?)?$")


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
    part, sample = _PARTS[role], spread(column, 1000).drop_nulls()
    if role == "month" and sample.dtype == pl.String and mostly(re.compile("[Qq]").match, sample):
        return False
    if sample.dtype == pl.String:
        sample = sample.filter(sample.str.strip_chars(PADDING) != "")
    whole = _whole(sample)
    if not 0 < 0.9 * len(sample) <= whole.is_between(part.least, part.most).sum():
        return False
    return role != "digits" or _are_clock_digits(_whole(column.head(1000)).drop_nulls())


def _are_clock_digits(numbers: pl.Series) -> bool:
    """A column named `time` may also be one of durations, which do not mostly move one way."""
    steps = numbers.diff()
    is_ordered = 4 * min((steps > 0).sum(), (steps < 0).sum()) < len(numbers)
    is_clock = (numbers % 100 < 60).all() and (numbers // 100 % 100 < 60).all()
    return is_ordered and is_clock and (numbers >= 100).any() and numbers.n_unique() > 2


def named_parts(
    columns: Sequence[pl.Series], last: str = "", is_partial: bool = False
) -> dict[str, str]:
    """The column of each part of a time, from the year down, or else from the part after `last`."""
    found: dict[str, str] = {}
    stems = [(column, stem_of(column.name)) for column in columns]
    for role, part in _PARTS.items():
        # A few rows cannot show whether 1030 is half past ten, or ten minutes past midnight.
        if last not in part.follows or (role == "digits" and is_partial):
            continue
        for column, stem in stems:
            is_named = re.fullmatch(part.names, stem.removesuffix(" 2"))
            if is_named and column.name not in found.values() and _fits(column, role):
                found[last := role] = column.name
                break
    return found


def find_parts(cells: Cells, columns: Sequence[pl.Series]) -> dict[str, str]:
    """The columns that together are a date: by their names, or with none by their values."""
    if cells.has_header and [column.name for column in columns[:2]] != ["column_1", "column_2"]:
        found = named_parts(columns, "", cells.is_partial)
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


def with_every_year(cells: Cells, name: str) -> Cells:
    """A printed table gives the year only where it changes."""
    years = _whole(cells.frame[name])
    is_sparse = 2 * years.null_count() > len(years) and years.drop_nulls().is_unique().all()
    return cells.with_columns(years.forward_fill()) if is_sparse else cells


def from_parts(frame: pl.DataFrame, parts: dict[str, str]) -> pl.Series:
    """The times that the parts make, with null where they make none."""
    roles = [role for role in parts if role not in ("clock", "digits", *_SECONDS)]
    numbers = [_whole(frame[parts[role]]) for role in roles]

    def date(text: str) -> datetime.date | None:
        return date_from(dict(zip(roles, map(int, text.split()), strict=True)))

    spelled = pl.select(pl.concat_str(numbers, separator=" ")).to_series()
    return with_hours(mapped(spelled, date, pl.Date), frame, parts)


def with_hours(dates: pl.Series, frame: pl.DataFrame, parts: dict[str, str]) -> pl.Series:
    """Dates with the clock, or the hours and so on, among the parts. Hour 24 ends its day."""
    if "clock" in parts:
        return dates.cast(pl.Datetime("us")) + since_midnight(frame[parts["clock"]])
    if not {"hour", "digits"} & set(parts):
        return dates
    micros = dates.cast(pl.Datetime("us")).to_physical()
    if "digits" in parts:
        digits = _whole(frame[parts["digits"]])
        digits *= 1 if (digits > 2400).any() else 100
        micros += (digits // 10_000 * 3600 + digits // 100 % 100 * 60 + digits % 100) * 10**6
    for role in _SECONDS.keys() & parts:
        values = _whole(frame[parts[role]])
        outside = ~values.is_between(_PARTS[role].least, _PARTS[role].most)
        micros += values.set(outside.fill_null(False), None) * (_SECONDS[role] * 10**6)
    return micros.cast(pl.Datetime("us"))


def halves_in(frame: pl.DataFrame, taken: Sequence[str]) -> dict[str, str]:
    """Each column of AM and PM, with the column of a twelve-hour clock's times before it."""
    pairs = itertools.pairwise(frame)
    return {
        half.name: times.name
        for times, half in pairs
        if half.dtype == pl.String and half.name not in taken and _is_halved(times, half)
    }


def _is_halved(times: pl.Series, half: pl.Series) -> bool:
    if not mostly(_HALF.fullmatch, half):
        return False
    is_hour = re.fullmatch(_PARTS["hour"].names, stem_of(times.name))
    if not is_hour and not (times.dtype == pl.String and holds_times(times)):
        return False
    hours = [_HOUR.search(cell) for cell in sample_of(as_text(times))]
    said = [int(hour[1]) for hour in hours if hour]
    return 2 * len(said) > len(hours) and all(1 <= hour <= 12 for hour in said)


def with_halves(frame: pl.DataFrame, halves: dict[str, str]) -> pl.DataFrame:
    """With each AM or PM joined to its time, as text."""
    for half, name in halves.items():
        time, word = (as_text(frame[part]).str.strip_chars(PADDING) for part in (name, half))
        frame = frame.with_columns(time + " " + word.str.to_uppercase())
    return frame
