"""Unpacking compressed files and archives, within a limit on their size."""

import bz2
import gzip
import io
import lzma
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Collection
from pathlib import PurePosixPath
from typing import IO, Any, cast

from shiftpoint._core.errors import DataError, ShiftpointError
from shiftpoint._core.options import listed
from shiftpoint._reading.cells import damaged, find_name
from shiftpoint._reading.hints import Hints

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAX_UNPACKED_BYTES = 1 << 30
MAX_RATIO = 30
"""A larger file may unpack to this many times its size, which tables of real data stay under."""
_MAX_LAYERS = 4
_BLOCK_BYTES = 1 << 24

_COMPRESSED: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](?:1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", zstd.open),
}
_ARCHIVES = {"zip": rb"PK\x03\x04|PK\x05\x06", "tar": rb"(?s).{257}ustar(?:\x0000|  \x00)"}
_MARKS = {kind: mark for kind, (mark, _) in _COMPRESSED.items()} | _ARCHIVES
FAULTS = (
    *(OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zstd.ZstdError),
    *(zipfile.BadZipFile, tarfile.TarError),
)
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_NO_TABLE = re.compile(
    r"(?:^|/)(?:__MACOSX/|\.[^/.]|(?:readme|licen[cs]e|[^/]*metadata)[^/]*$)|\.(?:md|pdf|html?|png)$",
    re.IGNORECASE,
)


def packing_of(content: bytes) -> str | None:
    """The kind of compression or archive that some bytes begin as. A workbook is a zip too."""
    return next((kind for kind, mark in _MARKS.items() if re.match(mark, content)), None)


def decompressing(file: IO[bytes]) -> IO[bytes]:
    """What is inside a compressed file. Reading it may raise any of `FAULTS`."""
    kind = packing_of(file.read(16))
    file.seek(0)
    if kind not in _COMPRESSED:
        raise ValueError(f"it is none of {', '.join(_COMPRESSED)}")
    return cast(IO[bytes], _COMPRESSED[kind][1](file))


def unpacked(content: bytes, hints: Hints) -> tuple[bytes, Hints]:
    """What is inside all layers, and the hints less a `table` that chose an archive's file."""
    packed = len(content)
    for _ in range(_MAX_LAYERS):
        if (kind := packing_of(content)) is None:
            return content, hints
        try:
            if kind in _COMPRESSED:
                content = _read(decompressing(io.BytesIO(content)), packed)
                continue
            sizes, open_file = _files_in(kind, io.BytesIO(content))
            if kind == "zip" and _WORKBOOK_PARTS.intersection(sizes):
                require_within(sum(sizes.values()), packed)
                return content, hints
            name, hints = _chosen(sizes, hints)
            require_within(sizes[name], packed)
            content = _read(open_file(name), packed)
        except RuntimeError as error:  # How zipfile speaks of passwords and unknown methods.
            cause = "it needs a password" if "password" in str(error) else error
            raise DataError(f"cannot open the {kind} file ({cause}); unpack it first") from None
        except FAULTS as error:
            raise error if isinstance(error, ShiftpointError) else damaged(kind, error) from None
    raise DataError(f"the file is packed {_MAX_LAYERS} times or more; unpack it first")


def _read(file: IO[bytes], packed: int) -> bytes:
    blocks = []
    with file:
        while block := file.read(_BLOCK_BYTES):
            blocks.append(block)
            require_within(sum(map(len, blocks)), packed)
    return b"".join(blocks)


def require_within(size: float, packed: int, cure: str = "unpack it first") -> None:
    """Refuse a file of `packed` bytes that would unpack past the limit."""
    if size > (limit := max(MAX_UNPACKED_BYTES, MAX_RATIO * packed)):
        raise DataError(
            f"the file unpacks to more than the limit of {limit / 2**30:.3g} GiB; if you trust "
            f"it and have the memory, {cure}"
        )


def _files_in(kind: str, file: IO[bytes]) -> tuple[dict[str, int], Callable[[str], Any]]:
    """The size of each file in an archive, and how to open one."""
    if kind == "tar":
        tar = tarfile.TarFile(fileobj=file)
        return {item.name: item.size for item in tar if item.isfile()}, tar.extractfile
    items = (archive := zipfile.ZipFile(file)).infolist()
    return {item.filename: item.file_size for item in items if not item.is_dir()}, archive.open


def _chosen(names: Collection[str], hints: Hints) -> tuple[str, Hints]:
    """The one file of an archive that may be a table, or the one that the hints name."""
    tables = [name for name in names if not _NO_TABLE.search(name)] or list(names)
    if hints.table is not None:
        meant = [name for name in names if hints.table in (name, PurePosixPath(name).name)]
        if len(meant) == 1 or len(tables) > 1:
            name = meant[0] if len(meant) == 1 else find_name(hints.table, list(names), "file")
            return name, hints._replace(table=None)
    if len(tables) != 1:
        several = f"holds {len(tables):,} tables: {listed(tables)}; choose one with --table"
        raise DataError(f"the archive {several if tables else 'is empty'}")
    if len(names) > 1:
        hints.note(f"read {tables[0]!r} from the archive (to choose another file: --table)")
    return tables[0], hints
