"""From lines of CSV or JSON to cells, with the malformed lines reported and left out."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._cli.watch.sources import Chunk
from shiftpoint._core.errors import DataError
from shiftpoint._reading import Hints
from shiftpoint._reading.cells import Cells, numbered
from shiftpoint._reading.delimited import Dialect, sniff_dialect
from shiftpoint._reading.encodings import lines_to_utf8, marked_encoding, require_text
from shiftpoint._reading.records import is_json, read_records

_TYPES = {kind.__name__: kind for kind in (pl.String, pl.Float64, pl.Int64)}
_SNIFFED_BYTES = 1 << 20


class Format(NamedTuple):
    """How one file's lines are written."""

    dialect: Dialect | None
    """None for JSON Lines."""
    encoding: str | None

    @classmethod
    def sniff(cls, content: bytes, hints: Hints, keys: Collection[str]) -> "Format":
        """From a file's first lines."""
        content = content[: content.find(b"\n", _SNIFFED_BYTES) + 1 or None]
        if marked_encoding(content) not in (None, "utf-8"):
            raise DataError("watch reads no UTF-16 or UTF-32; convert the input to UTF-8")
        if content.startswith((b"\x1f\x8b", b"PAR1", b"ARROW1", b"PK\x03\x04")):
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
        return cls(sniff_dialect(text, hints, keys), hints.encoding)

    def following(self, earlier: "Format | None") -> "Format":
        """A later file or pipe may go on without a header, under the same names."""
        new, old = self.dialect, earlier and earlier.dialect
        if not new or not old or new.has_header or len(new.schema) != len(old.schema):
            return self
        return self._replace(dialect=old._replace(first_line=new.first_line))

    def cells(self, chunk: Chunk, report: Callable[[str], object]) -> Iterator[Cells]:
        """The chunk's rows, in one piece unless some line is malformed."""
        chunk = chunk._replace(content=lines_to_utf8(chunk.content, self.encoding))
        while self.dialect and chunk.first_line < self.dialect.first_line and chunk.content:
            rest = chunk.content.partition(b"\n")[2]
            chunk = Chunk(rest, chunk.first_line + 1, chunk.line_count - 1)
        return self._halving(chunk, report)

    def _halving(self, chunk: Chunk, report: Callable[[str], object]) -> Iterator[Cells]:
        content, line, count = chunk
        if not content or content.isspace():
            return
        problem = f"line {line} is not one {'row' if self.dialect else 'JSON object'}"
        try:
            cells = self._read(content, line, count)
        except DataError as error:
            cells, problem = None, str(error).partition("; ")[0] if self.dialect else problem
        if cells is not None and len(cells.frame) == count:
            yield cells._replace(lines=numbered("line", count, line))
        elif count == 1:
            report(f"{problem}; passed over")
        else:
            cut = content.rfind(b"\n", 0, len(content) // 2) + 1 or content.find(b"\n") + 1
            first = Chunk.of(content[:cut], line)
            yield from self._halving(first, report)
            yield from self._halving(Chunk.of(content[cut:], line + first.line_count), report)

    def _read(self, content: bytes, line: int, count: int) -> Cells | None:
        if self.dialect is None:
            return read_records(content, line) if content.lstrip().startswith(b"{") else None
        if count == 1 or self.dialect.is_padded:
            return self.dialect.read(content, first_line=line)
        return self.dialect.read_quickly(content, first_line=line)

    def to_json(self) -> dict[str, Any]:
        """Part of the checkpoint's format."""
        if self.dialect is None:
            return {"dialect": None, "encoding": self.encoding}
        schema = {name: kind.__name__ for name, kind in self.dialect.schema.items()}
        return {"dialect": self.dialect._asdict() | {"schema": schema}, "encoding": self.encoding}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Format":
        """The inverse of `to_json`."""
        if (dialect := saved["dialect"]) is None:
            return cls(None, saved["encoding"])
        schema = {name: _TYPES[kind] for name, kind in dialect["schema"].items()}
        return cls(Dialect(**dialect | {"schema": schema}), saved["encoding"])
