"""Dates with times of day, as people write them."""

import contextlib
import datetime
import functools
import re
from collections.abc import Sequence
from typing import NamedTuple, Self

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import PADDING, mapped, mostly, sample_of, spread, with_rest
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.parsing.dates import WEEKDAY, date_of, looks_like_date, pattern_of
from shiftpoint._reading.parsing.rewrites import all_rewritten, rewrites_of_column, rewritten

DATE_ORDERS = ("dmy", "mdy", "ymd")
CALENDAR_DAYS = (-683_003, 2_932_896)
"""The first and the last day of the years 100 to 9999, from 1970."""
CLOCK = re.compile(r"\d\d?:\d\d")
"""How a time of day begins."""
_MAYBE_TIME = re.compile(r"^(?![-+]?\d*[.,]?\d*$).*\d")
_ZONE = r" ?(?:(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?|(?-i:Z|[A-Z]{3,4}))"
_TIME = re.compile(
    rf"(?is)^(?P<weekday>(?:{WEEKDAY}),? )?(?P<date>.*?)(?:(?P<gap>^|[T_:]|,? +)"
    rf"(?P<clock>\d\d?:\d\d(?::\d\d)?)(?P<fraction>[.,]\d+)?(?P<half> ?[AP]M)?(?P<zone>{_ZONE})?)?$"
)
"""Splits any text, in Python and polars alike. Whatever is no time of day is left to `dates`."""
_MICROSECONDS, _DURATION = pl.Datetime("us"), pl.Duration("us")
_TYPES = {
    "date": pl.Date(),
    "clock": pl.Time(),
    "local": _MICROSECONDS,
    "zoned": pl.Datetime("us", "UTC"),
}


@functools.lru_cache(maxsize=1024)  # Several steps ask about the same sample.
def _kind_of(text: str) -> str | None:
    """Which of `_TYPES` one cell has the shape of."""
    if len(text) >= 100 or not _MAYBE_TIME.search(text):
        return None
    parts = _parts_of(text)
    if parts["date"] and not looks_like_date(parts["date"]):
        return None if (plainer := rewritten(text)[0]) == text else _kind_of(plainer)
    if not parts["date"] or not parts["clock"]:
        return "date" if parts["date"] else "clock"
    return "local" if _offset_of(parts["zone"]) is None else "zoned"


def _parts_of(text: str) -> dict[str, str]:
    parts = _TIME.match(text)
    assert parts is not None
    return parts.groupdict("")


def looks_like_time(text: str) -> bool:
    """Whether one cell has the shape of a date, a time of day, both, or a period."""
    return _kind_of(text) is not None


def looks_like_clock(text: str) -> bool:
    """Whether one cell is a time of day alone."""
    return _kind_of(text) == "clock"


def _offset_of(zone: str) -> int | None:
    """In seconds. A name such as CST means several zones, so it has none: the time stays local."""
    if offset := re.search(r"([-+])(\d\d):?(\d\d)?", zone):
        return int(offset[1] + "60") * (60 * int(offset[2]) + int(offset[3] or 0))
    return 0 if zone.strip() in ("Z", "UTC", "GMT") else None


def _seconds_of(clock: str) -> int | None:
    """Since midnight, for a time such as 3:04 PM. 24:00 ends its day."""
    hour, minute, second, *_ = map(int, [*re.findall(r"\d+", clock), 0, 0, 0])
    if clock[-1:] in ("M", "m"):
        hour = hour % 12 + 12 * ("P" in clock.upper()) if 1 <= hour <= 12 else 99
    seconds = 3600 * hour + 60 * minute + second
    return seconds if minute < 60 and second <= 60 and seconds <= 86_400 else None


class TimeParser(NamedTuple):
    """One way to write times. Those with an offset become UTC."""

    kind: str = "local"
    """What the column holds: one of `_TYPES`."""
    order: str = "dmy"
    """The order of the fields, where a date does not show it."""
    pattern: str | None = None
    """The user's own strptime pattern."""
    rewrites: Sequence[str] = ()
    """The names of those that only the column as a whole shows a need for."""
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
        """Times, with null for whatever is no time."""
        if self.kind == "clock" and self.pattern is None:
            return (since_midnight(text).to_physical() * 1000).cast(pl.Time, strict=False)
        if self.kind == "clock":
            return text.str.strip_chars(PADDING).str.to_time(self.pattern, strict=False)
        if self.pattern is not None:
            times = _strptime(text.str.strip_chars(PADDING), self.pattern)
        else:
            text = all_rewritten(text, self.rewrites)
            times = with_rest(self._like_first(text), text, self._part_by_part)
        return times.cast(_TYPES.get(self.kind, pl.Date))

    def _like_first(self, text: pl.Series) -> pl.Series:
        """The cells that are spelled as the first. With its zone as mere text, polars is fast."""
        first, rewrites = rewritten(text.head(1).str.join()[0][:100])
        parts = _parts_of(first)
        nothing = pl.Series(text.name, dtype=_MICROSECONDS).clear(len(text))
        if _kind_of(first) != self.kind or not (date := pattern_of(parts["date"], self.order)):
            return nothing
        clock = ("", "%H:%M", "%H:%M:%S")[parts["clock"].count(":")]
        clock = clock.replace("%H", "%I") if parts["half"] else clock
        if fraction := parts["fraction"]:
            clock += f"{fraction[0]}%{len(fraction) - 1}f" if len(fraction) in (4, 7, 10) else "%.f"
        weekday, half = re.sub(r"\w+", "%A", parts["weekday"]), re.sub(r"\w+", "%p", parts["half"])
        try:
            pattern = weekday + date + parts["gap"] + clock + half + parts["zone"]
            times = _strptime(all_rewritten(text, rewrites), pattern)
        except pl.exceptions.PolarsError:  # Its fields make no pattern.
            return nothing
        offset = _offset_of(parts["zone"])
        return times - datetime.timedelta(seconds=offset) if offset else times

    def _part_by_part(self, text: pl.Series) -> pl.Series:
        """Any spelling. Dates, clocks and zones repeat, so Python reads each only once."""
        text = all_rewritten(text.str.strip_chars(PADDING))
        parts = text.str.extract_groups(_TIME.pattern).struct.unnest().fill_null("")
        dates = mapped(parts["date"], lambda date: date_of(date, self.order), pl.Date)
        seconds = mapped(parts["clock"] + parts["half"], _seconds_of, pl.Int64)
        offsets = mapped(parts["zone"], _offset_of, pl.Int64)
        fractions = (parts["fraction"].str.slice(1) + "000000").str.head(6)
        micros = (seconds - offsets.fill_null(0)) * 10**6 + fractions.cast(pl.Int64, strict=False)
        fits = offsets.is_not_null() == (self.kind == "zoned")
        fits &= (parts["clock"] == "") | (self.kind in ("local", "zoned"))
        return within_calendar(dates.cast(_MICROSECONDS) + micros.set(~fits, None).cast(_DURATION))


def _strptime(text: pl.Series, pattern: str) -> pl.Series:
    parsed = pl.first().str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    # The streaming engine spreads one column over all cores.
    times = text.to_frame().lazy().select(parsed).collect(engine="streaming").to_series()
    return within_calendar(times)  # %Y also takes a year of two digits, as of the first century.


def since_midnight(clocks: pl.Series) -> pl.Series:
    """Times of day, typed or as text, as durations. Any zone is passed over."""
    if clocks.dtype == pl.String:
        bare = clocks.str.strip_chars(f"{PADDING}[]").str.replace(f"(?:{_ZONE})+$", "")
        clocks = (
            TimeParser()
            .parse("1970-01-01 " + bare.replace("", None))
            .to_physical()
            .alias(clocks.name)
        )
    return clocks.cast(_DURATION)


def within_calendar(times: pl.Series) -> pl.Series:
    """Dates or times, with null outside the years 100 to 9999."""
    unit = getattr(times.dtype, "time_unit", "day")
    if unit == "ns":  # These cannot leave them.
        return times
    ticks = {"day": 1, "ms": 86_400_000, "us": 86_400_000_000}[unit]
    outside = ~times.to_physical().is_between(CALENDAR_DAYS[0] * ticks, CALENDAR_DAYS[1] * ticks)
    return times.scatter(outside.arg_true(), None) if outside.any() else times


def holds_times(text: pl.Series) -> bool:
    """Whether at least half of what a text column says has the shape of a time."""
    return mostly(looks_like_time, text) or bool(rewrites_of_column(sample_of(text)))


def choose_time_parser(text: pl.Series, hints: Hints) -> TimeParser:
    """The parser for a column that `holds_times`, from all of it or from a sample."""
    if hints.time_format is not None:
        return _users_parser(hints.time_format)
    sample = sample_of(text)
    kinds = list(map(_kind_of, sample))
    kind = max(_TYPES, key=kinds.count)
    kind = "local" if kind == "date" and "local" in kinds else kind
    parser = TimeParser(kind, hints.date_order or "dmy", rewrites=rewrites_of_column(sample))
    unsure = [re.match(r"\[?(?:[A-Za-z]+,? )?\d\d?[-/.]\d\d?[-/.](\d+)", cell) for cell in sample]
    if hints.date_order is not None or not any(unsure):
        return parser
    has_full_year = any(date and len(date[1]) == 4 for date in unsure)
    orders = [order for order in DATE_ORDERS if not (has_full_year and order == "ymd")]
    for part in (spread(text), text):  # Mostly a sample settles it.
        readings = {order: parser.among([order]).parse(part) for order in orders if orders[1:]}
        merits = {order: _merit(times.drop_nulls()) for order, times in readings.items()}
        orders = [order for order in merits if merits[order] == max(merits.values())] or orders
    parser = parser.among(orders)
    for order in parser.choices:
        if len(rows := readings[order].ne_missing(readings[parser.order]).arg_true()):
            example = f"column {text.name!r} has dates such as {text[rows[0]]!r:.40}"
            raise DataError(f"{example}, {parser.question()}")
    return parser


def _merit(times: pl.Series) -> tuple[int, bool]:
    """The best reading makes the most dates, and then has them in order."""
    return len(times), times.is_sorted() or times.is_sorted(descending=True)


def _users_parser(pattern: str) -> TimeParser:
    has_date, has_clock = (re.search(f"%[{codes}]", pattern) for codes in ("YyGFDsc+", "HITRsc+"))
    kind = "clock" if not has_date else "local" if has_clock else "date"
    parser = TimeParser("zoned" if re.search("%[:#]*z", pattern) else kind, pattern=pattern)
    with contextlib.suppress(pl.exceptions.PolarsError):
        if has_date or has_clock:
            parser.parse(pl.Series(["0"]))
            return parser
    raise OptionError(
        f"--time-format must be a pattern such as '%d/%m/%Y %H:%M', or an epoch "
        f"such as unix, unix-ms or excel; {pattern!r:.40} is neither"
    )
