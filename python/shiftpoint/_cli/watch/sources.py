"""Whole lines from a pipe, or from a file that grows, is rotated or is truncated."""

import contextlib
import hashlib
import os
import queue
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import count_byte

_CHUNK_BYTES = 16 << 20
_FINGERPRINT_BYTES = 1024
_TAIL_BYTES = 4096
_POLL_SECONDS = 0.02


class Chunk(NamedTuple):
    """Whole lines. `first_line` is 1 when a new file begins."""

    content: bytes
    first_line: int
    line_count: int

    @classmethod
    def of(cls, content: bytes, first_line: int) -> "Chunk":
        """Counts the lines, once for all who need that."""
        return cls(content, first_line, count_byte(content, b"\n"))


class Source(Protocol):
    """Where lines come from."""

    def read(self) -> Chunk | None:
        """What has come, which after a short wait may be nothing; or None at the end."""

    def rest(self, ending: bool) -> Chunk:
        """What was read and would be lost by stopping; if `ending`, a half-written line too."""

    def position(self) -> dict[str, Any] | None:
        """What a checkpoint needs to carry on from here."""

    def close(self) -> None:
        """Let go of the input."""


def _too_long(line: int) -> DataError:
    limit = f"{_CHUNK_BYTES >> 20} MiB"
    return DataError(f"line {line} is longer than {limit}; end each row with a line feed")


class Pipe:
    """Input that can be read only once. A thread waits on it, so that signals need not."""

    def __init__(self, descriptor: int) -> None:
        self._blocks: queue.Queue[bytes | OSError] = queue.Queue(maxsize=256)
        self._partial, self._line, self._ended = b"", 1, False
        threading.Thread(target=self._pump, args=(descriptor,), daemon=True).start()

    def _pump(self, descriptor: int) -> None:
        try:
            while block := os.read(descriptor, 1 << 16):
                self._blocks.put(block)
            self._blocks.put(b"")
        except OSError as error:
            self._blocks.put(error)

    def read(self) -> Chunk | None:
        if self._ended:
            return None
        blocks = [self._partial]
        with contextlib.suppress(queue.Empty):
            while len(blocks) <= self._blocks.maxsize and not self._ended:
                block = self._blocks.get(block=len(blocks) == 1, timeout=_POLL_SECONDS)
                if isinstance(block, OSError):
                    raise block
                blocks.append(block)
                self._ended = not block
        content = b"".join(blocks)
        if self._ended and content and not content.endswith(b"\n"):
            content += b"\n"
        end = content.rfind(b"\n") + 1
        if len(content) - end > _CHUNK_BYTES:
            raise _too_long(self._line)
        chunk, self._partial = Chunk.of(content[:end], self._line), content[end:]
        self._line += chunk.line_count
        return chunk

    def rest(self, ending: bool) -> Chunk:
        return self.read() or Chunk.of(b"", self._line)

    def position(self) -> None:
        return None

    def close(self) -> None:
        pass


class GrowingFile:
    """A file, known by a fingerprint of what was read: its first bytes and its latest."""

    def __init__(
        self,
        path: Path,
        position: dict[str, Any] | None,
        follow: bool,
        note: Callable[[str], object],
    ) -> None:
        self._path, self._follow, self._note = path, follow, note
        self._file: BinaryIO = path.open("rb", buffering=0)
        self._start_over()
        if position is not None:
            self._resume(position)

    def _start_over(self) -> None:
        self._offset, self._line = 0, 1
        self._fingerprint = _fingerprint(self._file, 0)

    def _resume(self, position: dict[str, Any]) -> None:
        offset, fingerprint = int(position["offset"]), position["fingerprint"]
        if _fingerprint(self._file, offset) != fingerprint:
            rotated = self._find_rotated(offset, fingerprint)
            if rotated is None:
                self._note(f"{self._path} was rotated or truncated; reading it from its start")
                return
            self._note(f"{self._path} was rotated; finishing {rotated.name} first")
            self._file.close()
            self._file = rotated.open("rb", buffering=0)
        self._offset, self._line, self._fingerprint = offset, int(position["line"]), fingerprint

    def _find_rotated(self, offset: int, fingerprint: str) -> Path | None:
        for sibling in sorted(self._path.parent.iterdir()):
            if sibling.name.startswith(self._path.stem) and sibling.is_file():
                with contextlib.suppress(OSError), sibling.open("rb") as file:
                    if _fingerprint(file, offset) == fingerprint:
                        return sibling
        return None

    def read(self) -> Chunk | None:
        # Asked first, so that nothing written before the rotation is missed.
        replaced = self._is_replaced()
        if (chunk := self._take(whole_lines=not replaced)).content:
            return chunk
        if replaced:
            self._note(f"{self._path} was rotated; reading the new file")
            self._file.close()
            self._file = self._path.open("rb", buffering=0)
            self._start_over()
        elif not self._follow:
            return None
        else:
            time.sleep(_POLL_SECONDS)
        return Chunk.of(b"", self._line)

    def _is_replaced(self) -> bool:
        """A writer may go on with the old file until it has begun the new one."""
        try:
            named = self._path.stat()
        except FileNotFoundError:
            return False
        return named.st_size > 0 and not os.path.samestat(named, os.fstat(self._file.fileno()))

    def _take(self, whole_lines: bool) -> Chunk:
        if _fingerprint(self._file, self._offset) != self._fingerprint:
            self._note(f"{self._path} was truncated; reading it from its start")
            self._start_over()
        size = min(os.fstat(self._file.fileno()).st_size - self._offset, _CHUNK_BYTES)
        is_full = size == _CHUNK_BYTES
        if is_full:  # Stopping at the end of a line saves a copy of the chunk below.
            start = max(size - _TAIL_BYTES, 0)
            tail = _read_at(self._file, self._offset + start, size - start)
            size -= len(tail.rpartition(b"\n")[2])
        content = _read_at(self._file, self._offset, max(size, 0))
        if whole_lines or is_full:
            content = content[: content.rfind(b"\n") + 1]
            if not content and is_full:
                raise _too_long(self._line)
        self._offset += len(content)
        self._fingerprint = _fingerprint(self._file, self._offset)
        is_whole = not content or content.endswith(b"\n")
        chunk = Chunk.of(content if is_whole else content + b"\n", self._line)
        self._line += chunk.line_count
        return chunk

    def rest(self, ending: bool) -> Chunk:
        return self._take(whole_lines=False) if ending else Chunk.of(b"", self._line)

    def position(self) -> dict[str, Any]:
        return {"offset": self._offset, "line": self._line, "fingerprint": self._fingerprint}

    def close(self) -> None:
        self._file.close()


def _read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    file.seek(offset)
    return file.read(size)


def _fingerprint(file: BinaryIO, offset: int) -> str:
    size = min(offset, _FINGERPRINT_BYTES)
    return hashlib.sha256(_read_at(file, 0, size) + _read_at(file, offset - size, size)).hexdigest()
