"""Where the table is, below titles and around units."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import MISSING, tidy_names
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.numbers import looks_like_number
from shiftpoint._reading.times import looks_like_time

SAMPLE_ROWS = 300
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%/²³µ€$].*|units?|text|(?:yy|dd|hh)\S*(?: \S+)?|utc|"
    r"[kmn]?(?:s|m|g|l|v|a|w|wh|hz|pa|bar|b)|sec|min|h|c|k|deg ?[cf]?|rpm|ppm|pcs|usd|eur|[-:=+]+",
    re.IGNORECASE,
)


class Row(NamedTuple):
    """One of a file's first rows: its first line, from 1, and its cells without padding."""

    line: int
    cells: list[str]


class Layout(NamedTuple):
    """The names of the columns, and the line on which the data begins."""

    names: list[str]
    first_line: int
    has_header: bool


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a time or a flag, and so is probably no name."""
    return looks_like_number(cell) or looks_like_time(cell) or cell.lower() in ("true", "false")


def usual_width(rows: Sequence[Row]) -> int:
    """The number of cells that most rows have, where titles may be as many as the others."""
    widths = Counter(len(row.cells) for row in reversed(rows) if any(row.cells))
    return widths.most_common(1)[0][0] if widths else 0


class _Body:
    """What the rows of data look like, judged by the later half of a sample."""

    def __init__(self, rows: Sequence[Row]) -> None:
        filled = [row for row in rows if any(row.cells)]
        later = filled[len(filled) // 2 :]
        self.width = usual_width(later)
        self.value_columns: list[int] = []
        self.labels: dict[int, set[str]] = {}
        for at in range(self.width):
            cells = [row.cells[at] for row in later if at < len(row.cells)]
            said = [cell for cell in cells if cell.lower() not in MISSING]
            if said and 2 * sum(map(is_value, said[:20])) >= len(said[:20]):
                self.value_columns.append(at)
            elif said:
                self.labels[at] = set(said)

    def _said(self, row: Row) -> list[str]:
        cells = (row.cells[at] for at in self.value_columns if at < len(row.cells))
        return [cell for cell in cells if cell.lower() not in MISSING]

    def fits(self, row: Row) -> bool:
        """Whether a row is data beyond doubt."""
        said = self._said(row)
        return bool(said) and all(map(is_value, said)) and len(row.cells) >= self.width

    def is_words(self, row: Row) -> bool:
        """Whether a row has words wherever the data has values, and is no datum gone wrong."""
        said = self._said(row)
        if not said or any(map(is_value, said)):
            return False
        return len(said) > 1 or not any(
            cell in self.labels.get(at, ()) for at, cell in enumerate(row.cells)
        )

    def names_all(self, row: Row) -> bool:
        """Whether a row has a word for each column. An index may go without."""
        used = len(self.value_columns) + len(self.labels)
        return self.is_words(row) and sum(map(bool, row.cells)) >= used - (not row.cells[0])


def find_layout(rows: Sequence[Row], hints: Hints, word: str = "line") -> Layout:
    """Find the header and the start of the data in a file's first rows, blank ones included."""
    filled = [row for row in rows if any(row.cells)]
    if not filled:
        raise DataError("the file is empty")
    if hints.header_line:
        rows = [row for row in rows if row.line >= hints.header_line]
        if not rows or rows[0].line != hints.header_line or not any(rows[0].cells):
            raise DataError(f"{word} {hints.header_line} has no names; give another --header-line")
    body = _Body(rows)
    at = _find_header(rows, body) if hints.header_line is None else 0
    if at is None or hints.header_line == 0:
        first = filled[0]
        if hints.header_line is None:
            first = next((row for row in filled if len(row.cells) >= body.width), first)
            hints.note("found no header, and numbered the columns (if wrong: --header-line)")
        _note_titles([row for row in filled if row.line < first.line], hints, word)
        return Layout(tidy_names([""] * body.width), first.line, False)

    header, below = rows[at], list(rows[at + 1 :])
    if hints.header_line is None:
        _note_titles(rows[:at], hints, word)
        if any(map(is_value, header.cells)):
            hints.note(f"took {word} {header.line} for the header (if it is data: --no-header)")
    if below and _is_units(below[0], body):
        hints.note(f"passed over {word} {below[0].line}, which holds units: {_shown(below.pop(0))}")
    first_line = below[0].line if below else header.line + 1 + "".join(header.cells).count("\n")
    if not below:
        first_line = max(first_line, rows[-1].line + 1)
    return Layout(_names(header, below, body, word), first_line, True)


def _find_header(rows: Sequence[Row], body: _Body) -> int | None:
    filled = [at for at, row in enumerate(rows) if any(row.cells)]
    if not body.value_columns:
        return next(at for at in filled if len(rows[at].cells) >= body.width)
    start = next((at for at in filled if body.fits(rows[at])), len(rows))
    full = [at for at in filled[: len(filled) // 2 + 1] if body.names_all(rows[at])]
    above = [at for at in full if at < start]
    for at in full[len(above) :][:1]:
        # Details such as "Rows,120" can pass for data, until the header comes after them.
        is_repeat = any(rows[at].cells == rows[earlier].cells for earlier in above)
        stands_out = not any(rows[at - 1].cells) or (not above and len(body.value_columns) > 1)
        if stands_out and not is_repeat and _are_distinct(rows[at]) and at < 50:
            above.append(at)
    candidates = above or [at for at in filled if at < start and body.is_words(rows[at])]
    if candidates:
        *earlier_ones, last = candidates
        if last - 1 in earlier_ones and _is_no_header(rows[last], rows[last - 1], body):
            return last - 1
        if above or sum(map(bool, rows[last].cells)) > 1 or body.width <= 2:
            return last
    return _header_with_numbers(rows, body)


def _header_with_numbers(rows: Sequence[Row], body: _Body) -> int | None:
    """Names may be numbers: years beside a word, or pandas' 0, 1, 2."""
    first = next(
        at for at, row in enumerate(rows) if any(row.cells) and len(row.cells) >= body.width
    )
    named = [cell for cell in rows[first].cells if cell]
    if len(named) > 1 and named == [str(at) for at in range(len(named))]:
        return first
    has_word = any(
        not is_value(cell) and cell.lower() not in MISSING
        for cell in (rows[first].cells[at] for at in body.value_columns)
    )
    return first if has_word and len(named) > 1 else None


def _are_distinct(row: Row) -> bool:
    said = [cell for cell in row.cells if cell]
    return len(set(said)) == len(said)


def _is_no_header(row: Row, above: Row, body: _Body) -> bool:
    """Whether the lower of two rows of words holds units, or data gone wrong."""
    if _is_units(row, body) or (_are_distinct(above) and not _are_distinct(row)):
        return True
    if len(body.value_columns) > 1:
        return False
    # One word above another is more likely a name than a title. If not, the error will tell.
    if body.width == 1 and re.fullmatch(r"\w+", above.cells[0]):
        return True
    return bool(re.search(r"^#\w|(?<![\w(-])\d", row.cells[body.value_columns[0]]))


def _is_units(row: Row, body: _Body) -> bool:
    if body.width > 1 and set("".join(row.cells)) == {"-"}:
        return True
    if not body.is_words(row) or any(cell.startswith("#") for cell in row.cells):
        return False
    said = [cell for cell in row.cells if cell]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in said) > len(said)


def _names(header: Row, below: Sequence[Row], body: _Body, word: str) -> list[str]:
    names = [re.sub(r"^# +(?=.)", "", header.cells[0]), *header.cells[1:]]
    unnamed = [row for row in below if any(row.cells[len(names) :])]
    if unnamed and len(names) < body.width:
        row_names = [row.cells[0] for row in below[:3] if row.cells]
        if len(names) + 1 != body.width or row_names != ["1", "2", "3"]:
            raise too_many_cells(f"{word} {unnamed[0].line}", len(unnamed[0].cells), len(names))
        names.insert(0, "")  # R gives its column of row numbers no name.
    return tidy_names(names + [""] * (body.width - len(names)))


def too_many_cells(place: str, found: int, expected: int) -> DataError:
    """The error for a row that is wider than the table."""
    return DataError(
        f"{place} has {found} cells, but the table has {expected} column(s); put quotes around "
        "values that hold the separator, or give --separator or --header-line"
    )


def _shown(row: Row) -> str:
    text = " ".join(filter(None, row.cells))
    return repr(text if len(text) <= 40 else text[:39] + "…")


def _note_titles(rows: Sequence[Row], hints: Hints, word: str) -> None:
    if titles := [row for row in rows if any(row.cells)]:
        hints.note(
            f"passed over {len(titles)} {word}(s) above the table, from {_shown(titles[0])} "
            "(if wrong: --header-line)"
        )
