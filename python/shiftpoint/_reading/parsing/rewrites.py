"""Rarer ways to write a time, each as a rewrite to a common one."""

import itertools
import re
from collections.abc import Iterable, Sequence

import polars as pl

from shiftpoint._reading.parsing.dates import MONTH, WEEKDAY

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
    "at": (r"^([^:]+\d),? (?:@|at|-) (\d\d?(?::\d\d| ?[AaPp][Mm]))", r"\1 \2"),
    "dotted half": (r"([AaPp])\. ?[Mm]\.$", r"\1M"),
    # A span stands for its start.
    "span": (rf"^(.{{5,}}?) (?:-|\u2013|to) (?:\d|{MONTH}).*$", r"\1"),
    "interval": (r"^(\d{4}-\d\d-\d\d[^/]*)/(?:\d{4}-|P).*$", r"\1"),
    # 10:30:00+01:00[Europe/Paris]
    "zone twice": (r"([-+]\d\d:?\d\d|Z)(?: \(.*\)|\[.*\]| [A-Z]{3,5})$", r"\1"),
    "hour alone": (r"^(\d{4}-\d\d-\d\d)[T ](\d\d)(Z?)$", r"\1T\2:00\3"),
    "hour and half": (r"(^| )(\d\d?) ?([AaPp][Mm])$", r"\1\2:00 \3"),
    "six digits": (r"^(\d{8})[T ](\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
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


def rewritten(cell: str) -> tuple[str, list[str]]:
    """One cell after all the rewrites that it needs, and their names."""
    names = []
    for name in _OF_CELLS:
        cell, count = _ALL[name][0].subn(_ALL[name][1], cell)
        names += [name] if count else []
    return cell, names


def all_rewritten(text: pl.Series, names: Iterable[str] = _OF_CELLS) -> pl.Series:
    """The same for a column, or only some rewrites."""
    for old, new in map(_ALL.__getitem__, names):
        text = text.str.strip_chars().str.replace_all(old.pattern, re.sub(r"\\(\d)", r"${\1}", new))
    return text


def rewrites_of_column(sample: Sequence[str]) -> tuple[str, ...]:
    """Those that a sample shows a need for only as a whole."""
    cells = list(dict.fromkeys(sample))
    # Days would stay in one month from row to row.
    stays = any(one[:3] == other[:3] for one, other in itertools.pairwise(cells))
    if cells[1:] and not stays and all(map(_ALL[_SHORT_MONTH][0].match, cells)):
        return (_SHORT_MONTH,)
    years = map(_ALL[_TWO_YEARS][0].match, cells)
    if cells[1:] and all(both and (int(both[1]) + 1) % 100 == int(both[2]) for both in years):
        return (_TWO_YEARS,)
    return ()
