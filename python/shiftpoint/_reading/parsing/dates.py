"""Dates as people write them. A quarter, a week or any other period is read as its first day."""

import calendar
import datetime
import re

MONTHS = {
    spelling.lower(): number
    for number, name in enumerate(calendar.month_name[1:], 1)
    for spelling in (name, name[:3])
} | {"sept": 9}
MONTH = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in calendar.month_name[1:])
WEEKDAY = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in calendar.day_name)

_DATE = re.compile(
    rf"\d{{4}}[-/.](?:\d\d?|{MONTH})[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d)?\d\d"
    rf"|(?:\d\d?\.?[-/ ]?(?:{MONTH}),?[-/ ]?|(?:{MONTH})[-/ ]\d\d?,?[-/ ])(?:\d\d)?\d\d"
    rf"|\d{{4}}年\d\d?月\d\d?日|\d{{4}}[-/]\d\d|(?:\d\d?/|(?:{MONTH})[- ])\d{{4}}|\d{{8}}",
    re.IGNORECASE | re.ASCII,
)
_FIELD = re.compile("[0-9]+|[A-Za-z]+")
_YEAR, _SHORT_YEAR = r"(?P<year>[12]\d{3})", r"'?(?P<year>(?:[12]\d)?\d\d)"
_PERIODS = [
    re.compile(spelling, re.IGNORECASE | re.ASCII)
    for spelling in (
        rf"{_YEAR}[-/ _.:]?(?:Q(?:tr ?)?|[KT])(?P<quarter>[1-4])",
        rf"Q(?P<quarter>[1-4])(?:[-/ ']|[_.]?(?=\d{{4}})){_SHORT_YEAR}",
        rf"(?P<quarter>[1-4])Q ?{_SHORT_YEAR}",
        rf"{_YEAR}[- ]?[HS](?P<half>[12])",
        rf"{_YEAR}[- ]?M(?P<month>\d\d?)",
        rf"{_YEAR}[-/ ](?P<month>{'|'.join(MONTHS)})",
        rf"{_YEAR}[- ]?W(?P<week>\d\d?)",
        rf"{_YEAR}-(?P<ordinal>[0-3]\d\d)",
        rf"FY ?{_YEAR}",
        rf"{_YEAR}[-/](?P<until>[12]\d{{3}})",
    )
]


def looks_like_date(text: str) -> bool:
    """Whether text has the shape of a date, or is a period."""
    return bool(_DATE.fullmatch(text) or date_of(text, "dmy"))


def date_of(text: str, order: str) -> datetime.date | None:
    """The date that some text spells, with its fields in this order unless it shows another."""
    if pattern := pattern_of(text, order):
        try:
            return datetime.datetime.strptime(text, pattern).date()
        except (ValueError, re.error):
            return None
    if not (period := next(filter(None, (one.fullmatch(text) for one in _PERIODS)), None)):
        return None
    parts = {name: int(MONTHS.get(one.lower(), one)) for name, one in period.groupdict().items()}
    if parts["year"] < 100:  # As strptime has it.
        parts["year"] += 1900 if parts["year"] > 68 else 2000
    return date_from(parts)


def date_from(parts: dict[str, int]) -> datetime.date | None:
    """The date that a year makes with a month and day, a week, a quarter and so on; if any."""
    year = parts["year"]
    month = parts.get("month", 3 * parts.get("quarter", 1) + 6 * parts.get("half", 1) - 8)
    try:
        if "week" in parts:
            return datetime.date.fromisocalendar(year, parts["week"], 1)
        date = datetime.date(year, month, parts.get("day", 1))
        date += datetime.timedelta(parts.get("ordinal", 1) - 1)
    except (ValueError, OverflowError):
        return None
    return date if date.year == year == parts.get("until", year + 1) - 1 else None


def pattern_of(date: str, order: str) -> str | None:
    """The strptime pattern of a date that is no period."""
    if not _DATE.fullmatch(date):
        return None
    if date.isdigit():
        return "%Y%m%d"
    fields = _FIELD.findall(date)
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif fields[0].isalpha() or len(fields) == 2:
        order = "mdy" if len(fields) == 3 else "my"
    elif fields[1].isalpha() and (order != "ymd" or len(fields[2]) == 4):
        order = "dmy"
    roles = iter(order)

    def code(field: re.Match[str]) -> str:
        role, size = next(roles), len(field[0])
        if field[0].isalpha():
            return "%b" if size == 3 else "%B"
        return "%Y" if role == "y" and size == 4 else f"%{role}"

    return _FIELD.sub(code, date)
