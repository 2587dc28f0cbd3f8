"""From lines of text to cells, with the malformed lines reported and left out."""

import functools
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._cli.watch.sources import Chunk
from shiftpoint._core.errors import DataError
from shiftpoint._reading import Hints
from shiftpoint._reading.cells import PADDING, Cells, numbered
from shiftpoint._reading.finding.clutter import comments_in, repeats_of
from shiftpoint._reading.finding.delimited import Dialect, sniff_dialect
from shiftpoint._reading.finding.formats import is_plain
from shiftpoint._reading.finding.layout import is_value
from shiftpoint._reading.finding.pairs import is_pairs, read_pairs
from shiftpoint._reading.finding.records import is_json, read_records
from shiftpoint._reading.unpacking.encodings import lines_to_utf8, marked_encoding, require_text

_TYPES = {kind.__name__: kind for kind in (pl.String, pl.Float64, pl.Int64)}
_SNIFFED_BYTES = 1 << 20
_MAX_SAMPLE_ROWS = 1000
_ONLY_SPACES = re.compile(rb"^[ \t]+\r?$", re.MULTILINE)
_NO_OBJECT = re.compile(rb"\n(?![ \t]*\{|\Z)")


class Format(NamedTuple):
    """How one file's lines are written."""

    dialect: Dialect | None
    """None for JSON Lines and for pairs."""
    encoding: str | None
    has_pairs: bool = False
    """Whether the lines are of name=value pairs."""

    @classmethod
    def sniff(cls, content: bytes, hints: Hints, keys: Collection[str]) -> "Format":
        """From a file's first lines."""
        content = content[: content.find(b"\n", _SNIFFED_BYTES) + 1 or None]
        if marked_encoding(content) not in (None, "utf-8"):
            raise DataError("watch reads no UTF-16 or UTF-32; convert the input to UTF-8")
        if not is_plain(content):
            raise DataError("watch reads only plain CSV and JSON Lines; use detect for this file")
        require_text(content)
        if content.partition(b"\n")[0].strip(b"\r").count(b"\r") > 1:
            raise DataError("the lines end in carriage returns; end each row with a line feed")
        text = lines_to_utf8(content, hints.encoding)
        if hints.encoding is None and not content.endswith(text):
            hints.note("the input is not UTF-8; read it as cp1252 (if keys look wrong: --encoding)")
        if is_json(text):
            hints.refuse("JSON", "separator", "header_line", "sheet")
            return cls(None, hints.encoding)
        hints.refuse("text", "sheet")
        if (hints.separator, hints.header_line) == (None, None) and is_pairs(text):
            return cls(None, hints.encoding, has_pairs=True)
        return cls(sniff_dialect(text, hints, keys), hints.encoding)

    def of_next_file(self, content: bytes, hints: Hints, keys: Collection[str]) -> "Format":
        """From a later file's first lines. It may go on without a header, under the same names."""
        old = self.dialect
        if old is not None:
            # However few lines there are, and however bad the next, the first may settle it.
            first = lines_to_utf8(content.partition(b"\n")[0], self.encoding).decode()
            cells = [cell.strip(' "\r') for cell in first.split(old.separator)]
            if cells == list(old.schema):
                return self._replace(dialect=old._replace(first_line=2))
            is_row = len(cells) == len(old.schema) and {*cells} != {*old.schema}
            if is_row and old.first_line <= 2 and any(map(is_value, cells)) and first[0] != "{":
                return self._replace(dialect=old._replace(first_line=1))
        form = self.sniff(content, hints, keys)
        new = form.dialect
        if not new or not old or new.has_header or len(new.schema) != len(old.schema):
            return form
        return form._replace(dialect=old._replace(first_line=new.first_line))

    def sample(self, chunk: Chunk, keys: Collection[str]) -> Cells | None:
        """The first rows of a file, with all their columns, if there are any."""
        head = chunk.content.split(b"\n", _MAX_SAMPLE_ROWS)[:-1]
        pieces = list(self.cells(Chunk.of(b"\n".join(head) + b"\n", 1), str, keys))
        if not pieces:
            return None
        frame = pl.concat([piece.frame for piece in pieces], how="diagonal_relaxed")
        return pieces[0]._replace(frame=frame, lines=pl.concat([piece.lines for piece in pieces]))

    def cells(
        self,
        chunk: Chunk,
        report: Callable[[str], object],
        keys: Collection[str],
        only: Collection[str] | None = None,
    ) -> Iterator[Cells]:
        """The chunk's rows, in one piece unless some line is malformed.

        Of JSON, `keys` are read as text, and `only` those fields are read at all.
        """
        chunk = chunk._replace(content=lines_to_utf8(chunk.content, self.encoding))
        while self.dialect and chunk.first_line < self.dialect.first_line and chunk.content:
            rest = chunk.content.partition(b"\n")[2]
            chunk = Chunk(rest, chunk.first_line + 1, chunk.line_count - 1)
        if self.has_pairs:
            return _read_pairs(chunk, report, only)
        if self.dialect is None:
            read = functools.partial(_read_json, keys=keys, only=only)
        else:
            read = functools.partial(_read_csv, self.dialect)
        return (cells for cells in self._halving(chunk, read, report) if len(cells.frame))

    def _halving(
        self, chunk: Chunk, read: Callable[[Chunk], Cells | None], report: Callable[[str], object]
    ) -> Iterator[Cells]:
        content, line, count, _ = chunk
        # With one column, an empty line is a gap.
        has_gaps = self.dialect is not None and len(self.dialect.schema) == 1
        if not content or (content.isspace() and not has_gaps):
            return
        if count == 1 and _ONLY_SPACES.match(content):
            return
        problem = f"line {line} is not one {'row' if self.dialect else 'JSON object'}"
        try:
            cells = read(chunk)
        except DataError as error:
            cells, problem = None, str(error).partition("; ")[0] if self.dialect else problem
        if cells is not None and len(cells.frame) == count:
            cells = cells._replace(lines=numbered("line", count, line))
            if self.dialect is not None:
                cells = _without_headings(
                    cells if has_gaps else _without_blanks(cells), self.dialect, content
                )
            yield cells
        elif count == 1:
            report(problem)
        else:
            cut = content.rfind(b"\n", 0, len(content) // 2) + 1 or content.find(b"\n") + 1
            first = Chunk.of(content[:cut], line)
            yield from self._halving(first, read, report)
            yield from self._halving(Chunk.of(content[cut:], line + first.line_count), read, report)

    def to_json(self) -> dict[str, Any]:
        """Part of the checkpoint's format."""
        if self.dialect is None:
            return self._asdict()
        schema = {name: kind.__name__ for name, kind in self.dialect.schema.items()}
        return {"dialect": self.dialect._asdict() | {"schema": schema}, "encoding": self.encoding}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Format":
        """The inverse of `to_json`."""
        if (dialect := saved["dialect"]) is None:
            return cls(**saved)
        schema = {name: _TYPES[kind] for name, kind in dialect["schema"].items()}
        return cls(Dialect(**dialect | {"schema": schema}), saved["encoding"])


def _read_json(chunk: Chunk, keys: Collection[str], only: Collection[str] | None) -> Cells | None:
    content, line, count, _ = chunk
    if not content.lstrip().startswith(b"{") or _NO_OBJECT.search(content):
        return None
    cells = read_records(content, line, keys=keys, only=only)
    return cells if cells.lines.equals(numbered("line", count, line)) else None


def _read_pairs(
    chunk: Chunk, report: Callable[[str], object], only: Collection[str] | None
) -> Iterator[Cells]:
    cells = read_pairs(chunk.content, chunk.first_line, only, report)
    return iter([cells] if len(cells.frame) else [])


def _read_csv(dialect: Dialect, chunk: Chunk) -> Cells | None:
    content, line, count, _ = chunk
    if len(dialect.schema) == 1:
        if content.isspace() and not content.strip(b"\r\n"):
            gaps = pl.DataFrame(schema=dict.fromkeys(dialect.schema, pl.String)).clear(count)
            return Cells(gaps, numbered("line", count, line))
        if (b" " in content or b"\t" in content) and _ONLY_SPACES.search(content):
            return None
    if count == 1 or dialect.is_padded:
        return dialect.read(content, first_line=line)
    return dialect.read_quickly(content, first_line=line)


def _without_headings(cells: Cells, dialect: Dialect, content: bytes) -> Cells:
    """Less comments, and the header where it comes again."""
    rows = repeats_of(cells, [list(dialect.schema), *dialect.headings])
    rows = pl.concat([rows, comments_in(cells)]) if b"#" in content else rows
    return cells.without(rows) if len(rows) else cells


def _without_blanks(cells: Cells) -> Cells:
    """Less the lines that hold nothing but spaces and separators."""
    blank = pl.repeat(True, len(cells.frame), eager=True)
    # Numbers go first: they are the quickest to show that no line is blank.
    for column in sorted(cells.frame, key=lambda column: column.dtype == pl.String):
        if column.dtype == pl.String:
            blank &= column.str.strip_chars(PADDING).fill_null("") == ""
        else:
            blank &= column.is_null()
        if not blank.any():
            return cells
    return cells.take((~blank).arg_true())
