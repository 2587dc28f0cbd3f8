"""One watch for each state file."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from shiftpoint._core.errors import FileError
from shiftpoint._core.files import accessing, hidden_prefix

if sys.platform == "win32":
    import msvcrt

    def _try_to_lock(file: BinaryIO) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    def _try_to_lock(file: BinaryIO) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def locking(state: Path) -> Iterator[None]:
    """Hold a lock that the system frees however the process ends.

    It is on a file beside the state, because each checkpoint replaces the state itself.
    """
    with accessing(state, "lock"):
        target = state.resolve()
        path = target.with_name(f"{hidden_prefix(target)}lock")
        while (file := _locked(path, state)) is None:
            pass
    with file:
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # Windows deletes no open file.
                path.unlink()


def _locked(path: Path, state: Path) -> BinaryIO | None:
    """None if a watch that was ending deleted the file meanwhile."""
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(path.open("ab"))
        try:
            _try_to_lock(file)
        except (BlockingIOError, PermissionError) as error:
            message = f"{state} is locked by another watch; stop that one, or name another --state"
            raise FileError(error.errno, message) from None
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(path.stat(), os.fstat(file.fileno())):
                stack.pop_all()
                return file
    return None
