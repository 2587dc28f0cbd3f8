"""Delimited text, which may hold several tables with blank lines between them."""

import io
import itertools
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.guessed.clutter import without_clutter, without_comments
from shiftpoint._reading.guessed.delimited import first_rows, sniff_dialect, without_footnotes
from shiftpoint._reading.guessed.headers import Row
from shiftpoint._reading.guessed.layout import SAMPLE_ROWS, is_value
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import means

_BREAK = re.compile(rb"\n[ \t\r,;]*\n(?=[^\d\r\n].*\n[^\r\n])")
_BOX_CORNERS = tuple(corner.encode() for corner in "┌┏╭╔")
_BOX_AS_ASCII = dict.fromkeys(range(0x2500, 0x2580), "-") | dict.fromkeys(map(ord, "│┃║┆"), "|")
_MIN_ROWS = 5
_MAX_TITLES = 20
_MAX_BREAKS = 200


class _Section(NamedTuple):
    start: int
    """Its first byte."""
    header: Row
    is_series: bool
    """Whether it has rows enough, of values enough, to be what the user means."""
    title: str


def read_text(content: bytes, hints: Hints, keys: Collection[str]) -> Cells:
    """The one table in some text, or the one that the hints name."""
    if content.startswith(_BOX_CORNERS):
        content = content.decode(errors="replace").translate(_BOX_AS_ASCII).encode()
    if hints.table is not None:
        return _read_section(content, _sections(content, hints), hints, keys)
    # Looking for breaks costs a pass over the file, so it waits for a sign of one.
    notes: list[str] = []
    try:
        cells = _read(content, hints._replace(note=notes.append), keys)
    except DataError:
        if len(sections := _sections(content, hints)) < 2:
            raise
    else:
        count = len(cells.lines)
        is_unbroken = not count or cells.lines[-1] - cells.lines[0] < count
        is_plain = is_unbroken and (not count or cells.lines[0] <= _MIN_ROWS)
        if is_plain or hints.header_line or len(sections := _sections(content, hints)) < 2:
            for note in notes:
                hints.note(note)
            return cells
    return _read_section(content, sections, hints, keys)


def _read(content: bytes, hints: Hints, keys: Collection[str]) -> Cells:
    dialect = sniff_dialect(content, hints, keys)
    content = without_footnotes(content, dialect, hints)
    cells = dialect.read(content, dialect.first_line - 1)
    cells = without_comments(cells, hints) if b"#" in content else cells
    return without_clutter(cells, hints, dialect.headings)


def _sections(content: bytes, hints: Hints) -> list[_Section]:
    """The tables from the first series on. One goes on past a blank until other names come."""
    breaks = itertools.islice(_BREAK.finditer(content), _MAX_BREAKS)
    starts = [0, *(found.end() for found in breaks)]
    sections: list[_Section] = []
    for start, end in zip(starts, [*starts[1:], len(content)], strict=True):
        for section in _section_at(content[start : min(end, start + (1 << 20))], start, hints):
            is_new = all(_differ(known, section) for known in sections[-1:])
            if is_new and (sections or section.is_series):
                sections.append(section)
    return sections


def _differ(known: _Section, later: _Section) -> bool:
    """Whether a block has other names, or a title of its own. Digits may be a page's number."""
    titles = [re.sub(r"\d", "", section.title) for section in (known, later)]
    return later.header.said != known.header.said or (
        later.is_series and titles[1] not in titles[0]
    )


def _section_at(block: bytes, start: int, hints: Hints) -> Iterator[_Section]:
    head = b"".join(itertools.islice(io.BytesIO(block), min(_MAX_TITLES + _MIN_ROWS, SAMPLE_ROWS)))
    _, rows = first_rows(head, hints._replace(header_line=None, note=str))
    rows = [row for row in rows if row.said and not row.is_comment]
    at = next((at for at, row in enumerate(rows) if any(map(is_value, row.cells))), 0)
    if (
        at
        and len(rows[at - 1].said) > 1
        and rows[at - 1].is_distinct
        and len(rows[at - 1].cells) == len(rows[at].cells)
    ):
        values = [sum(map(is_value, row.cells)) for row in rows[at:]]
        title = " ".join(cell for row in rows[: at - 1] for cell in row.said)
        yield _Section(start, rows[at - 1], sum(count > 1 for count in values) >= _MIN_ROWS, title)


def _read_section(
    content: bytes, sections: list[_Section], hints: Hints, keys: Collection[str]
) -> Cells:
    numbers = [at for at, section in enumerate(sections) if section.is_series]
    shown = ", ".join(f"{at} ({section.header})" for at, section in enumerate(sections[:12], 1))
    if hints.table is not None:
        if len(sections) < 2 and hints.table != "1":
            raise OptionError("the file is text with one table, so --table does not apply")
        numbers = [
            at
            for at, section in enumerate(sections)
            if hints.table == str(at + 1)
            or any(means(hints.table, name) for name in section.header.said)
        ]
        if len(sections) < 2:
            return _read(content, hints, keys)
        if len(numbers) != 1:
            raise OptionError(f"--table {hints.table!r} names no one table; choose from {shown}")
    elif len(numbers) > 1:
        raise DataError(f"the file holds {len(sections)} tables: {shown}; choose one with --table")
    else:
        hints.note(f"read the first of the tables {shown} (to choose: --table)")
    start, end = [*(section.start for section in sections), len(content)][numbers[0] :][:2]
    cells = _read(content[start:end], hints, keys)
    return cells._replace(lines=cells.lines + content.count(b"\n", 0, start))
