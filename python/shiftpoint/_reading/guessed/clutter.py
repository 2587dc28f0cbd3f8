"""Rows within and below a table that are no data."""

import re
from collections.abc import Sequence

import polars as pl

from shiftpoint._reading.cells import PADDING, Cells, mostly, numbered
from shiftpoint._reading.guessed.headers import RULE, SUMMARY
from shiftpoint._reading.guessed.layout import Heading, is_value
from shiftpoint._reading.hints import Hints

_MAX_FOOTER_ROWS = 8
_COMMENT = r"^#+(?:\s+\D|\s*$)"
_FOOTER = re.compile(
    rf"{SUMMARY}|{RULE}|```|\(\d+ rows?.*\)|\d+ rows? in set.*|#(?:\s.*|close)|\x1a"
    r"|(?:source|notes?|generated|exported)\b.*",
    re.IGNORECASE,
)


def without_clutter(cells: Cells, hints: Hints, headings: Sequence[Heading] = ()) -> Cells:
    """Drop blank rows, comments, repeats of the header, and totals or remarks below the table."""
    word = cells.lines.name
    blank = rows_that_say(cells, [""] * cells.frame.width)
    if cells.frame.width == 1:  # Here an empty cell in quotes is how a gap is told from a blank.
        blank = blank.filter(cells.frame.to_series().gather(blank).cast(str).ne_missing(""))
    inner = blank.filter(blank != numbered(word, len(blank), len(cells.lines) - len(blank)))
    if len(inner):
        hints.note(
            f"passed over {len(inner):,} blank {word}(s), from {word} {cells.lines[inner[0]]}"
        )
    repeats = repeats_of(cells, [cells.frame.columns, *headings])
    if len(repeats):
        hints.note(f"passed over {len(repeats):,} repeat(s) of the header")
    if len(inner) or len(repeats):
        cells = cells.without(pl.concat([blank, repeats]))
    else:
        cells = cells.take(slice(len(cells.lines) - len(blank)))
    for _ in range(_MAX_FOOTER_ROWS):
        if (footer := _footer(cells.frame)) is None:
            break
        label, count = footer
        hints.note(f"passed over {word} {cells.lines[-count]}, below the table: {label!r:.40}")
        cells = cells.take(slice(-count))
    return cells


def without_comments(cells: Cells, hints: Hints) -> Cells:
    """Drop the comments among the rows."""
    if rows := comments_in(cells).to_list():
        hints.note(f"passed over {len(rows):,} comment(s), from line {cells.lines[rows[0]]}")
    return cells.without(pl.Series(rows)) if rows else cells


def comments_in(cells: Cells) -> pl.Series:
    """The numbers of the rows that begin as `# a remark` does, and as #1 does not."""
    first = cells.frame.to_series()
    if first.dtype != pl.String:
        return numbered("", 0)
    rows = first.str.starts_with("#").arg_true()
    return rows.filter(first.gather(rows).str.contains(_COMMENT)).cast(pl.Int64)


def repeats_of(cells: Cells, headings: Sequence[Heading]) -> pl.Series:
    """The numbers of the rows that repeat a row of the header."""
    width = cells.frame.width
    padded = dict.fromkeys((*heading, *[""] * width)[:width] for heading in headings)
    found = [rows_that_say(cells, texts) for texts in padded if any(texts)]
    return pl.concat([numbered("", 0), *found]).unique()


def rows_that_say(cells: Cells, texts: Heading) -> pl.Series:
    """The numbers of the rows whose cells are these texts. Null is the empty text."""
    rows = numbered("", 0)
    pairs = [pair for pair in zip(cells.frame, texts, strict=True) if pair[1] is not None]
    # Typed columns come first, as they rule out most rows at no cost.
    for at, (column, text) in enumerate(sorted(pairs, key=lambda p: p[0].dtype == pl.String)):
        part = column.gather(rows) if at else column
        if part.dtype == pl.String:
            same = part.str.strip_chars(PADDING).fill_null("") == text
        elif text or not part.has_nulls():
            return rows.clear()
        else:
            same = part.is_null()
        rows = rows.filter(same) if at else same.arg_true().cast(pl.Int64)
        if rows.is_empty():
            break
    return rows


def _footer(frame: pl.DataFrame) -> tuple[str, int] | None:
    """The word that shows the last rows to be no data, and how many rows have it."""
    if len(frame) < 2:
        return None
    column = next((column for column in frame if column[-1] not in (None, "")), None)
    if column is None or column.dtype != pl.String:
        return None
    label: str = column[-1].strip(PADDING)
    if not _FOOTER.fullmatch(label):
        return None
    same = (column == column[-1]).fill_null(False)
    count = int(same.sum())
    # Among words, one that other rows have shows nothing. Among times it is an average a key.
    is_block = count < len(frame) and same.tail(count).all() and mostly(is_value, column)
    return (label, count) if count == 1 or is_block else None
