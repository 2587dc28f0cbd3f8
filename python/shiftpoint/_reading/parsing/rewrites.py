"""Rarer ways to write a time, each as a rewrite to a common one."""

import calendar
import itertools
import re
from collections.abc import Iterable, Sequence

import polars as pl

from shiftpoint._reading.cells import for_polars

MONTH = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in calendar.month_name[1:])
WEEKDAY = "|".join(f"{name[:3]}(?:{name[3:]})?" for name in calendar.day_name)

_OF_CELLS = {
    # [15/Mar/2024:10:30:00 +0000]
    "brackets": (r"^\[(.*)\]$", r"\1"),
    "narrow space": ("[\u00a0\u202f]", " "),
    # Fri Mar 15 10:30:00 UTC 2024
    "year last": (
        rf"^((?:{WEEKDAY}) (?:{MONTH})) +(\d\d?) "
        r"(\d\d:\d\d:\d\d(?: [AP]M)?(?: [A-Z]{3,4})?) (\d{4})$",
        r"\1 \2 \4 \3",
    ),
    # March 15th, 2024 at 10:30 a.m.
    "ordinal": (r"(\d)(?:st|nd|rd|th)([ ,])", r"\1\2"),
    "at": (r"^([^:]+\d),? (?:@|at|-) (\d\d?:\d\d)", r"\1 \2"),
    "dotted half": (r"([AaPp])\. ?[Mm]\.$", r"\1M"),
    # A span stands for its start.
    "span": (rf"^(.{{5,}}?) (?:-|\u2013|to) (?:\d|{MONTH}).*$", r"\1"),
    "interval": (r"^(\d{4}-\d\d-\d\d[^/]*)/(?:\d{4}-|P).*$", r"\1"),
    # 10:30:00+01:00[Europe/Paris]
    "zone twice": (r"([-+]\d\d:?\d\d|Z)(?: \(.*\)|\[.*\]| [A-Z]{3,5})$", r"\1"),
    "hour alone": (r"^(\d{4}-\d\d-\d\d)[T ](\d\d)(Z?)$", r"\1T\2:00\3"),
    "hour and half": (r"(^| )(\d\d?) ?([AaPp][Mm])$", r"\1\2:00 \3"),
    "digits": (r"^(\d{8})[:T_ ](\d\d)(\d\d)$", r"\1 \2:\3"),
    "dotted clock": (r"^(\S{8,10} \d\d)\.(\d\d)\.(\d\d)$", r"\1:\2:\3"),
    "colon before fraction": (r"( \d\d:\d\d:\d\d):(\d{3})$", r"\1.\2"),
}
"""In the order in which they apply. The patterns suit both Python and polars."""
_SHORT_MONTH, _TWO_YEARS = "short month", "two years"
_OF_COLUMNS = {
    _SHORT_MONTH: (rf"^((?i:{MONTH}))[- ]'?(\d\d)$", r"01-\1-\2"),
    _TWO_YEARS: (r"^(\d{4})[-/](\d\d)$", r"\1-01"),
}
"""One cell cannot show these: Jan-24 may be a day, and 2011-12 a month."""
_ALL = {name: (re.compile(old), new) for name, (old, new) in (_OF_CELLS | _OF_COLUMNS).items()}


def rewritten(cell: str, names: Iterable[str] = _OF_CELLS) -> str:
    """One cell after some rewrites, or after all that a cell can show."""
    for name in names:
        old, new = _ALL[name]
        cell = old.sub(new, cell)
    return cell


def all_rewritten(text: pl.Series, names: Iterable[str]) -> pl.Series:
    """The same for a column."""
    for name in names:
        old, new = _ALL[name]
        text = text.str.strip_chars().str.replace_all(old.pattern, for_polars(new))
    return text


def rewrites_for(odd: Sequence[str], sample: Sequence[str]) -> tuple[str, ...]:
    """Those that a sample of a column needs. `odd` are its cells of no common spelling."""
    if are_short_months(sample):
        return (_SHORT_MONTH,)
    years = [_ALL[_TWO_YEARS][0].match(cell) for cell in {*sample}]
    if years[1:] and all(both and (int(both[1]) + 1) % 100 == int(both[2]) for both in years):
        return (_TWO_YEARS,)
    names = []
    for name in _OF_CELLS:
        if (after := [rewritten(cell, [name]) for cell in odd]) != odd:
            odd = after
            names.append(name)
    return tuple(names)


def are_short_months(cells: Sequence[str]) -> bool:
    """Whether cells such as Jan-24 are months: days would stay in one month from row to row."""
    if not cells or not all(map(_ALL[_SHORT_MONTH][0].match, cells)):
        return False
    stays = [one[:3] == other[:3] for one, other in itertools.pairwise(dict.fromkeys(cells))]
    return bool(stays) and not any(stays)
