"""Fail if a recent commit slowed a benchmark."""

import argparse
import contextlib
import errno
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl

from shiftpoint._benchmarks import sources, tables
from shiftpoint._benchmarks.gate import Verdict, judge
from shiftpoint._benchmarks.history import as_history
from shiftpoint._cli import output, verdict
from shiftpoint._cli.inputs import add_spelling_arguments, count, hints_from
from shiftpoint._cli.watch.lock import locking
from shiftpoint._core.errors import DataError, FileError, OptionError
from shiftpoint._core.files import accessing, read_bytes, replacing
from shiftpoint._core.shared_options import parse_min_size
from shiftpoint._core.text import printable
from shiftpoint._reading import Hints

_LOCK_SECONDS = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a table with benchmark, commit and value; a data.js; or a folder of runs",
    )
    group = parser.add_argument_group("what fails")
    group.add_argument(
        "--last", type=count, default=10, metavar="N", help="commits to blame (default: 10)"
    )
    group.add_argument(
        "--min-size",
        default="2%",
        metavar="SIZE",
        help="the least slowdown, as a share or in each benchmark's unit (default: 2%%)",
    )
    group.add_argument(
        "--better",
        action="append",
        default=[],
        metavar="[NAME=]WAY",
        help="lower or higher, where the unit does not say; NAME is a benchmark, unit or pattern",
    )
    group.add_argument(
        "--accept",
        action="append",
        default=[],
        metavar="COMMIT",
        help="a commit whose slowdown was meant, or a file with one a line",
    )
    group = parser.add_argument_group("keeping a history")
    group.add_argument(
        "--add",
        action="extend",
        nargs="+",
        default=[],
        metavar="RESULTS",
        help="first append a run to FILE, a CSV file that need not exist",
    )
    group.add_argument("--commit", metavar="SHA", help="the commit of that run")
    parser.add_argument_group("output").add_argument(
        "--format",
        choices=["text", "markdown", "jsonl"],
        default="text",
        help="how to print the result (default: text)",
    )
    add_spelling_arguments(parser)


def run(arguments: argparse.Namespace) -> bool:
    """Run this command, and say whether there is a regression."""
    if arguments.commit is not None and not arguments.add:
        raise OptionError("--commit names the run that is added; give its results with --add")
    rules = (rule.rpartition("=") for rule in arguments.better)
    better = {name or None: way for name, _, way in rules} or None
    accepted = [commit for given in arguments.accept for commit in _commits_in(given)]
    min_size, hints = _min_size(arguments.min_size), hints_from(arguments)

    def judged(results: pl.DataFrame) -> Verdict:
        return judge(as_history(results), arguments.last, min_size, better, accepted, output.note)

    if arguments.add:
        found = _add(Path(arguments.file), _new_results(arguments, hints), hints, judged)
    else:
        found = judged(sources.read_history(arguments.file, hints))
        if not len(found.history.values):
            raise DataError(f"{arguments.file} holds no results; add a run with --add")
    if arguments.format == "jsonl":
        output.print_frame(verdict.records(found), "jsonl")
        output.note(verdict.summary(found, arguments.last))
    else:
        print(verdict.report(found, arguments.last, is_markdown=arguments.format == "markdown"))
    return "regression" in found.changes["status"]


def _min_size(text: str) -> float | str:
    try:
        return parse_min_size(text)
    except OptionError as error:
        raise OptionError(f"--min-size is {text!r:.40}; {error}") from None


def _commits_in(given: str) -> list[str]:
    """A commit; or the first word of each line of a file, less comments."""
    with accessing(given, "read") as path:
        if not path.exists() and path.suffix != ".txt" and not given.startswith((".", "/")):
            return [commit.strip() for commit in given.split(",") if commit.strip()]
    lines = read_bytes(given).decode("utf-8-sig", "replace").splitlines()
    return [words[0] for line in lines if (words := line.partition("#")[0].split())]


def _new_results(arguments: argparse.Namespace, hints: Hints) -> pl.DataFrame:
    results = pl.concat(sources.read_run(path, hints) for path in arguments.add)
    if arguments.commit is None:
        if results["commit"].has_nulls():
            raise OptionError("the results do not name their commit; give it with --commit")
        return results
    if results["commit"].drop_nulls().n_unique() > 1:
        raise OptionError("the results are of several commits; leave out --commit")
    if not (commit := printable(arguments.commit.strip())):
        raise OptionError("--commit is empty; give the hash of the commit that was measured")
    return results.with_columns(commit=pl.lit(commit))


def _add(
    path: Path, results: pl.DataFrame, hints: Hints, judged: Callable[[pl.DataFrame], Verdict]
) -> Verdict:
    """The file is written last, so that a command that is refused can be run again."""
    with _waiting_for(path):
        content = tables.appended(path, read_bytes(path) if path.exists() else b"", results)
        found = judged(sources.history_of(path, content, hints))
        with replacing(path) as file:
            file.write(content)
    output.note(f"added {len(results):,} result(s) to {path}")
    return found


@contextlib.contextmanager
def _waiting_for(path: Path) -> Iterator[None]:
    """Jobs that add to one file take turns, or one would drop the rows of another."""
    deadline = time.monotonic() + _LOCK_SECONDS
    with contextlib.ExitStack() as stack:
        while True:
            try:
                stack.enter_context(locking(path))
                break
            except FileError as error:
                if type(error) is not FileError or error.errno not in (errno.EAGAIN, errno.EACCES):
                    raise
                if time.monotonic() > deadline:
                    raise FileError(error.errno, f"another job holds {path}; try again") from None
                time.sleep(0.05)
        yield
