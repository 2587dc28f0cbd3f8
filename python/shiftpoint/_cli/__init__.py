"""The command line. Results go to standard output, and everything else to standard error."""

import argparse
import enum
import io
import os
import sys
import warnings
from collections.abc import Sequence

from shiftpoint import __version__
from shiftpoint._cli import bags, check, compress, decompress, demo, detect, drift, regimes
from shiftpoint._cli.help import SUMMARIES, CommandParser
from shiftpoint._cli.output import note
from shiftpoint._cli.watch import command as watch
from shiftpoint._core.errors import FileError, MissingExtraError, OptionError, ShiftpointError

_COMMANDS = {
    "detect": detect,
    "watch": watch,
    "check": check,
    "drift": drift,
    "regimes": regimes,
    "bags": bags,
    "compress": compress,
    "decompress": decompress,
    "demo": demo,
}


class Exit(enum.IntEnum):
    """Exit codes."""

    DONE = 0
    BAD_DATA = 1
    BAD_USAGE = 2
    BAD_ENVIRONMENT = 3
    REGRESSION = 4
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="shiftpoint",
        description="Find when data changed, and what changed.",
        epilog="exit codes: 0 done, with or without changes; 1 the data cannot be used; "
        "2 wrong options; 3 a file or an extra is out of reach; 4 check found a regression; "
        "130 interrupted",
    )
    parser.add_argument("--version", action="version", version=f"shiftpoint {__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, parser_class=CommandParser
    )
    for name, command in _COMMANDS.items():
        purpose = command.__doc__
        sub = commands.add_parser(
            name, help=purpose, description=purpose, summary=SUMMARIES.get(name)
        )
        command.add_arguments(sub)
        sub.set_defaults(run=command.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: note(f"warning: {message}")
            has_regressed = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more at exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.PIPE_CLOSED
    except KeyboardInterrupt:
        return Exit.INTERRUPTED
    except (ShiftpointError, OSError) as error:
        note(f"error: {error.strerror if isinstance(error, FileError) else error}")
        if isinstance(error, OSError | MissingExtraError):
            return Exit.BAD_ENVIRONMENT
        return Exit.BAD_USAGE if isinstance(error, OptionError) else Exit.BAD_DATA
    return Exit.REGRESSION if has_regressed else Exit.DONE
