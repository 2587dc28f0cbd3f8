"""Dates and times as people write them."""

import datetime
import functools
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple, Self

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import PADDING, present, sample_of, strays
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.parsing.periods import start_of, starts_of
from shiftpoint._reading.parsing.rewrites import (
    MONTH,
    WEEKDAY,
    all_rewritten,
    are_short_months,
    rewrites_for,
    rewritten,
)

DATE_ORDERS = ("dmy", "mdy", "ymd")
CALENDAR_DAYS = (-683_003, 2_932_896)
"""The first and the last day of the years 100 to 9999, from 1970."""
_MAX_SPELLINGS = 12
_DAY = datetime.timedelta(days=1)

_YEAR = r"(?:\d{4}|\d\d)"
_DATE = (
    rf"\d{{4}}[-/.](?:\d\d?|{MONTH})[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]{_YEAR}"
    rf"|\d\d?\.?[-/ ]?(?:{MONTH}),?[-/ ]?{_YEAR}"
    rf"|(?:{MONTH})[-/ ]\d\d?,?[-/ ](?:\d{{4}}|\d\d(?!:))"
    rf"|\d{{4}}年\d\d?月\d\d?日|\d{{4}}[-/]\d\d|(?:\d\d?/|(?:{MONTH})[- ])\d{{4}}|\d{{8}}(?=[T ])"
)
_CLOCK = (
    r"(?P<clock>\d\d?:\d\d(?::\d\d)?|(?<=\d{8}[T ])\d{6})(?P<fraction>[.,]\d+)?(?P<half> ?[AP]M)?"
    r"(?P<zone> ?(?:(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?|(?-i:Z|[A-Z]{3,4})))?"
)
CLOCK = re.compile(r"\d\d?:\d\d")
"""How a time of day begins."""
_HOUR_ALONE = re.compile(r"\d\d? ?[AP]M", re.IGNORECASE)
_MAYBE_TIME = re.compile(r"^(?![-+]?\d*[.,]?\d*$).*\d")
_END_OF_DAY = r"(^|[T ])24:00((?::00)?(?:$|[^:]))"
_TIME = re.compile(
    rf"(?:(?P<weekday>(?:{WEEKDAY}),? )?(?P<date>{_DATE}))?"
    rf"(?:(?P<gap>(?(date)(?:[T_:]|,? +)))(?:{_CLOCK}))?",
    re.IGNORECASE | re.ASCII,
)


@functools.lru_cache(maxsize=1024)  # Several steps ask about the same sample.
def looks_like_time(text: str) -> bool:
    """Whether one cell has the shape of a date, a time of day, both, or a period."""
    if not _MAYBE_TIME.search(text):
        return False
    return _is_common(text) or (len(text) < 100 and _is_common(rewritten(text)))


def looks_like_clock(text: str) -> bool:
    """Whether one cell is a time of day alone."""
    return looks_like_time(text) and bool(CLOCK.match(text) or _HOUR_ALONE.fullmatch(text))


def _is_common(text: str) -> bool:
    return bool(text and (_TIME.fullmatch(text) or start_of(text)))


class _Spelling(NamedTuple):
    pattern: str
    kind: Literal["date", "clock", "local", "zoned"]
    rigid: str | None = None
    """The pattern with one number of decimals, and the offset as mere text."""


def _date_pattern(date: str, order: str) -> str:
    if date.isdigit():
        return "%Y%m%d"
    fields = re.findall(r"[0-9]+|[A-Za-z]+", date)
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif len(fields) == 2:
        order = "my"
    elif fields[0].isalpha():
        order = "mdy"
    elif fields[1].isalpha() and (order != "ymd" or len(fields[2]) == 4):
        order = "dmy"
    roles = iter(order)

    def code(field: re.Match[str]) -> str:
        role, size = next(roles), len(field[0])
        if field[0].isalpha():
            return "%b" if size == 3 else "%B"
        return "%Y" if role == "y" and size == 4 else f"%{role}"

    return re.sub(r"[0-9]+|[A-Za-z]+", code, date)


def _spelling_of(text: str, order: str) -> _Spelling | None:
    """The strptime pattern of one value."""
    if not text or not (parts := _TIME.fullmatch(text)):
        return None
    date = re.sub(r"\w+", "%A", parts["weekday"] or "")
    date += _date_pattern(parts["date"], order) if parts["date"] else ""
    if not parts["clock"]:
        return _Spelling(date, "date")
    clock = ("%H%M%S", "%H:%M", "%H:%M:%S")[parts["clock"].count(":")]
    if parts["half"]:
        clock = clock.replace("%H", "%I")
    if fraction := parts["fraction"]:
        clock += "%.f" if fraction[0] == "." else f",%{len(fraction) - 1}f"
    clock += re.sub(r"\w+", "%p", parts["half"] or "")
    zone = re.sub(r"[-+].*|(?<![A-Z])Z$", "%#z", parts["zone"] or "")
    if not date:
        return _Spelling(clock + zone, "clock")
    # A name such as CST means several zones, so it is passed over and the time stays local.
    is_zoned = "%" in zone or zone.strip() in ("UTC", "GMT")
    local, digits = date + parts["gap"] + clock, len(fraction or ".") - 1
    rigid = local.replace("%.f", f".%{digits}f") if digits in (3, 6, 9) else local
    return _Spelling(local + zone, "zoned" if is_zoned else "local", rigid + (parts["zone"] or ""))


_TYPES: dict[str, pl.DataType] = {
    "date": pl.Date(),
    "clock": pl.Time(),
    "local": pl.Datetime("us"),
    "zoned": pl.Datetime("us", "UTC"),
}


class TimeParser(NamedTuple):
    """One way to write times. Those with an offset become UTC."""

    kind: str = "local"
    """What the column holds: "date", "clock", "local", "zoned" or "period"."""
    order: str = "dmy"
    """The order of the fields, where a date does not show it."""
    pattern: str | None = None
    """The user's own strptime pattern."""
    rewrites: Sequence[str] = ()
    """The names of those that bring the times to a common spelling."""
    choices: Sequence[str] = ()
    """The orders that read the dates so far alike, if there are several."""

    def among(self, orders: Sequence[str]) -> Self:
        """With the first of these orders, until a date shows which is right."""
        return self._replace(order=orders[0], choices=orders if orders[1:] else ())

    def question(self) -> str:
        """What to ask of a date on which the choices differ."""
        flags = " or ".join(f"--date-order {order}" for order in self.choices)
        return f"in which the order of day and month is ambiguous; add {flags}"

    def parse(self, text: pl.Series) -> pl.Series:
        """Times, with null for whatever is no time. `cells.strays` tells words from gaps."""
        if self.pattern is not None:
            return self._parse_as(text.str.strip_chars(PADDING), self.pattern)
        text = all_rewritten(text, self.rewrites)
        if self.kind == "period":
            return starts_of(text)
        times = self._parse_like_first(text)
        if times.null_count() == text.null_count():
            return times
        if self.kind != "clock" and (ends := ends_of_day(text)) is not None:
            rows, starts = ends
            return self.parse(starts).scatter(rows, self.parse(starts[rows]) + _DAY)
        # Seconds, fractions or the whole time of day are often left off where they are zero.
        rows = strays(text, times)
        rest = present(text.gather(rows))
        for _ in range(_MAX_SPELLINGS):
            if rest.is_empty():
                break
            parsed = self._parse_spelling(rest, _spelling_of(rest[0], self.order))
            times = times.scatter(rows, parsed)
            shapes = rest.str.replace_all("[0-9]", "0")
            untried = parsed.is_null() & (shapes != shapes[0] if parsed[0] is None else True)
            rows, rest = rows.filter(untried), rest.filter(untried)
        return times

    def _parse_like_first(self, text: pl.Series) -> pl.Series:
        """By the rigid pattern if there is one, which polars reads five times as fast."""
        first = _spelling_of(text[0] or "", self.order) if len(text) else None
        if first is None or first.rigid is None or first.rigid == first.pattern:
            return self._parse_spelling(text, first)
        times = self._parse_spelling(text, first._replace(pattern=first.rigid))
        offset = self._parse_spelling(text[:1], first) - times[:1]
        return times if offset.to_physical()[0] == 0 else within_calendar(times + offset)

    def _parse_spelling(self, text: pl.Series, spelling: _Spelling | None) -> pl.Series:
        fitting = (self.kind, "date") if self.kind == "local" else (self.kind,)
        if spelling is not None and spelling.kind in fitting:
            try:
                return self._parse_as(text, spelling.pattern)
            except pl.exceptions.PolarsError:
                pass  # The value had the shape of a time, but its fields make no pattern.
        return text.clear(len(text)).cast(_TYPES[self.kind])

    def _parse_as(self, text: pl.Series, pattern: str) -> pl.Series:
        if self.kind == "clock":
            return text.str.to_time(pattern, strict=False, cache=False)
        parsed = pl.first().str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
        # The streaming engine spreads one column over all cores.
        times = text.to_frame().lazy().select(parsed).collect(engine="streaming").to_series()
        # %Y also takes a year of two digits, as one of the first century.
        return within_calendar(times).cast(_TYPES[self.kind])


def ends_of_day(text: pl.Series) -> tuple[pl.Series, pl.Series] | None:
    """The rows that say 24:00, if any do, and the text with 00:00 in its place."""
    rows = text.str.contains(_END_OF_DAY).arg_true()
    return (rows, text.str.replace_all(_END_OF_DAY, "${1}00:00${2}")) if len(rows) else None


def within_calendar(times: pl.Series) -> pl.Series:
    """Dates or times, with null outside the years 100 to 9999."""
    unit = getattr(times.dtype, "time_unit", "day")
    if unit == "ns":  # These cannot leave them.
        return times
    ticks = {"day": 1, "ms": 86_400_000, "us": 86_400_000_000}[unit]
    counts, (first, last) = times.to_physical(), (day * ticks for day in CALENDAR_DAYS)
    ends = pl.Series([counts.min(), counts.max()], dtype=pl.Int64)
    if ends.is_between(first, last).all():
        return times
    return times.scatter((~counts.is_between(first, last)).arg_true(), None)


def holds_times(text: pl.Series) -> bool:
    """Whether at least half of what a text column says has the shape of a time."""
    sample = sample_of(text)
    return 0 < len(sample) <= 2 * sum(map(looks_like_time, sample)) or are_short_months(sample)


def choose_time_parser(text: pl.Series, hints: Hints) -> TimeParser:
    """The parser for a column that `holds_times`, from all of it or from a sample."""
    if hints.time_format is not None:
        return _users_parser(hints.time_format)
    sample = sample_of(text)
    rewrites = rewrites_for([cell for cell in sample if not _is_common(cell)], sample)
    if rewrites:
        text = all_rewritten(text, rewrites)
    return _common_parser(text, sample_of(text) if rewrites else sample, hints)._replace(
        rewrites=rewrites
    )


def _common_parser(text: pl.Series, sample: list[str], hints: Hints) -> TimeParser:
    if 2 * sum(bool(start_of(cell)) for cell in sample) >= len(sample) > 0:
        return TimeParser("period")
    kinds: list[str] = [found.kind for value in sample if (found := _spelling_of(value, "dmy"))]
    kind = max(_TYPES, key=kinds.count)
    kind = "local" if kind == "date" and "local" in kinds else kind
    if hints.date_order is not None:
        return TimeParser(kind, hints.date_order)
    if not any(re.match(r"(?:[A-Za-z]+,? )?\d\d?[-/.]\d\d?[-/.]\d", cell) for cell in sample):
        return TimeParser(kind)
    has_full_year = any(re.search(r"\d[-/.]\d\d?[-/.]\d{4}", cell) for cell in sample)
    orders = [order for order in DATE_ORDERS if not (has_full_year and order == "ymd")]
    readings = {order: TimeParser(kind, order).parse(text) for order in orders}
    fewest = min(times.null_count() for times in readings.values())
    readings = {order: times for order, times in readings.items() if times.null_count() == fewest}
    readings = {
        order: times for order, times in readings.items() if _is_monotone(times)
    } or readings
    parser, (times, *others) = TimeParser(kind).among(list(readings)), readings.values()
    if differing := [other for other in others if not other.equals(times)]:
        example = text[times.ne_missing(differing[0]).arg_true()[0]]
        raise DataError(
            f"column {text.name!r} has dates such as {example!r:.40}, {parser.question()}"
        )
    return parser


def _is_monotone(times: pl.Series) -> bool:
    known = times.drop_nulls()
    return known.is_sorted() or known.is_sorted(descending=True)


def _users_parser(pattern: str) -> TimeParser:
    has_date, has_clock = (re.search(f"%[{codes}]", pattern) for codes in ("YyGFDsc+", "HITRsc+"))
    kind = "clock" if not has_date else "local" if has_clock else "date"
    parser = TimeParser("zoned" if re.search("%[:#]*z", pattern) else kind, pattern=pattern)
    try:
        if has_date or has_clock:
            parser.parse(pl.Series(["0"]))
            return parser
    except pl.exceptions.PolarsError:
        pass
    raise OptionError(
        f"--time-format must be a pattern such as '%d/%m/%Y %H:%M', or an epoch "
        f"such as unix, unix-ms or excel; {pattern!r:.40} is neither"
    )
