"""Where changes are written."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from shiftpoint._core.files import accessing


class Journal(Protocol):
    """Takes lines of JSON."""

    def write(self, lines: bytes) -> None:
        """Pass them on at once."""

    def commit(self) -> int | None:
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
    """A file that is only ever appended to.

    After a crash it may be ahead of the checkpoint. The replay then makes the same bytes again,
    and those that are already there are passed over.
    """

    def __init__(self, path: Path, offset: int | None, note: Callable[[str], object]) -> None:
        self._path = path
        with accessing(path, "write"):
            self._file = path.open("a+b", buffering=0)
            size = self._file.seek(0, os.SEEK_END)
        if offset is not None and offset > size:
            note(f"{path} is shorter than at the checkpoint; appending to what is there")
        self._offset = size if offset is None or offset > size else offset

    def write(self, lines: bytes) -> None:
        with accessing(self._path, "write"):
            self._file.seek(self._offset)
            there = self._file.read(len(lines))
            if lines.startswith(there) and (there or self._ends_a_line(self._offset)):
                self._append(lines[len(there) :])
                self._offset += len(lines)
                return
            same = next((at for at, byte in enumerate(there) if byte != lines[at]), 0)
            new = lines[lines.rfind(b"\n", 0, same) + 1 :]
            self._append(new if self._ends_a_line(self._file.seek(0, os.SEEK_END)) else b"\n" + new)
            self._offset = self._file.seek(0, os.SEEK_END)

    def _ends_a_line(self, offset: int) -> bool:
        self._file.seek(max(offset - 1, 0))
        return self._file.read(1) in (b"", b"\n")

    def _append(self, content: bytes) -> None:
        while content:
            content = content[self._file.write(content) :]

    def commit(self) -> int:
        with accessing(self._path, "write"):
            if self._path.is_file():  # A device cannot be synchronised.
                os.fsync(self._file.fileno())
        return self._offset

    def close(self) -> None:
        self._file.close()
