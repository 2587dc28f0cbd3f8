"""What `compress` and `decompress` share: one file in, one file out, and nothing lost."""

import argparse
import errno
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from shiftpoint._core.errors import DataError, FileError, OptionError
from shiftpoint._core.files import accessing, replacing

SUFFIX = ".psms"
STANDARD = "-"


def add_file_arguments(parser: argparse.ArgumentParser, source: str, default_output: str) -> None:
    """Add the input, `--output` and `--force`."""
    parser.add_argument("file", metavar="FILE", help=f"{source}, or - for standard input")
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help=f"where to write, or - for standard output (default: {default_output})",
    )
    parser.add_argument("--force", action="store_true", help="overwrite the output if it exists")


def convert(
    source: str, target: str, work: Callable[[bytes], bytes], *, force: bool, limit: int
) -> tuple[int, int]:
    """Write what `work` makes of a file, whole or not at all. Returns both sizes."""
    _require_vacant(source, target, force)
    content = _read(source, limit)
    result = work(content)
    if target == STANDARD:
        # Without a buffer, as under `python -u`, one write may take only a part.
        unwritten = memoryview(result)
        while unwritten:
            unwritten = unwritten[sys.stdout.buffer.write(unwritten) :]
        return len(content), len(result)
    is_new = not os.path.lexists(target)
    with replacing(target) as file:
        if is_new and source != STANDARD and Path(source).is_file():
            shutil.copymode(source, file.name)  # A private file's copy is private too.
        file.write(result)
        # The work may have taken minutes.
        _require_vacant(source, target, force)
    return len(content), len(result)


def _require_vacant(source: str, target: str, force: bool) -> None:
    if target == STANDARD:
        return
    with accessing(target, "write") as path:
        path.absolute().parent.stat()
        if not (path.is_file() or (path.is_symlink() and not path.exists())):
            return
        if source != STANDARD and path.exists() and Path(source).exists() and path.samefile(source):
            raise OptionError(f"{target} is the input itself; choose another --output")
    if not force:
        cure = "choose another --output, or overwrite it with --force"
        raise FileError(errno.EEXIST, f"{target} exists; {cure}")


def _read(source: str, limit: int) -> bytes:
    if source == STANDARD:
        content = sys.stdin.buffer.read(limit + 1)
    else:
        with accessing(source, "read") as path, path.open("rb") as file:
            content = file.read(limit + 1)
    if len(content) > limit:
        raise DataError(f"{source} is over the limit of {limit >> 20} MiB; split it into parts")
    return content
