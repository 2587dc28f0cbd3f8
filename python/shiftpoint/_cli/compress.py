"""Compress a file of bits or counts whose rate sometimes changes."""

import argparse
import sys

from shiftpoint import _native
from shiftpoint._cli.conversion import STANDARD, SUFFIX, add_file_arguments, convert
from shiftpoint._cli.output import note
from shiftpoint._core.errors import OptionError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    source = "whole numbers as text, or any other file, which is read as bits"
    add_file_arguments(parser, source, f"FILE{SUFFIX}")


def run(arguments: argparse.Namespace) -> None:
    """Run this command."""
    source, target = arguments.file, arguments.output
    if target is None:
        target = STANDARD if source == STANDARD else source + SUFFIX
    if target == STANDARD and sys.stdout.isatty():
        raise OptionError("compressed bytes do not belong on a terminal; give --output PATH")

    def work(content: bytes) -> bytes:
        compressed, reading = _native.psms_compress(content)
        note(f"read {reading}")
        return compressed

    limit = _native.psms_max_file_bytes()
    before, after = convert(source, target, work, force=arguments.force, limit=limit)
    verdict = "; this file does not shrink" if after >= before else ""
    note(f"wrote {target}: {after:,} bytes, from {before:,}{verdict}")
