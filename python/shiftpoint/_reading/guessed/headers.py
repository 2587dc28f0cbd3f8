"""Rows of a header that hold no names: comments, units, types and rules."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from shiftpoint._reading.parsing.dates import MONTHS
from shiftpoint._reading.parsing.rewrites import rewrites_of_column
from shiftpoint._reading.parsing.times import looks_like_time

MIN_TIMES_ACROSS = 5
_YEAR = re.compile(r"(?:[XYF]|YR|FY)? ?(1[6-9]\d\d|2[01]\d\d)(?: \[YR\d{4}\])?")
_DAY_DIGITS = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])")
_STEP = re.compile(r"(?:day|week|wk|month|period)[ _]?(\d+)", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%/²³µ€$].*|units?|text|(?:yy|dd|hh)\S*(?: \S+)?|utc|"
    r"[kmnh]?(?:s|m|g|l|v|a|w|wh|hz|pa|bar|b)|sec|min|h|c|k|deg ?[cft]?|rpm|ppm|pcs|usd|eur|"
    r"[-:=+]+|[kmg]i?b|us|ts|rn|#?yr|mo|dy|hr|percent|(?:milli)?(?:second|volt|amp|meter|metre)s|bytes",
    re.IGNORECASE,
)
_TYPE = re.compile(
    r"<?(?:(?:nullable|lowcardinality)\()?(?:u?int(?:eger)?|bigint|long|float|double|dbl|real|"
    r"numeric|decimal|str(?:ing)?|(?:var)?char|chr|object|bool(?:ean)?|category|continuous|"
    r"discrete|[fiu](?=8|16|32|64)|datetime(?=64)|\d+[sdn])\d*(?:[(\[].*)?\)?>?",
    re.IGNORECASE,
)
_TYPE_OR_NAME = re.compile(r"<?(?:date|time|datetime|timestamp|dttm|text|number)>?", re.IGNORECASE)
_COMMENT = re.compile(r"#+ *|(?:%|//|;+)(?: +|$)")
_LABEL = re.compile(r"(?:fields|columns|names|format):|fields", re.IGNORECASE)
SUMMARY = (
    r"(?:(?:\w+ )?totals?|totale|totaal|sums?|summe|gesamt|averages?|mean|итого|合计|合計)"
    r"(?: \(.*\))?\s*:?"
)
"""The label of a row that sums up the others."""
RULE = r"[-=+|: ]*(?:---|===)[-=+|: ]*"
"""A line drawn in text."""


class Row(NamedTuple):
    """One of a file's first rows: its first line, from 1, and its cells without padding."""

    line: int
    cells: list[str]

    def cell(self, at: int) -> str:
        """Empty beyond the row's end."""
        return self.cells[at] if at < len(self.cells) else ""

    @property
    def said(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]

    @property
    def is_distinct(self) -> bool:
        """Whether no cell repeats another, as no name does."""
        return len(set(self.said)) == len(self.said)

    @property
    def is_rule(self) -> bool:
        """Whether it is a line drawn across the table."""
        is_dashes = all(re.fullmatch(f"{RULE}|:?-+:?", cell) for cell in self.said)
        return is_dashes and any(re.fullmatch(RULE, cell) for cell in self.said)

    @property
    def is_comment(self) -> bool:
        """Whether it begins with a comment's mark."""
        return bool(_COMMENT.match(self.cell(0)))

    def __str__(self) -> str:
        text = " ".join(self.said)
        return repr(text if len(text) <= 40 else text[:39] + "…")


def holds_units(row: Row) -> bool:
    """Whether most of a row's words are units."""
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in row.said) > len(row.said)


def holds_types(row: Row) -> bool:
    """Whether all of a row's words are types."""
    sure = [cell for cell in row.said if not _TYPE_OR_NAME.fullmatch(cell)]
    return bool(sure) and all(map(_TYPE.fullmatch, sure))


def uncommented(row: Row, width: int) -> Row | None:
    """A comment as a row of the table's width, if it can be one."""
    first = _COMMENT.sub("", row.cells[0], count=1)
    if len(row.cells) == width and not _LABEL.fullmatch(first) and first:
        # A mark that touches the name stays, as `#` alone does: it may mean "number of".
        return row if row.cells[0] == f"#{first}" else row._replace(cells=[first, *row.cells[1:]])
    cells = [first, *row.cells[1:]] if first else row.cells[1:]
    if cells and _LABEL.fullmatch(cells[0]):
        cells = cells[1:]
    text = re.sub(rf"^(?:{_LABEL.pattern}) ", "", " ".join(cells), flags=re.IGNORECASE)
    # The names may have another separator than the data, or a unit after each.
    readings = (re.split(r" *[,;] *", text), re.split(r" (?![(\[])", text), cells)
    names = next((names for names in readings if len(names) == width and all(names)), None)
    return (names and row._replace(cells=names)) or None


def times_among(names: Sequence[str]) -> dict[str, str]:
    """The names that are times, each with its time; or none, if they are few."""
    years = {name: year[1] for name in names if (year := _YEAR.fullmatch(name))}
    steps = {int(later) - int(earlier) for earlier, later in itertools.pairwise(years.values())}
    # Wavelengths and readings run through the years and out at an end.
    is_apart = not any(re.fullmatch(r"[-\d.]*\d", name) and name not in years for name in names)
    if len(years) >= MIN_TIMES_ACROSS and is_apart and (steps <= {1, 2, 5, 10} or steps == {-1}):
        return years
    times = {name: name for name in names if looks_like_time(name) or name.lower() in MONTHS}
    times |= {name: name for name in names if _DAY_DIGITS.fullmatch(name)}
    times |= {name: step[1] for name in names if (step := _STEP.fullmatch(name))}
    months = [name for name in names if name[:3].lower() in MONTHS and name[-2:].isdigit()]
    times = {name: name for name in months} if rewrites_of_column(months) else times
    return times if len(times) >= max(MIN_TIMES_ACROSS, len(names) / 2) else {}
