"""Where the table is, below titles and around units."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import GAPS, MISSING, require_width, tidy_names
from shiftpoint._reading.guessed.headers import (
    MIN_TIMES_ACROSS,
    SUMMARY,
    Row,
    holds_types,
    holds_units,
    joined_names,
    times_among,
    uncommented,
)
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.parsing.numbers import looks_like_number, looks_like_quantity
from shiftpoint._reading.parsing.times import CLOCK, looks_like_time

SAMPLE_ROWS = 300
_MAX_HEADER_ROWS = 6
_SHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")

Heading = Sequence[str | None]
"""A row from above the data, which may come again. None stands for a cell that changes."""


class Layout(NamedTuple):
    """The names of the columns, and the line on which the data begins."""

    names: list[str]
    first_line: int
    has_header: bool
    headings: Sequence[Heading] = ()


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
        filled = [row for row in filled if row.cells[0][:2] not in ("#", "# ")] or filled
        later = filled[len(filled) // 2 :]
        self.width = usual_width(later)
        require_width(self.width)
        self.value_columns: list[int] = []
        self.labels: dict[int, set[str]] = {}
        self.clocks: set[int] = set()
        """The columns of a time of day, and of its AM or PM."""
        self.dates: set[int] = set()
        self._with_units: set[int] = set()
        firsts = [row.cells[0] for row in later[:20]]
        self._is_numbered = all(map(str.isdigit, firsts)) and len(set(firsts)) == len(firsts)
        for at in range(self.width):
            cells = [row.cells[at] for row in later if at < len(row.cells)]
            said = [cell for cell in cells if cell.lower() not in GAPS]
            if not (head := said[:20]):
                continue
            if 2 * sum(map(is_value, head)) >= len(head):
                self.value_columns.append(at)
            elif 2 * sum(map(looks_like_quantity, head)) >= len(head):
                self.value_columns.append(at)
                self._with_units.add(at)
            else:
                self.labels[at] = set(said)
            if CLOCK.match(head[0]) or (at - 1 in self.clocks and head[0] in ("AM", "PM")):
                self.clocks.add(at)
            elif looks_like_time(head[0]):
                self.dates.add(at)

    def _said(self, row: Row) -> list[int]:
        """The columns of values in which a row says something."""
        cells = row.cells
        return [
            at for at in self.value_columns if at < len(cells) and cells[at].lower() not in MISSING
        ]

    def _is_value(self, row: Row, at: int) -> bool:
        cell = row.cells[at] if at < len(row.cells) else ""
        return is_value(cell) or (at in self._with_units and looks_like_quantity(cell))

    def fits(self, row: Row) -> bool:
        """Whether a row is data beyond doubt."""
        said = [at for at in self._said(row) if row.cells[at].lower() not in GAPS]
        is_wide = len(row.cells) >= self.width
        return is_wide and bool(said) and all(self._is_value(row, at) for at in said)

    def is_words(self, row: Row) -> bool:
        """Whether a row has words wherever the data has values, and is no datum gone wrong."""
        if self.is_stamped(row):
            return True
        if any(self._is_value(row, at) for at in self.value_columns) or not (
            said := self._said(row)
        ):
            return False
        return len(said) > 1 or not any(
            cell in self.labels.get(at, ()) for at, cell in enumerate(row.cells)
        )

    def is_remark(self, row: Row) -> bool:
        """Whether a row is a comment, and neither data such as #1 nor names that begin with #."""
        if not row.is_comment or _SHEET_ERROR.fullmatch(row.cells[0]):
            return False
        if row.cells[0] == "#" and len(row.cells) == self.width and self._is_numbered:
            return Row(row.line, row.cells[1:]).is_rule
        return not any(label.startswith(row.cells[0][0]) for label in self.labels.get(0, ()))

    def is_stamped(self, row: Row) -> bool:
        """Whether a row has the time of day and then only names, as samplers write headers."""
        if 0 not in self.clocks or not row.cells or not CLOCK.match(row.cells[0]):
            return False
        names = [row.cells[at] for at in self.value_columns[1:] if at < len(row.cells)]
        return (
            row.is_distinct
            and bool(names)
            and not any(is_value(name) or name.lower() in GAPS for name in names)
        )

    def is_detail(self, row: Row) -> bool:
        """Whether a row has a word in the place of its time, and then totals or no numbers."""
        if 0 not in self.dates or self.width < 2 or not row.said or is_value(row.cells[0]):
            return False
        if any(re.fullmatch(SUMMARY, cell, re.IGNORECASE) for cell in row.said):
            return True
        is_word = row.cells[0].lower() not in GAPS and not re.search(r"\d", row.cells[0])
        return is_word and not any(map(looks_like_number, row.cells))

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
    given, rows = rows, _without_remarks(rows, body, hints.header_line)
    at = _find_header(rows, body) if hints.header_line is None else 0
    if at is None or hints.header_line == 0:
        first = next((row for row in rows if row.said), filled[0])
        if hints.header_line is None:
            wide = (row for row in rows if any(row.cells) and len(row.cells) >= body.width)
            first = next(wide, first)
            hints.note("found no header, and numbered the columns (if wrong: --header-line)")
        _note_titles([row for row in filled if row.line < first.line], hints, word)
        return Layout(tidy_names([""] * body.width), first.line, False)

    header, top = rows[at], at
    below = [row for row, raw in zip(rows, given, strict=True) if row.said or not raw.said]
    below = [row for row in below if row.line > header.line]
    if hints.header_line is None:
        if at and _is_upper_row(rows[at - 1], header, body):
            header, top = joined_names(rows[at - 1], header), at - 1
        _note_titles(given[:top], hints, word)
        if any(map(is_value, header.cells)):
            hints.note(f"took {word} {header.line} for the header (if it is data: --no-header)")
    for row in list(
        itertools.takewhile(lambda row: _is_subheader(row, body), below[:_MAX_HEADER_ROWS])
    ):
        if _is_index_names(row, body):
            cells = [name or cell for name, cell in itertools.zip_longest(row.cells, header.cells)]
            header = header._replace(cells=[cell or "" for cell in cells])
        elif not row.is_rule:
            kind = "types" if holds_types(row) else "units" if _is_units(row, body) else "no data"
            hints.note(f"passed over {word} {row.line}, which holds {kind}: {row}")
        below.pop(0)
    first_line = below[0].line if below else header.line + 1 + "".join(header.cells).count("\n")
    if not below:
        first_line = max(first_line, rows[-1].line + 1)
    headings: list[Heading] = [
        [
            None if body.is_stamped(row) and at in body.clocks else cell
            for at, cell in enumerate(row.cells)
        ]
        for row in given
        if row.line < first_line and row.said and (body.is_remark(row) or not body.fits(row))
    ]
    if body.is_stamped(header):
        names = ["half" if at else "time" for at in range(2) if at in body.clocks]
        header = header._replace(cells=[*names, *header.cells[len(names) :]])
    return Layout(_names(header, below, body, word), first_line, True, headings[-_MAX_HEADER_ROWS:])


def _without_remarks(rows: Sequence[Row], body: _Body, header_line: int | None) -> list[Row]:
    """Blank the comments above the data, but for those that may be its header."""
    if not body.value_columns:
        return list(rows)
    top = list(itertools.takewhile(lambda row: body.is_remark(row) or not body.fits(row), rows))
    # Above names in plain text, every comment is a title.
    plain = (row for row in top if not body.is_remark(row))
    is_named = any(body.names_all(row) and not _is_units(row, body) for row in plain)

    def cleared(row: Row) -> Row:
        if not body.is_remark(row):
            return row
        bare = uncommented(row, body.width)
        if row.line == header_line:
            return bare or row
        is_names = bare and header_line is None and not is_named and body.is_words(bare)
        return bare if bare and is_names else Row(row.line, [])

    return [*map(cleared, top), *rows[len(top) :]]


def _find_header(rows: Sequence[Row], body: _Body) -> int | None:
    filled = [at for at, row in enumerate(rows) if any(row.cells) and not row.is_rule]
    if not body.value_columns:
        return next((at for at in filled if len(rows[at].cells) >= body.width), None)
    if (at_times := _header_of_times(rows)) is not None:
        return at_times
    start = next((at for at in filled if body.fits(rows[at])), len(rows))
    full = [at for at in filled[: len(filled) // 2 + 1] if body.names_all(rows[at])]
    above = [at for at in full if at < start]
    for at in full[len(above) :][:1]:
        # Details such as "Rows,120" can pass for data, until the header comes after them.
        is_repeat = any(
            rows[at].cells[2:] == rows[earlier].cells[2:]
            if body.is_stamped(rows[at])
            else rows[at].cells == rows[earlier].cells
            for earlier in above
        )
        stands_out = not any(rows[at - 1].cells) or (not above and len(body.value_columns) > 1)
        if stands_out and not is_repeat and rows[at].is_distinct and at < 50:
            above.append(at)
    candidates = above or [at for at in filled if at < start and body.is_words(rows[at])]
    if candidates:
        last = candidates[-1]
        while last - 1 in candidates and _is_no_header(rows[last], rows[last - 1], body):
            last -= 1
        if last < candidates[-1]:
            return last
        if above or sum(map(bool, rows[last].cells)) > 1 or body.width <= 2:
            return last
    return _header_with_numbers(rows, body)


def _header_with_numbers(rows: Sequence[Row], body: _Body) -> int | None:
    """Names may be numbers: times across the top, years beside a word, or pandas' 0, 1, 2."""
    wide = [at for at, row in enumerate(rows) if any(row.cells) and len(row.cells) >= body.width]
    if not wide:
        return None
    first = rows[wide[0]]
    is_counted = first.said == [str(at) for at in range(len(first.said))]
    if is_counted and (len(first.said) > 1 or not first.cells[0]):
        return wide[0]
    has_word = any(
        not looks_like_quantity(cell) and not is_value(cell) and cell.lower() not in GAPS
        for cell in (first.cells[at] for at in body.value_columns)
    )
    return wide[0] if has_word and len(first.said) > 1 else None


def _header_of_times(rows: Sequence[Row]) -> int | None:
    """The first full row, if it has times where the next has numbers."""
    full = [at for at, row in enumerate(rows) if len(row.said) >= MIN_TIMES_ACROSS][:2]
    if len(full) < 2:
        return None
    top, below = (times_among(rows[at].cells) for at in full)
    return full[0] if top and not below else None


def _is_upper_row(upper: Row, lower: Row, body: _Body) -> bool:
    """Whether a row names groups of columns, in which the names below it repeat."""
    if lower.is_distinct or len(upper.said) < 2 or upper.is_rule or not body.is_words(upper):
        return False
    return len(upper.cells) <= len(lower.cells) and joined_names(upper, lower).is_distinct


def _is_index_names(row: Row, body: _Body) -> bool:
    """Pandas puts the name of its index on a row of its own, below names of several levels."""
    is_alone = row.said == row.cells[:1] and len(row.cells) >= body.width > 1
    return is_alone and 0 in body.value_columns and body.is_words(row) and not _is_units(row, body)


def _is_subheader(row: Row, body: _Body) -> bool:
    """Whether a row below the names is still of the header. One word repeated may be an error."""
    if row.is_rule or _is_units(row, body) or _is_index_names(row, body) or body.is_detail(row):
        return True
    is_error = len(set(row.said)) == 1 and len(row.said) == len(row.cells)
    is_gaps = any(cell.lower() in GAPS or cell.startswith("#") for cell in row.said)
    return len(body.value_columns) > 1 and body.is_words(row) and not (is_error or is_gaps)


def _is_no_header(row: Row, above: Row, body: _Body) -> bool:
    """Whether the lower of two rows of words holds units, or data gone wrong."""
    if _is_units(row, body) or (
        above.is_distinct and not row.is_distinct and len(above.said) >= len(row.said)
    ):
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
    if holds_types(row) and len(row.said) > 1 and not body.fits(row):
        return True
    has_error = any(map(_SHEET_ERROR.fullmatch, row.cells))
    return body.is_words(row) and not has_error and holds_units(row)


def _names(header: Row, below: Sequence[Row], body: _Body, word: str) -> list[str]:
    names = list(header.cells)
    unnamed = [row for row in below if any(row.cells[len(names) :]) and not row.is_comment]
    if unnamed and len(names) < body.width:
        row_names = [row.cells[0] for row in below[:3] if row.cells]
        split = [at for at in body.clocks if at - 1 in body.dates]
        if len(names) + 1 != body.width or not (split or row_names == ["1", "2", "3"]):
            raise too_many_cells(f"{word} {unnamed[0].line}", len(unnamed[0].cells), len(names))
        # A space may cut one time in two. R gives its column of row numbers no name.
        names.insert(*((split[0], "time of day") if split else (0, "")))
    return tidy_names(names + [""] * (body.width - len(names)))


def too_many_cells(place: str, found: int, expected: int) -> DataError:
    """The error for a row that is wider than the table."""
    return DataError(
        f"{place} has {found} cells, but the table has {expected} column(s); put quotes around "
        "values that hold the separator, or give --separator or --header-line"
    )


def _note_titles(rows: Sequence[Row], hints: Hints, word: str) -> None:
    if titles := [row for row in rows if any(row.cells)]:
        hints.note(
            f"passed over {len(titles)} {word}(s) above the table, from {titles[0]} "
            "(if wrong: --header-line)"
        )
