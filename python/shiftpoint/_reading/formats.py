"""Telling a file's format from its bytes. Names are never trusted, nor handed to polars."""

import contextlib
import io
import itertools
import json
import re
from collections.abc import Callable, Collection, Iterator
from typing import Literal

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.declared.annotated_csv import is_annotated, read_annotated
from shiftpoint._reading.declared.columnar import read_array, read_arrow, read_parquet
from shiftpoint._reading.declared.line_protocol import is_point, read_points
from shiftpoint._reading.declared.responses import read_responses, series_in
from shiftpoint._reading.guessed.documents import holds_series, read_document
from shiftpoint._reading.guessed.pairs import are_pairs, read_pairs
from shiftpoint._reading.guessed.sections import read_text
from shiftpoint._reading.guessed.workbooks import read_workbook
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.records import fields_of, frame_of, is_json, parse_values, read_records
from shiftpoint._reading.unpacking.archives import packing_of, unpacked
from shiftpoint._reading.unpacking.encodings import require_text, to_utf8

TextFormat = Literal["json", "line protocol", "pairs", "delimited"]
_SAMPLE_LINES = 20
_TYPED: dict[bytes, tuple[str, Callable[[bytes], Cells]]] = {
    b"PAR1\x15": ("Parquet", read_parquet),
    b"ARROW1\0": ("Arrow", read_arrow),
    b"\xff\xff\xff\xff": ("Arrow", read_arrow),
    b"\x93NUMPY": ("a NumPy array", read_array),
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNPACK, _CONVERT = "unpack it first", "save it as CSV or Parquet"
_UNREAD = {
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"\x04\x22\x4d\x18": ("LZ4", _UNPACK),
    rb"\xff\x06\0\0sNaPpY": ("Snappy", _UNPACK),
    rb"\x89HDF|CDF[\x01\x02\x05]": ("HDF5 or NetCDF", _CONVERT),
    rb"SQLite format 3\0": ("an SQLite database", _CONVERT),
    rb"Obj\x01": ("Avro", _CONVERT),
    rb"ORC[\0-\x09\x0b-\x1f]": ("ORC", _CONVERT),
    rb"FEA1\0": ("Feather of version 1", _CONVERT),
    rb"PARE\x15|PARE[\0-\xff]{1,4}\0": ("encrypted Parquet", _CONVERT),
    rb"MATLAB \d\.\d MAT": ("a MAT-file", _CONVERT),
    rb"\x80[\x02-\x05][\x95c(\]}]": ("a pickle, which could run code", _CONVERT),
    rb"%PDF-": ("a PDF", _CONVERT),
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html)": ("XML or HTML", _CONVERT),
}
"""Valid files that there is no reader for: their first bytes, what they are, and the cure."""


def read_cells(
    content: bytes, hints: Hints, keys: Collection[str] = (), values: Collection[str] | None = None
) -> Cells:
    """The rows of a whole file. Columns in `keys` keep their spelling, and `values` their names."""
    content, hints = unpacked(content, hints)
    for mark, (kind, read) in _TYPED.items():
        if content.startswith(mark):
            hints.refuse(kind, "encoding", "separator", "header_line", "sheet", "table")
            return read(content)
    if content.startswith(_WORKBOOKS):
        hints.refuse("a workbook", "encoding", "separator", "table")
        return read_workbook(content, hints, keys)
    for mark, (kind, cure) in _UNREAD.items():
        if re.match(mark, content):
            raise DataError(f"the file is {kind}, and there is no reader for that; {cure}")
    if hints.encoding is None:
        require_text(content)
    content = to_utf8(content, hints)
    match text_format(content, hints):
        case "json":
            return _read_json(content, hints, keys)
        case "line protocol":
            return read_points(data_lines(content), hints, are_named=values is not None)
        case "pairs":
            return read_pairs(data_lines(content))
    if not hints.describes_table and is_annotated(content):
        return read_annotated(content, hints)
    return read_text(content, hints, keys)


def text_format(content: bytes, hints: Hints) -> TextFormat:
    """That of UTF-8 text, by its first lines."""
    if is_json(content):
        hints.refuse("JSON", "separator", "header_line", "sheet")
        return "json"
    hints.refuse("text", "sheet")
    head = [line for _, line in itertools.islice(data_lines(content[:100_000]), _SAMPLE_LINES)]
    if hints.describes_table:
        return "delimited"
    if sum(map(is_point, head)) > 0.8 * len(head):
        return "line protocol"
    return "pairs" if are_pairs(head) else "delimited"


def data_lines(content: bytes, first_line: int = 1) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor a comment, each with its number."""
    for number, line in enumerate(io.BytesIO(content), first_line):
        if (text := line.decode(errors="replace").strip()) and not line.startswith(b"#"):
            yield number, text


def _read_json(content: bytes, hints: Hints, keys: Collection[str]) -> Cells:
    """A document, several of them, or JSON Lines."""
    if hints.table is None and _begins_with_row(content):
        return read_records(content, keys=keys, note=hints.note)
    lines, values = parse_values(content)
    cells = read_responses(values, hints)
    document = values[0] if len(values) == 1 else values
    if cells is None or hints.table is not None:
        cells = read_document(document, hints, keys)
    if cells is None:
        return Cells(frame_of(fields_of(values if document else [])), lines, ".")
    return cells._replace(lines=lines) if len(lines) == len(cells.lines) else cells


def _begins_with_row(content: bytes) -> bool:
    """Whether the first of several lines is a record, with no series of its own."""
    end = content.find(b"\n") + 1
    with contextlib.suppress(ValueError, RecursionError):
        if end and content.startswith(b"{") and content[end : end + 1000].strip():
            first = json.loads(content[:end])
            return series_in(first, []) is None and not holds_series(first)
    return False


def is_plain(content: bytes) -> bool:
    """Whether a file is neither packed nor of a binary format that has a reader."""
    return packing_of(content) is None and not content.startswith((*_TYPED, *_WORKBOOKS))
