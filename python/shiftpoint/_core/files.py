"""Reading and atomically writing files, with our own errors."""

import contextlib
import errno
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np
from numpy.typing import NDArray

from shiftpoint._core.errors import FileError, ForbiddenFileError, MissingFileError, OptionTypeError
from shiftpoint._core.platforms import sync

PathLike: TypeAlias = str | os.PathLike[str]
_MIN_WRITE_THROUGH_BYTES = 1 << 18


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


def read_array(path: PathLike) -> NDArray[np.uint8]:
    """As `read_bytes`, but faster for a large file, since NumPy asks for huge pages."""
    with accessing(path, "read") as given, given.open("rb") as file:
        content = np.empty(os.fstat(file.fileno()).st_size, np.uint8)
        content = content[: file.readinto(content.data)]
        rest = np.frombuffer(file.read(), np.uint8)  # A pipe has no size.
    return np.concatenate([content, rest]) if len(rest) else content


def write_through(file: BinaryIO, content: bytes) -> None:
    """Write, and have the disk begin on it, so that a later sync waits less."""
    file.write(content)
    if sys.platform == "linux" and len(content) >= _MIN_WRITE_THROUGH_BYTES:
        with contextlib.suppress(OSError):
            start = file.tell() - len(content)
            os.posix_fadvise(file.fileno(), start, len(content), os.POSIX_FADV_DONTNEED)


@contextlib.contextmanager
def replacing(path: PathLike, durable: bool = True) -> Iterator[BinaryIO]:
    """Yield a file that takes the path's place once it is whole, and if `durable`, on disk."""
    with accessing(path, "write") as given:
        if given.exists() and not given.is_file():
            with given.open("wb") as device:  # Such as /dev/stdout, which must not be replaced.
                yield device
            return
        target = given.resolve()
        draft = target.with_name(f"{hidden_prefix(target)}{secrets.token_hex(8)}.tmp")
        try:
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                if durable:
                    sync(file.fileno())
            draft.replace(target)
            if durable:
                sync_folder(target.parent)
        finally:
            draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """Make its names outlast a power cut, where the system allows that."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # As on Windows.
        return
    try:
        sync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):
            raise
    finally:
        os.close(descriptor)


def remove_drafts(path: Path) -> None:
    """Delete what `replacing` left of this path when it was killed."""
    target = path.resolve()
    with contextlib.suppress(OSError):
        for draft in target.parent.glob(f"{hidden_prefix(target)}*.tmp"):
            draft.unlink()


def hidden_prefix(target: Path) -> str:
    """For files beside this one. A hash, since its name may be as long as the system allows."""
    return f".shiftpoint-{zlib.crc32(os.fsencode(target.name)):08x}-"
