"""What a table's rows of data look like, by which all other rows are told from them."""

import re
from collections import Counter
from collections.abc import Sequence

from shiftpoint._reading.cells import GAPS, MISSING, require_width
from shiftpoint._reading.guessed.headers import SUMMARY, Row, holds_types, holds_units
from shiftpoint._reading.parsing.numbers import looks_like_number, looks_like_quantity
from shiftpoint._reading.parsing.times import CLOCK, looks_like_time

_SHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_SAMPLE_CELLS = 20


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a time or a flag, and so is probably no name."""
    return looks_like_number(cell) or looks_like_time(cell) or cell.lower() in ("true", "false")


def is_datum(cell: str) -> bool:
    """The same, where a unit may follow. But 5m may well be a name."""
    return is_value(cell) or looks_like_quantity(cell)


def usual_width(rows: Sequence[Row]) -> int:
    """The number of cells that most rows have, where titles may be as many as the others."""
    widths = Counter(len(row.cells) for row in reversed(rows) if row.said)
    require_width(width := max(widths, key=widths.__getitem__, default=0))
    return width


class Body:
    """Judges by the later half of a file's first rows."""

    def __init__(self, rows: Sequence[Row]) -> None:
        filled = [row for row in rows if row.said]
        filled = [row for row in filled if row.cell(0)[:2] not in ("#", "# ")] or filled
        later = filled[len(filled) // 2 :]
        self.width = usual_width(later)
        self.values = {}
        """Each column of values, with the test that they pass."""
        self.labels: dict[int, set[str]] = {}
        self.clocks: list[int] = []
        """The columns of a time of day, and of its AM or PM."""
        self.dates: list[int] = []
        firsts = [row.cell(0) for row in later[:_SAMPLE_CELLS]]
        self._is_numbered = all(map(str.isdigit, firsts)) and len(set(firsts)) == len(firsts)
        for at in range(self.width):
            if not (said := [row.cell(at) for row in later if row.cell(at).lower() not in GAPS]):
                continue
            head = said[:_SAMPLE_CELLS]
            tests = (test for test in (is_value, is_datum) if 2 * sum(map(test, head)) >= len(head))
            if test := next(tests, None):
                self.values[at] = test
            else:
                self.labels[at] = set(said)
            if CLOCK.match(head[0]) or (at - 1 in self.clocks and head[0] in ("AM", "PM")):
                self.clocks.append(at)
            elif looks_like_time(head[0]):
                self.dates.append(at)

    def _tested(self, row: Row, gaps: frozenset[str]) -> list[bool]:
        """For each column of values in which a row says something, whether that is one."""
        cells = ((row.cell(at), test) for at, test in self.values.items())
        return [test(cell) for cell, test in cells if cell.lower() not in gaps]

    def fits(self, row: Row) -> bool:
        """Whether a row is data beyond doubt."""
        return len(row.cells) >= self.width and set(self._tested(row, GAPS)) == {True}

    def has_label(self, row: Row) -> bool:
        """Whether a row has one of the words that the data has in that column."""
        return any(row.cell(at) in labels for at, labels in self.labels.items())

    def is_words(self, row: Row) -> bool:
        """Whether a row has words wherever the data has values, and is no datum gone wrong."""
        tested = self._tested(row, MISSING)
        return set(tested) == {False} and (len(tested) > 1 or not self.has_label(row))

    def names_all(self, row: Row) -> bool:
        """Whether a row has a word for each column. An index may go without."""
        used = len(self.values) + len(self.labels)
        return self.is_words(row) and len(row.said) >= used - (not row.cell(0))

    def is_units(self, row: Row) -> bool:
        """Whether a row holds units or types, or dashes for none."""
        if self.width > 1 and set("".join(row.cells)) == {"-"}:
            return True
        if holds_types(row) and len(row.said) > 1 and not self.fits(row):
            return True
        has_error = any(map(_SHEET_ERROR.fullmatch, row.cells))
        return self.is_words(row) and not has_error and holds_units(row)

    def is_remark(self, row: Row) -> bool:
        """Whether a row is a comment, and neither data such as #1 nor names that begin with #."""
        if not row.is_comment or _SHEET_ERROR.fullmatch(row.cells[0]):
            return False
        if row.cells[0] == "#" and len(row.cells) == self.width and self._is_numbered:
            return Row(row.line, row.cells[1:]).is_rule
        return not any(label.startswith(row.cells[0][0]) for label in self.labels.get(0, ()))

    def is_detail(self, row: Row) -> bool:
        """Whether a row has a word in the place of its time, and then totals or no numbers."""
        if 0 not in self.dates or self.width < 2 or is_value(first := row.cell(0)):
            return False
        is_word = first.lower() not in GAPS and not re.search(r"\d", first)
        is_total = any(re.fullmatch(SUMMARY, cell, re.IGNORECASE) for cell in row.said)
        return is_total or (is_word and not any(map(looks_like_number, row.cells)))

    def unstamped(self, row: Row) -> Row:
        """Samplers begin a header with the time of day, which here gives way to a name."""
        if 0 not in self.clocks or not CLOCK.match(row.cell(0)) or not row.is_distinct:
            return row
        names = ["time", "half"][: 1 + (1 in self.clocks)]
        named = row._replace(cells=names + row.cells[len(names) :])
        is_names = self._tested(named, GAPS) == [False] * len(self.values) != [False]
        return named if is_names else row

    def heading(self, row: Row) -> list[str | None]:
        """A row of the header as it may come again, with None for its time of day."""
        named = self.unstamped(row).cells
        return [cell if cell == named[at] else None for at, cell in enumerate(row.cells)]
