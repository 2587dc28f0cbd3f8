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


def size_limit(content: bytes) -> int:
    """The most bytes that a file may unpack to."""
    return max(MAX_UNPACKED_BYTES, MAX_RATIO * len(content))


def unpacked(content: bytes, hints: Hints) -> tuple[bytes, Hints]:
    """What is inside all layers, and the hints less a `table` that chose an archive's file."""
    limit = size_limit(content)
    for _ in range(_MAX_LAYERS):
        if (kind := packing_of(content)) is None:
            return content, hints
        try:
            if kind in _COMPRESSED:
                inner = _read(decompressing(io.BytesIO(content)), limit)
            else:
                inner, hints = (_from_zip if kind == "zip" else _from_tar)(content, hints, limit)
        except RuntimeError as error:  # How zipfile speaks of passwords and unknown methods.
            cause = "it needs a password" if "password" in str(error) else error
            raise DataError(f"cannot open the {kind} file ({cause}); unpack it first") from None
        except FAULTS as error:
            if isinstance(error, ShiftpointError):
                raise
            raise damaged(kind, error) from None
        if inner is content:
            return content, hints
        content = inner
    raise DataError(f"the file is packed {_MAX_LAYERS} times or more; unpack it first")


def _read(file: IO[bytes], limit: int) -> bytes:
    blocks = []
    with file:
        while block := file.read(_BLOCK_BYTES):
            blocks.append(block)
            require_within(sum(map(len, blocks)), limit)
    return b"".join(blocks)


def require_within(size: float, limit: int, cure: str = "unpack it first") -> None:
    """Refuse a file that would unpack past the limit."""
    if size > limit:
        raise DataError(
            f"the file unpacks to more than the limit of {limit / 2**30:.3g} GiB; if you trust "
            f"it and have the memory, {cure}"
        )


def _from_zip(content: bytes, hints: Hints, limit: int) -> tuple[bytes, Hints]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sizes = {item.filename: item.file_size for item in archive.infolist() if not item.is_dir()}
        if _WORKBOOK_PARTS.intersection(sizes):
            require_within(sum(sizes.values()), limit)
            return content, hints
        name, hints = _chosen(sizes, hints)
        require_within(sizes[name], limit)
        return _read(archive.open(name), limit), hints


def _from_tar(content: bytes, hints: Hints, limit: int) -> tuple[bytes, Hints]:
    with tarfile.open(fileobj=io.BytesIO(content), mode="r:") as archive:
        name, hints = _chosen([item.name for item in archive if item.isfile()], hints)
        file = archive.extractfile(name)
        assert file is not None
        return _read(file, limit), hints


def _chosen(names: Collection[str], hints: Hints) -> tuple[str, Hints]:
    """The one file of an archive that may be a table, or the one that the hints name."""
    tables = [name for name in names if not _NO_TABLE.search(name)] or list(names)
    if hints.table is not None:
        meant = [name for name in names if hints.table in (name, PurePosixPath(name).name)]
        if len(meant) == 1 or len(tables) > 1:
            name = meant[0] if len(meant) == 1 else find_name(hints.table, list(names), "file")
            return name, hints._replace(table=None)
    if not tables:
        raise DataError("the archive is empty")
    if len(tables) > 1:
        raise DataError(
            f"the archive holds {len(tables):,} tables: {listed(tables)}; choose one with --table"
        )
    if len(names) > 1:
        hints.note(f"read {tables[0]!r} from the archive (to choose another file: --table)")
    return tables[0], hints
