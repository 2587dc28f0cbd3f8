"""From lines of text to cells, with the malformed lines reported and left out."""

import contextlib
import json
import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._cli.watch.sources import Chunk
from shiftpoint._core.errors import DataError
from shiftpoint._reading import Hints, Request
from shiftpoint._reading.cells import Cells, numbered
from shiftpoint._reading.declared.line_protocol import cells_of, points_in
from shiftpoint._reading.formats import data_lines, is_plain, text_format
from shiftpoint._reading.guessed.body import is_value
from shiftpoint._reading.guessed.clutter import BLANK, clutter_in
from shiftpoint._reading.guessed.delimited import SPACES, Dialect, sniff_dialect
from shiftpoint._reading.guessed.pairs import read_pairs
from shiftpoint._reading.records import read_records, records_by_polars
from shiftpoint._reading.unpacking.encodings import lines_to_utf8, marked_encoding, require_text

Report = Callable[[str], object]
_TYPES = {kind.__name__: kind for kind in (pl.String, pl.Float64, pl.Int64)}
_SNIFFED_BYTES = 1 << 20
_MAX_SAMPLE_ROWS = 1000
_ONLY_SPACES = re.compile(rb"^[ \t]+\r?$", re.MULTILINE)
_NO_OBJECT = re.compile(rb"\n(?![ \t]*\{|\Z)")


class Format(NamedTuple):
    """How one file's lines are written."""

    kind: str
    """One of `TextFormat`."""
    encoding: str | None
    dialect: Dialect | None = None
    by_field: bool = False
    """Whether each field of line protocol is a series, since the lines differ in their fields."""

    @classmethod
    def sniff(cls, content: bytes, hints: Hints, request: Request) -> "Format":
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
        form = cls(text_format(text, hints), hints.encoding)
        if form.kind == "delimited":
            return form._replace(dialect=sniff_dialect(text, hints, request.keys))
        if form.kind == "line protocol" and request.values is None:
            fields = {frozenset(point.numbers) for point in points_in(data_lines(text), str)}
            return form._replace(by_field=len(fields) > 1)
        return form

    def of_next_file(self, content: bytes, hints: Hints, request: Request) -> "Format":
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
        form = self.sniff(content, hints, request)._replace(by_field=self.by_field)
        new = form.dialect
        if not new or not old or new.has_header or len(new.schema) != len(old.schema):
            return form
        return form._replace(dialect=old._replace(first_line=new.first_line))

    def sample(self, chunk: Chunk, keys: Collection[str]) -> Cells | None:
        """The first rows of a file, with all their columns, if there are any."""
        head = chunk.content.split(b"\n", _MAX_SAMPLE_ROWS)[:-1]
        return self.cells(Chunk.of(b"\n".join(head) + b"\n", 1), str, keys)

    def cells(
        self,
        chunk: Chunk,
        report: Report,
        keys: Collection[str],
        only: Collection[str] | None = None,
    ) -> Cells | None:
        """The chunk's rows, if any. Of JSON, `keys` are text, and `only` those fields are read."""
        chunk = chunk._replace(content=lines_to_utf8(chunk.content, self.encoding))
        while self.dialect and chunk.first_line < self.dialect.first_line and chunk.content:
            rest = chunk.content.partition(b"\n")[2]
            chunk = Chunk(rest, chunk.first_line + 1, chunk.line_count - 1)
        lines = data_lines(chunk.content, chunk.first_line)
        if self.dialect is not None:
            cells = _sound_rows(chunk, _Delimited(self.dialect), report)
            cells = cells and _without_clutter(cells, self.dialect, chunk.content)
        elif self.kind == "json":
            cells = _sound_rows(chunk, _Json(keys, only), report)
        elif self.kind == "pairs":
            cells = read_pairs(lines, only, report)
        else:
            cells = cells_of(points_in(lines, report), self.by_field)
        return cells if cells and len(cells.frame) else None

    def to_json(self) -> dict[str, Any]:
        """Part of the checkpoint's format."""
        if self.dialect is None:
            return self._asdict()
        schema = {name: kind.__name__ for name, kind in self.dialect.schema.items()}
        return self._asdict() | {"dialect": self.dialect._asdict() | {"schema": schema}}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Format":
        """The inverse of `to_json`."""
        dialect = saved["dialect"]
        # Versions 0.1 and 0.2 saved no kind.
        kind = "pairs" if saved.get("has_pairs") else "delimited" if dialect else "json"
        if dialect is not None:
            schema = {name: _TYPES[kind] for name, kind in dialect["schema"].items()}
            dialect = Dialect(**dialect | {"schema": schema})
        return cls(
            saved.get("kind", kind), saved["encoding"], dialect, saved.get("by_field", False)
        )


class _Delimited(NamedTuple):
    dialect: Dialect

    @property
    def has_gaps(self) -> bool:
        """With one column, an empty line is a gap."""
        return len(self.dialect.schema) == 1

    def read_quickly(self, content: bytes) -> Cells | None:
        if self.has_gaps and (b" " in content or b"\t" in content) and _ONLY_SPACES.search(content):
            return None
        return self.dialect.read_quickly(content)

    def read(self, content: bytes) -> Cells:
        return self.dialect.read(content)

    def are_plain(self, lines: pl.Series) -> pl.Series:
        separator, width = self.dialect.separator, len(self.dialect.schema)
        between = r"[ \t]+" if separator == SPACES else re.escape(separator)
        quoted = rf'(^|{between}) *"(?:[^"]|"")*"\B'
        bare = lines.str.strip_chars(" \r").str.replace_all(quoted, "${1}")
        return (bare.str.count_matches(between) < width) & ~bare.str.contains('"', literal=True)

    def problem(self, number: int, line: str) -> str | None:
        try:
            list(self.dialect.rows(iter([line + "\n"]), number))
        except DataError as error:
            return str(error).partition("; ")[0]
        return None


class _Json(NamedTuple):
    keys: Collection[str]
    only: Collection[str] | None
    has_gaps: bool = False

    def read_quickly(self, content: bytes) -> Cells | None:
        return (
            None if _NO_OBJECT.search(content) else records_by_polars(content, self.keys, self.only)
        )

    def read(self, content: bytes) -> Cells:
        return read_records(content, keys=self.keys, only=self.only)

    def are_plain(self, lines: pl.Series) -> pl.Series:
        return lines.str.starts_with("{") & lines.str.strip_chars_end().str.ends_with("}")

    def problem(self, number: int, line: str) -> str | None:
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(json.loads(line.rstrip(", \t\r")), dict):
                return None
        return f"line {number} is not one JSON object"


def _sound_rows(chunk: Chunk, reader: _Delimited | _Json, report: Report) -> Cells | None:
    """A row for each line that is one. Python looks only at the lines that polars may refuse."""
    content, first_line, count, _ = chunk
    numbers = numbered("line", count, first_line)
    if (cells := reader.read_quickly(content)) and _is_a_row_a_line(cells, count):
        return cells._replace(lines=numbers)
    lines = (
        pl.Series([content.decode()]).str.split("\n")[0][:count].str.replace_all(r"\r(.)", " $1")
    )
    is_kept = lines.str.contains(r"\S|^\r?$" if reader.has_gaps else r"\S")
    lines, numbers = lines.filter(is_kept), numbers.filter(is_kept)
    # A bad line may look plain, and then all must be checked.
    for suspects in ((~reader.are_plain(lines)).arg_true(), numbered("", len(lines), 0)):
        checked = map(reader.problem, numbers.gather(suspects), lines.gather(suspects))
        problems = {at: problem for at, problem in zip(suspects, checked, strict=True) if problem}
        kept = pl.repeat(True, len(lines), eager=True).scatter(list(problems), False)
        with contextlib.suppress(DataError):
            cells = reader.read(lines.filter(kept).str.join("\n")[0].encode() + b"\n")
            if not kept.any() or _is_a_row_a_line(cells, int(kept.sum())):
                for problem in problems.values():
                    report(problem)
                return cells._replace(lines=numbers.filter(kept)) if kept.any() else None
    raise DataError(f"cannot read lines {first_line} to {first_line + count - 1} as rows")


def _is_a_row_a_line(cells: Cells, count: int) -> bool:
    return len(cells.lines) == count > 0 and cells.lines.equals(numbered("", count))


def _without_clutter(cells: Cells, dialect: Dialect, content: bytes) -> Cells:
    """Less comments, the header where it comes again, and lines of nothing but separators."""
    found = clutter_in(cells, dialect.headings, b"#" in content)
    if cells.frame.width == 1:  # An empty line is then a gap.
        found.pop(BLANK, None)
    return cells.without(pl.concat(found.values())) if found else cells
