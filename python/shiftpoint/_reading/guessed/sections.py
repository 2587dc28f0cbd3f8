"""Delimited text, which may hold several tables with blank lines between them."""

import io
import itertools
import re
from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import Cells, numbered
from shiftpoint._reading.guessed.body import is_value
from shiftpoint._reading.guessed.clutter import BLANK, clutter_in
from shiftpoint._reading.guessed.delimited import first_rows, sniff_dialect, without_footer
from shiftpoint._reading.guessed.headers import Row
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import means

_BREAK = re.compile(rb"\n[ \t\r,;]*\n(?=[^\d\r\n].*\n[^\r\n])")
_BOX_CORNERS = tuple(corner.encode() for corner in "┌┏╭╔")
_BOX_AS_ASCII = dict.fromkeys(range(0x2500, 0x2580), "-") | dict.fromkeys(map(ord, "│┃║┆"), "|")
_MIN_ROWS, _MAX_TITLES, _MAX_BREAKS = 5, 20, 200


class _Section(NamedTuple):
    start: int
    """Its first byte."""
    header: Row
    is_series: bool
    """Whether it has rows enough, of values enough, to be what the user means."""
    title: str
    """Less its digits, which may be a page's number."""


def read_text(content: bytes, hints: Hints, keys: Collection[str]) -> Cells:
    """The one table in some text, or the one that the hints name."""
    if content.startswith(_BOX_CORNERS):
        content = content.decode(errors="replace").translate(_BOX_AS_ASCII).encode()
    notes: list[str] = []
    try:
        cells = read_section(content, hints._replace(note=notes.append), keys)
    except DataError:
        if len(sections := _sections(content, hints)) < 2:
            raise
    else:
        # Looking for breaks costs a pass over the file, so it waits for a sign of one.
        lines = cells.lines
        is_plain = lines.is_empty() or (lines[0] <= _MIN_ROWS and lines[-1] - lines[0] < len(lines))
        is_settled = hints.table is None and (is_plain or hints.header_line)
        if is_settled or len(sections := _sections(content, hints)) < 2:
            if hints.table not in (None, "1"):
                raise OptionError("the file is text with one table, so --table does not apply")
            for note in notes:
                hints.note(note)
            return cells
    at = _chosen(sections, hints)
    start, end = [*(section.start for section in sections), len(content)][at : at + 2]
    cells = read_section(content[start:end], hints, keys)
    return cells._replace(lines=cells.lines + content.count(b"\n", 0, start))


def read_section(content: bytes, hints: Hints, keys: Collection[str]) -> Cells:
    """Text that holds one table."""
    dialect = sniff_dialect(content, hints, keys)
    cells = dialect.read(without_footer(content, dialect, hints), dialect.first_line - 1)
    found = clutter_in(cells, dialect.headings, b"#" in content)
    for what, rows in found.items():
        at_end = numbered("", len(rows), len(cells.lines) - len(rows))
        if len(told := rows.filter(rows != at_end) if what == BLANK else rows):
            hints.note(f"passed over {len(told):,} {what}, from line {cells.lines[told[0]]}")
    return cells.without(pl.concat(found.values())) if found else cells


def _sections(content: bytes, hints: Hints) -> list[_Section]:
    """The tables from the first series on. One goes on past a blank until other names come."""
    breaks = itertools.islice(_BREAK.finditer(content), _MAX_BREAKS)
    sections: list[_Section] = []
    for start, end in itertools.pairwise([0, *(found.end() for found in breaks), len(content)]):
        if new := _section_at(content[start : min(end, start + (1 << 20))], start, hints):
            is_titled = new.is_series and not (sections and new.title in sections[-1].title)
            if is_titled or (sections and new.header.said != sections[-1].header.said):
                sections.append(new)
    return sections


def _section_at(block: bytes, start: int, hints: Hints) -> _Section | None:
    head = b"".join(itertools.islice(io.BytesIO(block), _MAX_TITLES + _MIN_ROWS))
    _, rows = first_rows(head, hints._replace(header_line=None, note=str))
    rows = [row for row in rows if row.said and not row.is_comment]
    counts = [sum(map(is_value, row.cells)) for row in rows]
    if not (at := next((at for at, count in enumerate(counts) if count), 0)):
        return None
    *titles, header = rows[:at]
    if len(header.said) < 2 or not header.is_distinct or len(header.cells) != len(rows[at].cells):
        return None
    title = re.sub(r"\d", "", " ".join(cell for row in titles for cell in row.said))
    return _Section(start, header, sum(count > 1 for count in counts) >= _MIN_ROWS, title)


def _chosen(sections: list[_Section], hints: Hints) -> int:
    shown = ", ".join(f"{at} ({section.header})" for at, section in enumerate(sections[:12], 1))
    if (wanted := hints.table) is None:
        if any(section.is_series for section in sections[1:]):
            raise DataError(
                f"the file holds {len(sections)} tables: {shown}; choose one with --table"
            )
        hints.note(f"read the first of the tables {shown} (to choose: --table)")
        return 0
    names = ([str(at), *section.header.said] for at, section in enumerate(sections, 1))
    meant = [at for at, own in enumerate(names) if any(means(wanted, name) for name in own)]
    if len(meant) != 1:
        raise OptionError(f"--table {wanted!r} names no one table; choose from {shown}")
    return meant[0]
