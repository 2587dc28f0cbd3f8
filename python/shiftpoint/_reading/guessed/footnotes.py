"""Prose below a table: legends, footnotes and credits."""

import re
from collections.abc import Sequence

from shiftpoint._reading.cells import GAPS
from shiftpoint._reading.guessed.headers import Row
from shiftpoint._reading.guessed.layout import is_value, usual_width
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.parsing.numbers import looks_like_quantity

MAX_ROWS = 60
SAMPLE_ROWS = 10
_PROSE = re.compile(r"[^\W\d_]{3}|___")


def first_footnote(
    sample: Sequence[Row], tail: Sequence[Row], hints: Hints, word: str = "line"
) -> int | None:
    """The line on which prose begins among a table's last rows, judged by a sample of its data."""
    width = usual_width(sample)
    sample = [row for row in sample if len(row.cells) == width and row.said]
    columns = [
        at
        for at in range(width)
        if 2 * sum(_is_datum(row.cells[at]) for row in sample) > len(sample)
    ]
    if width < 2 or not columns:
        return None

    def fits(row: Row) -> bool:
        said = [cell for at, cell in enumerate(row.cells) if at in columns]
        said = [cell for cell in said if cell.lower() not in GAPS]
        return len(row.cells) >= width and bool(said) and all(map(_is_datum, said))

    def is_prose(row: Row) -> bool:
        """Not so a row of data that has gone wrong, which must be reported."""
        first, *others = row.cells
        if _is_datum(first) or first.lower() in GAPS or not _PROSE.search(" ".join(row.cells)):
            return False
        if 0 in columns:
            return len(row.cells) != width or not any(map(_is_datum, others))
        is_label = any(first == known.cells[0] for known in sample)
        return not is_label and (len(row.cells) != width or (" " in first and not any(others)))

    last = next((at for at in reversed(range(len(tail))) if fits(tail[at])), None)
    below = tail[last + 1 :] if last is not None else []
    start = next((at for at, row in enumerate(below) if row.said and is_prose(row)), None)
    if start is None:
        return None
    notes = [row for row in below[start:] if row.said]
    is_apart = start > 0 and not below[start - 1].said
    if not is_apart and not all(map(is_prose, notes)):
        return None
    hints.note(f"passed over {len(notes)} {word}(s) below the table, from {notes[0]}")
    return notes[0].line


def _is_datum(cell: str) -> bool:
    return is_value(cell) or looks_like_quantity(cell)
