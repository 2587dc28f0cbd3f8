"""Follow a file or a pipe, and print each change as JSON."""

import argparse
import contextlib
import os
import signal
from collections.abc import Iterator
from pathlib import Path

from shiftpoint._cli import output
from shiftpoint._cli.inputs import (
    add_column_arguments,
    add_spelling_arguments,
    count,
    hints_from,
    names,
)
from shiftpoint._cli.methods import add_method_arguments, chosen_detector
from shiftpoint._cli.preparation import add_preparation_arguments, columns_to_read
from shiftpoint._cli.watch.checkpoint import Checkpoint, Plan
from shiftpoint._cli.watch.idle import Idle
from shiftpoint._cli.watch.journal import Journal, OutputFile, StandardOutput
from shiftpoint._cli.watch.lock import locking
from shiftpoint._cli.watch.loop import Watch
from shiftpoint._cli.watch.metrics import MetricsFile
from shiftpoint._cli.watch.rotation import Rotated
from shiftpoint._cli.watch.sources import GrowingFile, Pipe, Source
from shiftpoint._core.errors import OptionError
from shiftpoint._core.files import accessing
from shiftpoint._reading import Request

_CHECKPOINT_SECONDS = 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    parser.add_argument(
        "file",
        nargs="?",
        default="-",
        metavar="FILE",
        help="CSV, JSON Lines, logfmt or line protocol (default: -, standard input)",
    )
    group = add_column_arguments(parser)
    group.add_argument(
        "--by", type=names, action="extend", metavar="A,B", help="the key columns; a detector a key"
    )
    group.add_argument(
        "--missing",
        choices=["report", "skip"],
        default="report",
        help="whether passing over a row with a gap is told (default: report)",
    )
    group.add_argument(
        "--late",
        choices=["drop", "raise"],
        default="drop",
        help="drop and report a row older than its key's newest, or stop (default: drop)",
    )
    group.add_argument(
        "--max-keys",
        type=count,
        default=1_000_000,
        metavar="N",
        help="stop if there are more keys (default: 1000000)",
    )
    group.add_argument(
        "--idle",
        type=Idle.parse,
        metavar="SPAN",
        help="end and forget a key that is silent for this long, by the times in the rows: "
        "90s, 15m, 6h, 2d, or a number in the times' own units (default: never)",
    )
    add_preparation_arguments(parser)
    group = parser.add_argument_group("running")
    group.add_argument(
        "--no-follow", action="store_true", help="stop at the end of FILE, and wait for no more"
    )
    group.add_argument(
        "--olddir",
        type=Path,
        metavar="FOLDER",
        help="where rotated files go, if neither beside FILE nor one folder down",
    )
    group.add_argument("--output", type=Path, metavar="FILE", help="append the changes here")
    group.add_argument(
        "--state", type=Path, metavar="FILE", help="keep a checkpoint here, and carry on from it"
    )
    group.add_argument(
        "--checkpoint-seconds",
        type=float,
        metavar="X",
        help=f"between checkpoints (default: {_CHECKPOINT_SECONDS:g})",
    )
    group.add_argument(
        "--metrics-file",
        type=Path,
        metavar="FILE",
        help="keep counts and signs of life here, in Prometheus' text format",
    )
    group.add_argument(
        "--flush",
        action="store_true",
        help="settle the rest when the input ends, as is done without --state; no more can follow",
    )
    add_spelling_arguments(parser)
    add_method_arguments(parser, default="smdl")


def run(arguments: argparse.Namespace) -> None:
    """Run this command."""
    plan = _plan(arguments)
    with _catching_signals() as caught, contextlib.ExitStack() as stack:
        if plan.state is not None:
            stack.enter_context(locking(plan.state))
        saved = Checkpoint.load(plan)
        source = stack.enter_context(contextlib.closing(_source(arguments, saved)))
        journal = stack.enter_context(contextlib.closing(_journal(arguments, saved)))
        path = arguments.metrics_file
        metrics = None if path is None else MetricsFile(path, arguments.file, output.note)
        if arguments.method is None:
            output.note("using --method smdl; --method auto suits live metrics")
        if arguments.method == "auto" and plan.state is not None and saved.columns is None:
            output.note("starting to learn; each key asks for more evidence in its first week")
        flush = arguments.flush or plan.state is None
        Watch(plan, saved, source, journal, metrics).run(lambda: bool(caught), flush)
    if signal.SIGINT in caught:
        raise KeyboardInterrupt


def _plan(arguments: argparse.Namespace) -> Plan:
    seconds = arguments.checkpoint_seconds
    if seconds is not None and not (seconds >= 0 and arguments.state):
        raise OptionError("--checkpoint-seconds needs --state, and must be 0 or more")
    if len(set(paths := _paths(arguments))) < len(paths):
        raise OptionError("FILE, --output, --state and --metrics-file must be different files")
    if arguments.olddir and not (
        arguments.olddir.is_dir() and (arguments.file != "-" or arguments.output)
    ):
        raise OptionError("--olddir must be a folder, and needs a FILE or --output to be rotated")
    if arguments.idle is not None and not arguments.by:
        raise OptionError("--idle ends keys, and so needs --by")
    method = {"method": arguments.method or "smdl"}
    detector = chosen_detector(argparse.Namespace(**vars(arguments) | method))
    assert detector is not None
    time = not arguments.no_time if arguments.time is None else arguments.time
    return Plan(
        detector,
        Request(columns_to_read(arguments), time, arguments.by or ()),
        hints_from(arguments),
        arguments.late,
        arguments.max_keys,
        arguments.idle,
        arguments.missing == "report",
        arguments.state,
        _CHECKPOINT_SECONDS if seconds is None else seconds,
        output.json_lines,
        arguments.exclude,
        arguments.counters,
        arguments.timezone,
    )


def _paths(arguments: argparse.Namespace) -> list[Path]:
    source = arguments.file != "-" and arguments.file
    given = (source, arguments.output, arguments.state, arguments.metrics_file)
    return [Path(os.path.realpath(path)) for path in given if path]


def _rotated(path: Path, arguments: argparse.Namespace) -> Rotated:
    others = frozenset(_paths(arguments)) - {Path(os.path.realpath(path))}
    return Rotated(path, output.note, others, arguments.olddir)


def _source(arguments: argparse.Namespace, saved: Checkpoint) -> Source:
    if arguments.file == "-":
        return Pipe(None)
    with accessing(arguments.file, "read") as path:
        if path.is_fifo() or path.is_char_device():
            return Pipe(path)
        files = _rotated(path, arguments)._replace(reads_packed=True)
        return GrowingFile(files, saved.position, not arguments.no_follow)


def _journal(arguments: argparse.Namespace, saved: Checkpoint) -> Journal:
    if arguments.output is None:
        return StandardOutput()
    return OutputFile(_rotated(arguments.output, arguments), saved.output)


@contextlib.contextmanager
def _catching_signals() -> Iterator[list[int]]:
    """Note a first signal, so that the chunk in hand can be finished. A second acts as usual."""
    caught: list[int] = []

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, handler)

    def catch(number: int, _frame: object) -> None:
        caught.append(number)
        restore()

    previous = {number: signal.signal(number, catch) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield caught
    finally:
        restore()
