"""Finding a file again after it was rotated, and the files that came after it."""

import contextlib
import glob
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NamedTuple

_FINGERPRINT_BYTES = 1024
_DIGITS = re.compile(r"\d+")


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

    @classmethod
    def of(cls, file: BinaryIO, offset: int, line: int = 1, seen: int | None = None) -> "Bookmark":
        """A place in an open file."""
        digest = _fingerprint(file, offset if seen is None else seen)
        return cls(offset, digest, seen, os.fstat(file.fileno()).st_ino, line)

    def fits(self, file: BinaryIO) -> bool:
        """Whether the file holds what the marked one held."""
        if self.fingerprint is None:
            return size_of(file) >= self.offset
        return self.fingerprint == _fingerprint(file, self.seen or self.offset)


class Rotated(NamedTuple):
    """A path, and the files beside it whose names begin alike."""

    path: Path
    others: frozenset[Path] = frozenset()
    """The watch's other files, resolved, which may have such names too."""

    def find(self, mark: Bookmark) -> BinaryIO | None:
        """The marked file, or else a copy of it, open for reading."""
        is_telling = mark.fingerprint is not None and bool(mark.seen or mark.offset)

        def candidates(listing: dict[str, os.stat_result]) -> list[str]:
            same = [name for name, status in listing.items() if status.st_ino == mark.inode]
            return same + [name for name in listing if is_telling or name == self.path.name]

        return self._open_first(candidates, mark.fits)

    def after(self, file: BinaryIO) -> BinaryIO | None:
        """The file that followed this one: the path's own, unless that was rotated too."""
        own = _status(file)

        def candidates(listing: dict[str, os.stat_result]) -> list[str]:
            shapes = {_shape(name) for name in listing if os.path.samestat(listing[name], own)}
            between = sorted(
                (status.st_mtime_ns, name)
                for name, status in listing.items()
                if _shape(name) in shapes
                and name != self.path.name
                and status.st_mtime_ns > own.st_mtime_ns
                and not os.path.samestat(status, own)
            )
            return [*(name for _, name in between), self.path.name]

        return self._open_first(candidates, bool)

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

    def _open_first(
        self,
        candidates: Callable[[dict[str, os.stat_result]], list[str]],
        suits: Callable[[BinaryIO], bool],
    ) -> BinaryIO | None:
        """The first candidate that suits, chosen at a moment when no file changed its name."""
        listing = self._listing()
        while True:
            opened = (self._open_if(name, suits) for name in candidates(listing))
            found, before, listing = next(filter(None, opened), None), listing, self._listing()
            if _inodes(before) == _inodes(listing):
                return found
            if found is not None:
                found.close()

    def _open_if(self, name: str, suits: Callable[[BinaryIO], bool]) -> BinaryIO | None:
        # A neighbour that cannot be read is passed over, but not the file itself.
        excused = FileNotFoundError if name == self.path.name else OSError
        with contextlib.suppress(excused), contextlib.ExitStack() as stack:
            file = stack.enter_context(self.path.with_name(name).open("rb", buffering=0))
            if suits(file):
                stack.pop_all()
                return file
        return None

    def _listing(self) -> dict[str, os.stat_result]:
        """By name, the path's first."""
        paths, listing = [self.path], {}
        with contextlib.suppress(OSError):
            paths += sorted(self.path.parent.glob(f"{glob.escape(self.path.stem)}*"))
        for path in paths:
            with contextlib.suppress(OSError):
                if path.is_file() and path.resolve() not in self.others:
                    listing[path.name] = path.stat()
        return listing


def read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    """At most `size` bytes."""
    file.seek(offset)
    return file.read(size)


def size_of(file: BinaryIO) -> int:
    """How long it is now."""
    return _status(file).st_size


def _status(file: BinaryIO) -> os.stat_result:
    return os.fstat(file.fileno())


def _shape(name: str) -> str:
    """What the rotated files of one path have in common, be they numbered or dated."""
    return _DIGITS.sub("0", name)


def _inodes(listing: dict[str, os.stat_result]) -> dict[str, int]:
    return {name: status.st_ino for name, status in listing.items()}


def _fingerprint(file: BinaryIO, offset: int) -> str:
    size = min(offset, _FINGERPRINT_BYTES)
    return hashlib.sha256(read_at(file, 0, size) + read_at(file, offset - size, size)).hexdigest()
