"""Telling a file's format from its bytes. Names are never trusted, nor handed to polars."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Collection

import polars as pl
import polars.selectors as cs

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells, numbered
from shiftpoint._reading.clutter import without_clutter
from shiftpoint._reading.delimited import sniff_dialect
from shiftpoint._reading.encodings import require_text, to_utf8
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.records import flattened, is_json, read_records
from shiftpoint._reading.times import within_calendar
from shiftpoint._reading.workbooks import read_workbook

_COMPRESSED: dict[bytes, tuple[str, Callable[[bytes], bytes]]] = {
    b"\x1f\x8b": ("gzip", gzip.decompress),
    b"BZh91AY": ("bzip2", bz2.decompress),
    b"\xfd7zXZ": ("xz", lzma.decompress),
}
_TYPED: dict[bytes, tuple[str, Callable[[io.BytesIO], pl.DataFrame]]] = {
    b"PAR1\x15": ("Parquet", pl.read_parquet),
    b"ARROW1\0": ("Arrow", pl.read_ipc),
    b"\xff\xff\xff\xff": ("Arrow", pl.read_ipc_stream),
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_cells(content: bytes, hints: Hints, keys: Collection[str] = ()) -> Cells:
    """The rows of a whole file, in any format. Columns named in `keys` keep their spelling."""
    content = _unpacked(content)
    for mark, (kind, read) in _TYPED.items():
        if content.startswith(mark):
            hints.refuse(kind, "encoding", "separator", "header_line", "sheet")
            try:
                frame = flattened(read(io.BytesIO(content)))
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
                raise _damaged(kind, error) from None
            # Dates beyond the calendar, as databases write infinity, cannot even be printed.
            dates = (within_calendar(column) for column in frame.select(cs.date(), cs.datetime()))
            return Cells(frame, numbered("row", len(frame))).with_columns(*dates)
    if content.startswith(_WORKBOOKS):
        hints.refuse("a workbook", "encoding", "separator")
        return without_clutter(read_workbook(content, hints), hints)
    if hints.encoding is None:
        require_text(content)
    content = to_utf8(content, hints)
    if is_json(content):
        hints.refuse("JSON", "separator", "header_line", "sheet")
        return read_records(content)
    hints.refuse("text", "sheet")
    dialect = sniff_dialect(content, hints, keys)
    return without_clutter(dialect.read(content, dialect.first_line - 1), hints)


def _unpacked(content: bytes) -> bytes:
    for mark, (kind, decompress) in _COMPRESSED.items():
        if content.startswith(mark):
            try:
                return decompress(content)
            except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
                raise _damaged(kind, error) from None
    return content


def _damaged(kind: str, error: BaseException) -> DataError:
    cause = str(error).partition("\n")[0]
    return DataError(f"the {kind} file is damaged or cut short ({cause:.200}); export it again")
