"""Reading and atomically writing files, with our own errors."""

import contextlib
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from shiftpoint._core.errors import FileError, ForbiddenFileError, MissingFileError, OptionTypeError

PathLike: TypeAlias = str | os.PathLike[str]


@contextlib.contextmanager
def accessing(path: PathLike, action: str) -> Iterator[Path]:
    """Yield the path, and turn the system's errors about it into ours."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise OptionTypeError(f"path must be a file name or a Path, not {path!r:.40}")
    try:
        yield Path(path)
    except FileError:
        raise
    except OSError as error:
        kinds = {FileNotFoundError: MissingFileError, PermissionError: ForbiddenFileError}
        message = f"cannot {action} {os.fspath(path)}: {error.strerror or error}"
        raise kinds.get(type(error), FileError)(error.errno, message) from None


def read_bytes(path: PathLike) -> bytes:
    """The whole of a file."""
    with accessing(path, "read") as file:
        return file.read_bytes()


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Yield a file that takes the path's place only once all of it is on disk."""
    with accessing(path, "write") as given:
        if given.exists() and not given.is_file():
            with given.open("wb") as device:  # Such as /dev/stdout, which must not be replaced.
                yield device
            return
        target = given.resolve()
        draft = target.with_name(f"{_draft_prefix(target)}{secrets.token_hex(8)}.tmp")
        try:
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def remove_drafts(path: Path) -> None:
    """Delete what `replacing` left of this path when it was killed."""
    target = path.resolve()
    with contextlib.suppress(OSError):
        for draft in target.parent.glob(f"{_draft_prefix(target)}*.tmp"):
            draft.unlink()


def _draft_prefix(target: Path) -> str:
    """A hash, because the name itself may be as long as the system allows."""
    return f".shiftpoint-{zlib.crc32(os.fsencode(target.name)):08x}-"
