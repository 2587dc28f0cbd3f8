"""Restore the exact bytes of a compressed file."""

import argparse
from pathlib import Path

from shiftpoint import _native
from shiftpoint._cli.conversion import STANDARD, SUFFIX, add_file_arguments, convert
from shiftpoint._cli.output import note
from shiftpoint._core.errors import OptionError

_MAX_INPUT_BYTES = 1 << 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    add_file_arguments(parser, "what compress or psms.encode wrote", f"FILE without {SUFFIX}")


def run(arguments: argparse.Namespace) -> None:
    """Run this command."""
    source, target = arguments.file, arguments.output
    if target is None:
        if source != STANDARD and Path(source).suffix != SUFFIX:
            raise OptionError(f"{source} does not end in {SUFFIX}; name the result with --output")
        target = source.removesuffix(SUFFIX)
    work = _native.psms_decompress
    _, size = convert(source, target, work, force=arguments.force, limit=_MAX_INPUT_BYTES)
    note(f"wrote {target}: {size:,} bytes")
