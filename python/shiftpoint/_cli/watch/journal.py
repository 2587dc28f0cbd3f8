"""Where changes are written."""

import contextlib
import os
import stat
import sys
from pathlib import Path
from typing import BinaryIO, Protocol

from shiftpoint._cli.watch.rotation import Bookmark, Rotated, opened, read_at, size_of
from shiftpoint._core.files import accessing, sync_folder
from shiftpoint._core.platforms import sync


class Journal(Protocol):
    """Takes lines of JSON."""

    def write(self, lines: bytes) -> None:
        """Pass them on at once."""

    def commit(self) -> Bookmark | None:
        """Make what was written durable, and say what a checkpoint needs to carry on from here."""

    def close(self) -> None:
        """Let go of the output."""


class StandardOutput:
    """What was printed after the last checkpoint is printed again after a crash."""

    def write(self, lines: bytes) -> None:
        sys.stdout.buffer.write(lines)
        sys.stdout.buffer.flush()

    def commit(self) -> None:
        return None

    def close(self) -> None:
        pass


class OutputFile:
    """A file that is only ever appended to, and those that take its place.

    After a crash they may be ahead of the checkpoint. The replay then makes the same bytes again,
    and those that are already there are passed over.
    """

    def __init__(self, files: Rotated, mark: Bookmark | None) -> None:
        self._files, self._path = files, files.path
        with accessing(self._path, "write"):
            found = mark and files.find(mark)
            self._open(found)
            self._offset = mark.offset if mark and found else size_of(self._file)
            if mark and not found and self._path.is_file():
                files.note(
                    f"{self._path} is not as at the checkpoint; some changes may be repeated"
                )
                self._offset = 0 if mark.fingerprint else self._offset

    def _open(self, found: BinaryIO | None) -> None:
        """A file that was found, or else the one at the path, for appending."""
        with found or contextlib.nullcontext():
            path = self._path if found is None or self._files.holds(found) else Path(found.name)
            self._file: BinaryIO = opened(path, "a+b")
        self._offset, self._is_new = 0, True

    def write(self, lines: bytes) -> None:
        with accessing(self._path, "write"):
            while lines:
                self._follow_rotation()
                there = read_at(self._file, self._offset, len(lines))
                if not lines.startswith(there) or not (there or self._ends_a_line(self._offset)):
                    self._append_after_other_text(lines, there)
                    return
                # What is there is passed over, and a half-written line is finished in its file.
                end = lines.find(b"\n", len(there) - 1) + 1 if there else len(lines)
                self._append(lines[len(there) : end])
                lines, self._offset = lines[end:], self._offset + end

    def _follow_rotation(self) -> None:
        self._offset = min(self._offset, size_of(self._file))  # It may have been truncated.
        while self._offset == size_of(self._file) and not self._files.holds(self._file):
            self._sync()
            with self._file:
                self._open(self._files.after(self._file))

    def _append_after_other_text(self, lines: bytes, there: bytes) -> None:
        same = next((at for at, byte in enumerate(there) if byte != lines[at]), 0)
        new = lines[lines.rfind(b"\n", 0, same) + 1 :]
        self._append(new if self._ends_a_line(size_of(self._file)) else b"\n" + new)
        self._offset = size_of(self._file)

    def _ends_a_line(self, offset: int) -> bool:
        return read_at(self._file, max(offset - 1, 0), 1) in (b"", b"\n")

    def _append(self, content: bytes) -> None:
        while content:
            content = content[self._file.write(content) :]

    def _sync(self) -> None:
        if stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):  # A device cannot be synchronised.
            sync(self._file.fileno())
            if self._is_new:
                sync_folder(self._path.resolve().parent)
        self._is_new = False

    def commit(self) -> Bookmark:
        with accessing(self._path, "write"):
            self._follow_rotation()
            self._sync()
            return Bookmark.of(self._file, self._offset)

    def close(self) -> None:
        self._file.close()
