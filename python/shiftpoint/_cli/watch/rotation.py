"""Finding a file again after it was rotated, and the files that came after it."""

import contextlib
import glob
import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

from shiftpoint._core.platforms import open_shared
from shiftpoint._reading.unpacking.archives import FAULTS, decompressing

_FINGERPRINT_BYTES = 1024
_PACKED = re.compile(r"\.(?:gz|bz2|xz|zst|lz4|lzo|lz|br|Z|zip|7z)$")
_NUMBER_OR_DATE = re.compile(r"[-._]\d[-._\dT]*")
_Listing = dict[Path, os.stat_result]


class Bookmark(NamedTuple):
    """A place in a file that may since have been renamed or copied. Part of a checkpoint."""

    offset: int
    fingerprint: str | None = None
    """Of the file's first bytes, and of those before `seen`."""
    seen: int | None = None
    """The offset if not given."""
    inode: int | None = None
    """Tells apart files that begin alike, as those do that hold only a header."""
    line: int = 1
    written: int | None = None
    """When the file was last written, in nanoseconds."""

    @classmethod
    def of(cls, file: BinaryIO, offset: int, line: int = 1, seen: int | None = None) -> "Bookmark":
        """A place in an open file."""
        digest, status = _fingerprint(file, offset if seen is None else seen), _status(file)
        return cls(offset, digest, seen, status.st_ino, line, status.st_mtime_ns)

    def fits(self, file: BinaryIO) -> bool:
        """Whether the file holds what the marked one held."""
        if self.fingerprint is None:
            return size_of(file) >= self.offset
        return self.fingerprint == _fingerprint(file, self.seen or self.offset)


class Rotated(NamedTuple):
    """A path, and the files named like it: beside it, one folder down, or in `olddir`."""

    path: Path
    note: Callable[[str], object]
    others: frozenset[Path] = frozenset()
    """The watch's other files, resolved, which may have such names too."""
    olddir: Path | None = None
    reads_packed: bool = False
    """Whether compressed files count. What is opened of one is an unpacked copy."""

    def find(self, mark: Bookmark) -> BinaryIO | None:
        """The marked file, or else a copy of it, open for reading."""
        known = (mark.seen or mark.offset) if mark.fingerprint else 0

        def candidates(listing: _Listing) -> list[Path]:
            same = [path for path, status in listing.items() if status.st_ino == mark.inode]
            packed = _newer(listing, (mark.written or 0) - 1, _is_packed)
            copies = [path for path in listing if not _is_packed(path)] + packed
            if known >= _FINGERPRINT_BYTES:
                return same + copies
            # So short a mark may fit every file, and a new one may have the old one's inode.
            renamed = [path for path in same if path != self.path]
            later = _newer(listing, mark.written, self._is_rotated)
            return renamed + later + same + (copies if known else [self.path])

        return self._open_first(candidates, mark.fits)

    def first_since(self, mark: Bookmark) -> BinaryIO | None:
        """The file that followed a marked one which is gone, unless that is the path's own."""
        return self._open_first(
            lambda listing: _newer(listing, mark.written, self._is_rotated), bool
        )

    def after(self, file: BinaryIO) -> BinaryIO | None:
        """The file that followed this one: the path's own, unless that was rotated too."""
        own, whole = _status(file), Bookmark.of(file, size_of(file))

        def candidates(listing: _Listing) -> list[Path]:
            shapes = {_shape(path) for path in _names_of(own, listing)}
            is_alike = (lambda path: _shape(path) in shapes) if shapes else self._is_rotated
            between = _newer(listing, own.st_mtime_ns, is_alike)
            return [*(path for path in between if path != self.path), self.path]

        def is_no_copy(other: BinaryIO) -> bool:
            return self.holds(other) or size_of(other) != whole.offset or not whole.fits(other)

        return self._open_first(candidates, is_no_copy)

    def shows(self, file: BinaryIO) -> bool:
        """Whether a file is still among them. If not, neither may those be that followed it."""
        return bool(_names_of(_status(file), self._listing()))

    def named(self) -> os.stat_result | None:
        """The status of the file that has the name now, if any has."""
        try:
            return self.path.stat()
        except FileNotFoundError:
            return None

    def holds(self, file: BinaryIO) -> bool:
        """Whether the path still names this file."""
        named = self.named()
        return named is not None and os.path.samestat(named, _status(file))

    def _is_rotated(self, path: Path) -> bool:
        """Whether a name is the path's, and then a number or a date. app2.log is another log."""
        ending = _PACKED.sub("", path.name).removeprefix(self.path.name)
        return bool(_NUMBER_OR_DATE.fullmatch(ending))

    def _open_first(
        self, candidates: Callable[[_Listing], list[Path]], suits: Callable[[BinaryIO], bool]
    ) -> BinaryIO | None:
        """The first candidate that suits, chosen at a moment when no file changed its name."""
        listing = self._listing()
        while True:
            files = (self._open_if(path, suits) for path in dict.fromkeys(candidates(listing)))
            found, before, listing = next(filter(None, files), None), listing, self._listing()
            if _inodes(before) == _inodes(listing):
                return found
            if found is not None:
                found.close()

    def _open_if(self, path: Path, suits: Callable[[BinaryIO], bool]) -> BinaryIO | None:
        try:
            with contextlib.suppress(FileNotFoundError), contextlib.ExitStack() as stack:
                is_packed = _is_packed(path) and path != self.path
                file = stack.enter_context(_unpacked(path) if is_packed else opened(path))
                if suits(file):
                    stack.pop_all()
                    return file
        except FAULTS as error:
            if path == self.path:
                raise
            self.note(f"cannot read {path} ({error}); any rows in it that were unread are lost")
        return None

    def _listing(self) -> _Listing:
        """The path's own comes first."""
        folders, paths, listing = [self.path.parent], [self.path], {}
        folders += [] if self.olddir is None else [self.olddir]
        with contextlib.suppress(OSError):
            # A folder with a file of the very same name is another log's.
            below = sorted(self.path.parent.glob("*/"))
            folders += [one for one in below if not os.path.lexists(one / self.path.name)]
        for folder in folders:
            with contextlib.suppress(OSError):
                paths += sorted(folder.glob(f"{glob.escape(self.path.stem)}*"))
        for path in paths:
            # While a file is being compressed, the plain one is still there.
            is_twin = path.with_suffix("") != self.path and path.with_suffix("") in listing
            if path != self.path and _is_packed(path) and (is_twin or not self.reads_packed):
                continue
            with contextlib.suppress(OSError):
                if path.is_file() and path.resolve() not in self.others:
                    listing[path] = path.stat()
        return listing


def opened(path: Path, mode: Literal["rb", "a+b"] = "rb") -> BinaryIO:
    """A file with no buffer, which others may still rename."""
    return open(path, mode, buffering=0, opener=open_shared)


def read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    """At most `size` bytes."""
    file.seek(offset)
    return file.read(size)


def size_of(file: BinaryIO) -> int:
    """How long it is now."""
    return _status(file).st_size


def _unpacked(path: Path) -> BinaryIO:
    """A temporary copy, with the name and the time of the compressed file."""
    with opened(path) as packed, contextlib.ExitStack() as stack:
        copy = stack.enter_context(tempfile.TemporaryFile(buffering=0))
        with decompressing(packed) as content, open(copy.fileno(), "wb", closefd=False) as out:
            shutil.copyfileobj(content, out)
        os.utime(copy.name, ns=(_status(packed).st_mtime_ns,) * 2)
        copy.name = str(path)
        stack.pop_all()
        return copy


def _status(file: BinaryIO) -> os.stat_result:
    return os.fstat(file.fileno())


def _is_packed(path: Path) -> bool:
    return bool(_PACKED.search(path.name))


def _names_of(file: os.stat_result, listing: _Listing) -> list[Path]:
    """Compression makes a new file, but keeps the time of the last write."""
    return [
        path
        for path, status in listing.items()
        if os.path.samestat(status, file)
        or (_is_packed(path) and status.st_mtime_ns == file.st_mtime_ns)
    ]


def _newer(listing: _Listing, time: int | None, test: Callable[[Path], bool]) -> list[Path]:
    """The files that pass a test and were written after a time, if that is known; oldest first."""
    written = sorted((status.st_mtime_ns, path) for path, status in listing.items() if test(path))
    return [path for at, path in written if time is not None and at > time]


def _shape(path: Path) -> Path:
    """What the rotated files of one path have in common, be they numbered, dated or compressed."""
    return path.with_name(re.sub(r"\d+", "0", _PACKED.sub("", path.name)))


def _inodes(listing: _Listing) -> dict[Path, int]:
    return {path: status.st_ino for path, status in listing.items()}


def _fingerprint(file: BinaryIO, offset: int) -> str:
    size = min(offset, _FINGERPRINT_BYTES)
    return hashlib.sha256(read_at(file, 0, size) + read_at(file, offset - size, size)).hexdigest()
