"""Quarters, weeks and other periods of a year, each read as its first day."""

import calendar
import datetime
import re
from collections.abc import Callable

import polars as pl

MONTHS = {
    spelling.lower(): number
    for number, name in enumerate(calendar.month_name[1:], 1)
    for spelling in (name, name[:3])
} | {"sept": 9}

_YEAR = r"(?P<year>[12]\d{3})"
_SHORT_YEAR = r"'?(?P<year>(?:[12]\d)?\d\d)"
_Start = Callable[[int, int], datetime.date]


def _of_months(count: int) -> _Start:
    return lambda year, number: datetime.date(year, count * (number - 1) + 1, 1)


def _of_days(year: int, number: int) -> datetime.date:
    return datetime.datetime.strptime(f"{year} {number}", "%Y %j").date()


_SPELLINGS: dict[str, _Start] = {
    rf"{_YEAR}[-/ _.:]?(?:Q(?:tr ?)?|[KT])(?P<number>[1-4])": _of_months(3),
    rf"Q(?P<number>[1-4])[-/ _.]?{_YEAR}": _of_months(3),
    rf"Q(?P<number>[1-4])[-/ ']{_SHORT_YEAR}": _of_months(3),
    rf"(?P<number>[1-4])Q ?{_SHORT_YEAR}": _of_months(3),
    rf"{_YEAR}[- ]?[HS](?P<number>[12])": _of_months(6),
    rf"{_YEAR}[- ]?M(?P<number>\d\d?)": _of_months(1),
    rf"{_YEAR}[-/ ](?P<number>{'|'.join(MONTHS)})": _of_months(1),
    rf"{_YEAR}[- ]?W(?P<number>\d\d?)": lambda year, week: datetime.date.fromisocalendar(
        year, week, 1
    ),
    rf"{_YEAR}-(?P<number>[0-3]\d\d)": _of_days,
    rf"FY ?{_YEAR}(?P<number>)": _of_months(12),
    rf"{_YEAR}[-/](?P<next>[12]\d{{3}})(?P<number>)": _of_months(12),
}
_COMPILED = {re.compile(shape, re.I | re.ASCII): start for shape, start in _SPELLINGS.items()}
_ANY = re.compile("|".join(re.sub(r"\?P<\w+>", "?:", shape) for shape in _SPELLINGS), re.I)


def start_of(text: str) -> datetime.date | None:
    """The first day of a period such as 2024-Q1, 2024M03, 2024-W05 or 2024-031."""
    if not _ANY.fullmatch(text):
        return None
    for shape, start in _COMPILED.items():
        if parts := shape.fullmatch(text):
            number = MONTHS.get(parts["number"].lower()) or int(parts["number"] or 1)
            year = int(parts["year"])
            year += 0 if year > 99 else 1900 if year > 68 else 2000  # As strptime has it.
            if int(parts.groupdict().get("next", year + 1)) != year + 1:
                break
            try:
                return start(year, number)
            except ValueError:
                break
    return None


def starts_of(text: pl.Series) -> pl.Series:
    """The same for a column, which has few distinct periods however long it is."""
    starts = {cell: start_of(cell.strip()) for cell in text.drop_nulls().unique()}
    return pl.Series(text.name, [starts.get(cell) for cell in text], pl.Date)
