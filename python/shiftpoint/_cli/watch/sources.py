"""Whole lines from a pipe, or from a file that grows, is rotated or is truncated."""

import contextlib
import os
import queue
import threading
import time
from pathlib import Path
from typing import BinaryIO, NamedTuple, Protocol

from shiftpoint._cli.watch.rotation import Bookmark, Rotated, opened, read_at, size_of
from shiftpoint._core.files import accessing
from shiftpoint._reading.cells import count_byte

_CHUNK_BYTES = 16 << 20
"""Also the longest line that is read."""
_BLOCK_BYTES = 1 << 16
_TAIL_BYTES = 4096
_POLL_SECONDS = 0.02
_OLDDIR = " (if rotated files go to another folder: --olddir)"


class Chunk(NamedTuple):
    """Whole lines, numbered from the start of their file."""

    content: bytes
    first_line: int
    line_count: int
    too_long: bool = False
    """Whether the first was too long to be read, and a blank line stands for it."""

    @classmethod
    def of(cls, content: bytes, first_line: int, too_long: bool = False) -> "Chunk":
        """Counts the lines, once for all who need that."""
        return cls(content, first_line, count_byte(content, b"\n"), too_long)


class Source(Protocol):
    """Where lines come from: one file after another."""

    is_resumed: bool
    """Whether it began where a checkpoint had left off."""

    def read(self) -> Chunk | None:
        """What has come, which after a short wait may be nothing; or None at a file's end."""

    def has_next_file(self) -> bool:
        """Whether another follows the file that has ended."""

    def next_file(self) -> None:
        """Go on to it."""

    def rest(self, ending: bool) -> Chunk:
        """What was read and would be lost by stopping; if `ending`, a half-written line too."""

    def position(self, line: int | None = None) -> Bookmark | None:
        """What a checkpoint needs to carry on from here, or from a line that was read."""

    def bytes_behind(self) -> int:
        """How much has come, and is not yet read."""

    def close(self) -> None:
        """Let go of the input."""


def too_long(line: int) -> str:
    """What is wrong with the line that `Chunk.too_long` speaks of."""
    return f"line {line} is longer than {_CHUNK_BYTES >> 20} MiB"


class Pipe:
    """Input that can be read only once. A thread opens it and waits on it, so signals need not."""

    is_resumed = False

    def __init__(self, path: Path | None) -> None:
        self._blocks: queue.Queue[bytes | OSError] = queue.Queue(maxsize=256)
        self._partial, self._line, self._ended = b"", 1, False
        self._is_too_long = False
        self._pumped = self._taken = 0
        threading.Thread(target=self._pump, args=(path,), daemon=True).start()

    def _pump(self, path: Path | None) -> None:
        try:
            with accessing(path or "standard input", "read"):
                descriptor = 0 if path is None else os.open(path, os.O_RDONLY)
                while block := os.read(descriptor, _BLOCK_BYTES):
                    self._pumped += len(block)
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
                self._taken += len(block)
                self._ended = not block
        content = b"".join(blocks)
        if self._ended and (content or self._is_too_long) and not content.endswith(b"\n"):
            content += b"\n"
        first_end = content.find(b"\n") % (len(content) + 1)
        if self._is_too_long or first_end >= _CHUNK_BYTES:
            content, self._is_too_long = b" " + content[first_end:], True
        end = content.rfind(b"\n") + 1
        chunk = Chunk.of(content[:end], self._line, self._is_too_long and end > 0)
        self._partial, self._is_too_long = content[end:], self._is_too_long and end == 0
        self._line += chunk.line_count
        return chunk

    def has_next_file(self) -> bool:
        return False

    def next_file(self) -> None:
        pass

    def rest(self, ending: bool) -> Chunk:
        return self.read() or Chunk.of(b"", self._line)

    def position(self, line: int | None = None) -> None:
        return None

    def bytes_behind(self) -> int:
        return self._pumped - self._taken + len(self._partial)

    def close(self) -> None:
        pass


class GrowingFile:
    """The file at a path, and those that take its place."""

    def __init__(self, files: Rotated, position: Bookmark | None, follow: bool) -> None:
        self._files, self._path, self._follow, self._note = files, files.path, follow, files.note
        self._next: BinaryIO | None = None
        found = position and self._find(position)
        self.is_resumed = found is not None
        self._file: BinaryIO = (
            found or (position and files.first_since(position)) or opened(self._path)
        )
        self._go_to(position if position and found else Bookmark.of(self._file, 0))
        if position and not found:
            self._note(
                f"{self._path} was rotated or truncated, and the old file is gone: rows that it "
                f"got since the checkpoint are lost{_OLDDIR}; reading {self._file.name}"
            )

    def _find(self, position: Bookmark) -> BinaryIO | None:
        found = self._files.find(position)
        if found is not None and not self._files.holds(found):
            self._note(f"{self._path} was rotated; finishing {found.name} first")
        return found

    def _go_to(self, position: Bookmark) -> None:
        self._here = self._before_chunk = position
        self._searched = 0
        """How far a line that is too long is known to reach."""

    def read(self) -> Chunk | None:
        if not self._here.fits(self._file):
            if (copy := self._find(self._here)) is None:
                self._next = self._files.first_since(self._here) or self._file
                return None
            self._file.close()
            self._file = copy
        # Asked first, so that nothing written before the rotation is missed. A writer may go on
        # with the old file until it has begun the new one.
        named = self._files.named()
        is_replaced = bool(named and named.st_size) and not self._files.holds(self._file)
        if (chunk := self._take(whole_lines=not is_replaced)).content:
            return chunk
        self._next = self._files.after(self._file) if is_replaced else None
        if self._next is not None or not self._follow:
            return None
        time.sleep(_POLL_SECONDS)
        return chunk

    def has_next_file(self) -> bool:
        return self._next is not None

    def next_file(self) -> None:
        assert self._next is not None
        if self._next is self._file:
            self._note(
                f"{self._path} was truncated, and there is no copy: any rows that were still "
                f"unread are lost{_OLDDIR}"
            )
        else:
            self._note(f"{self._path} was rotated; reading {self._next.name}")
            if not self._files.shows(self._file):
                self._note(
                    f"the old file is gone; if others went too, their rows are lost{_OLDDIR}"
                )
            self._file.close()
        self._file, self._next = self._next, None
        self._go_to(Bookmark.of(self._file, 0))

    def _take(self, whole_lines: bool) -> Chunk:
        offset, line = self._here.offset, self._here.line
        size = min(size_of(self._file) - offset, _CHUNK_BYTES)
        is_full = size == _CHUNK_BYTES
        if self._searched > offset:
            return self._pass_long_line(whole_lines)
        if is_full:  # Stopping at the end of a line saves a copy of the chunk below.
            start = max(size - _TAIL_BYTES, 0)
            tail = read_at(self._file, offset + start, size - start)
            size -= len(tail.rpartition(b"\n")[2])
        content = read_at(self._file, offset, max(size, 0))
        if whole_lines or is_full:
            content = content[: content.rfind(b"\n") + 1]
            if not content and is_full:
                return self._pass_long_line(whole_lines)
        is_whole = not content or content.endswith(b"\n")
        chunk = Chunk.of(content if is_whole else content + b"\n", line)
        return self._taken(chunk, offset + len(content))

    def _pass_long_line(self, whole_lines: bool) -> Chunk:
        self._searched = max(self._searched, self._here.offset)
        while block := read_at(self._file, self._searched, _BLOCK_BYTES):
            self._searched += (end := block.find(b"\n") + 1) or len(block)
            if end:
                break
        if not block and whole_lines:
            return Chunk.of(b"", self._here.line)
        return self._taken(Chunk.of(b" \n", self._here.line, too_long=True), self._searched)

    def _taken(self, chunk: Chunk, end: int) -> Chunk:
        if chunk.content:
            after = Bookmark.of(self._file, end, chunk.first_line + chunk.line_count)
            if not self._here.fits(self._file):  # It was truncated while it was read.
                return Chunk.of(b"", chunk.first_line)
            self._before_chunk, self._here = self._here, after
        return chunk

    def rest(self, ending: bool) -> Chunk:
        return self._take(whole_lines=False) if ending else Chunk.of(b"", self._here.line)

    def position(self, line: int | None = None) -> Bookmark:
        if line is None:
            return self._here
        if line == 1:
            return self._here._replace(offset=0, line=1, seen=self._here.seen or self._here.offset)
        start = self._before_chunk if self._before_chunk.line <= line else Bookmark(0)
        content = read_at(self._file, start.offset, self._here.offset - start.offset)
        unread = content.split(b"\n", line - start.line)[-1]
        return Bookmark.of(self._file, self._here.offset - len(unread), line)

    def bytes_behind(self) -> int:
        named = None if self._files.holds(self._file) else self._files.named()
        return max(size_of(self._file) - self._here.offset, 0) + (named.st_size if named else 0)

    def close(self) -> None:
        self._file.close()
        if self._next is not None:
            self._next.close()
