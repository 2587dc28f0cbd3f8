"""Telling a file's format from its bytes. Names are never trusted, nor handed to polars."""

import re
from collections.abc import Callable, Collection

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.finding.binary import read_array, read_arrow, read_parquet
from shiftpoint._reading.finding.documents import read_json
from shiftpoint._reading.finding.pairs import is_pairs, read_pairs
from shiftpoint._reading.finding.records import is_json
from shiftpoint._reading.finding.sections import read_text
from shiftpoint._reading.finding.workbooks import read_workbook
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.unpacking.archives import packing_of, unpacked
from shiftpoint._reading.unpacking.encodings import require_text, to_utf8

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


def read_cells(content: bytes, hints: Hints, keys: Collection[str] = ()) -> Cells:
    """The rows of a whole file, in any format. Columns named in `keys` keep their spelling."""
    content, hints = unpacked(content, hints)
    for mark, (kind, read) in _TYPED.items():
        if content.startswith(mark):
            hints.refuse(kind, "encoding", "separator", "header_line", "sheet", "table")
            return read(content)
    if content.startswith(_WORKBOOKS):
        hints.refuse("a workbook", "encoding", "separator", "table")
        return read_workbook(content, hints)
    for mark, (kind, cure) in _UNREAD.items():
        if re.match(mark, content):
            raise DataError(f"the file is {kind}, and there is no reader for that; {cure}")
    if hints.encoding is None:
        require_text(content)
    content = to_utf8(content, hints)
    if is_json(content):
        hints.refuse("JSON", "separator", "header_line", "sheet")
        return read_json(content, hints, keys)
    hints.refuse("text", "sheet")
    if (hints.separator, hints.header_line, hints.table) == (None,) * 3 and is_pairs(content):
        return read_pairs(content)
    return read_text(content, hints, keys)


def is_plain(content: bytes) -> bool:
    """Whether a file is neither packed nor of a binary format that has a reader."""
    return packing_of(content) is None and not content.startswith((*_TYPED, *_WORKBOOKS))
