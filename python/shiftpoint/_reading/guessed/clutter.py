"""Rows within and below a table that are no data."""

import re
from collections.abc import Sequence

import polars as pl

from shiftpoint._reading.cells import GAPS, PADDING, Cells, numbered
from shiftpoint._reading.guessed.body import Body, is_datum
from shiftpoint._reading.guessed.headers import RULE, SUMMARY, Row
from shiftpoint._reading.guessed.layout import Heading

BLANK = "blank line(s)"
_MAX_LEGEND_ROWS = 20
_COMMENT = r"^#+(?:\s+\D|\s*$)"
_PROSE = re.compile(r"[^\W\d_]{3}|___")
_FOOTER = re.compile(
    rf"{SUMMARY}|{RULE}|```|\(\d+ rows?.*\)|\d+ rows? in set.*|#(?:\s.*|close)?|\x1a"
    r"|(?:source|notes?|generated|exported)\b.*",
    re.IGNORECASE,
)


def clutter_in(
    cells: Cells, headings: Sequence[Heading], has_comments: bool
) -> dict[str, pl.Series]:
    """The numbers of the blank rows, the repeats of the header, and the comments."""
    width, first = cells.frame.width, cells.frame.to_series()
    padded = {(*heading, *[""] * width)[:width] for heading in [cells.frame.columns, *headings]}
    repeats = [_rows_that_say(cells, texts) for texts in padded if any(texts)]
    blank = _rows_that_say(cells, [""] * width)
    if width == 1:  # Here an empty cell in quotes is how a gap is told from a blank.
        blank = blank.filter(first.gather(blank).cast(str).ne_missing(""))
    found = {BLANK: blank, "repeat(s) of the header": pl.concat(repeats).unique().sort()}
    if has_comments and first.dtype == pl.String:
        found["comment(s)"] = first.str.contains(_COMMENT).arg_true().cast(pl.Int64)
    return {what: rows for what, rows in found.items() if len(rows)}


def _rows_that_say(cells: Cells, texts: Heading) -> pl.Series:
    """The numbers of the rows whose cells are these texts. Null is the empty text."""
    rows = numbered("", 0)
    pairs = [pair for pair in zip(cells.frame, texts, strict=True) if pair[1] is not None]
    # Typed columns come first, as they rule out most rows at no cost.
    for at, (column, text) in enumerate(sorted(pairs, key=lambda p: p[0].dtype == pl.String)):
        part = column.gather(rows) if at else column
        if part.dtype == pl.String:
            part = part.str.strip_chars(PADDING)
        elif text or not part.has_nulls():
            return rows.clear()
        same = part.fill_null("") == text if part.dtype == pl.String else part.is_null()
        if (rows := rows.filter(same) if at else same.arg_true().cast(pl.Int64)).is_empty():
            break
    return rows


def footer_in(tail: Sequence[Row], body: Body) -> list[Row]:
    """Those of a table's last rows that are totals, legends, footnotes or credits."""
    tail = [row for row in tail if row.said]
    firsts = [row.said[0] for row in tail]

    def is_total(row: Row) -> bool:
        """A word that other rows have too shows nothing, unless it stands among times."""
        is_odd = firsts.count(row.said[0]) == 1 or row.cells.index(row.said[0]) in body.values
        return is_odd and bool(_FOOTER.fullmatch(row.said[0]))

    def is_prose(row: Row) -> bool:
        """Not so a row of data that has gone wrong, which must be reported."""
        first, *others = row.cells
        if body.width < 2 or is_datum(first) or first.lower() in GAPS or body.has_label(row):
            return False
        is_lone = " " in first and not any(others)
        is_odd = not any(map(is_datum, others)) if 0 in body.values else is_lone
        return (is_odd or len(row.cells) != body.width) and bool(_PROSE.search(" ".join(row.cells)))

    # Below a blank line and some prose, a few rows of any kind may follow, as in a legend.
    start, others = len(tail), 0
    for at in reversed(range(1, len(tail))):
        if is_total(tail[at]) or (body.values and is_prose(tail[at])):
            start = at if not others or tail[at].line > tail[at - 1].line + 1 else start
        elif body.fits(tail[at]) or not body.values or (others := others + 1) > _MAX_LEGEND_ROWS:
            break
    return tail[start:]
