"""Rows within and below a table that are no data."""

import re
from collections.abc import Sequence

import polars as pl

from shiftpoint._reading.cells import PADDING, Cells, numbered
from shiftpoint._reading.hints import Hints

_MAX_FOOTER_ROWS = 5
_FOOTER = re.compile(
    r"(?:(?:grand )?totals?|totale|totaal|sum|summe|gesamt|average|mean|итого|合计|合計)\s*:?"
    r"|```|\(\d+ rows?.*\)|#\s.*|(?:source|notes?|generated|exported)\b.*|\x1a",
    re.IGNORECASE,
)


def without_clutter(cells: Cells, hints: Hints) -> Cells:
    """Drop blank rows, repeats of the header, and totals or remarks below the table."""
    word = cells.lines.name
    blank = _rows_that_say(cells, [""] * cells.frame.width)
    if cells.frame.width == 1:  # Here an empty cell in quotes is how a gap is told from a blank.
        blank = blank.filter(cells.frame.to_series().gather(blank).cast(str).ne_missing(""))
    inner = blank.filter(blank != numbered(word, len(blank), len(cells.lines) - len(blank)))
    if len(inner):
        hints.note(
            f"passed over {len(inner):,} blank {word}(s), from {word} {cells.lines[inner[0]]}"
        )
    repeats = _rows_that_say(cells, cells.frame.columns)
    if len(repeats):
        hints.note(f"passed over {len(repeats):,} repeat(s) of the header")
    if len(inner) or len(repeats):
        kept = pl.repeat(True, len(cells.lines), eager=True)
        cells = cells.take(kept.scatter(pl.concat([blank, repeats]), False).arg_true())
    else:
        cells = cells.take(slice(len(cells.lines) - len(blank)))
    for _ in range(_MAX_FOOTER_ROWS):
        if (label := _footer_label(cells.frame)) is None:
            break
        hints.note(f"passed over {word} {cells.lines[-1]}, below the table: {label!r:.40}")
        cells = cells.take(slice(-1))
    return cells


def _rows_that_say(cells: Cells, texts: Sequence[str]) -> pl.Series:
    """The numbers of the rows whose cells are these texts. Null is the empty text."""
    rows = numbered("", 0)
    # Typed columns come first, as they rule out most rows at no cost.
    pairs = sorted(zip(cells.frame, texts, strict=True), key=lambda p: p[0].dtype == pl.String)
    for at, (column, text) in enumerate(pairs):
        part = column.gather(rows) if at else column
        if part.dtype == pl.String:
            same = part.str.strip_chars(PADDING).fill_null("") == text
        else:
            same = part.is_null() & (not text)
        rows = rows.filter(same) if at else same.arg_true()
        if rows.is_empty():
            break
    return rows


def _footer_label(frame: pl.DataFrame) -> str | None:
    """The word that shows the last row to be no data. A word that other rows have shows nothing."""
    if len(frame) < 2:
        return None
    column = next((column for column in frame if column[-1] not in (None, "")), None)
    if column is None or column.dtype != pl.String:
        return None
    label: str = column[-1].strip(PADDING)
    return label if _FOOTER.fullmatch(label) and (column == column[-1]).sum() == 1 else None
