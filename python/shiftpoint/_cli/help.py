"""Help that fits a screen: the common flags first, and the rest when asked for."""

import argparse
import inspect
import textwrap
from collections.abc import Iterable
from typing import Any, NamedTuple

from shiftpoint._cli.methods import add_option_arguments, detectors

_WIDTH = 78


class Summary(NamedTuple):
    """What `--help` says of a command that has many flags."""

    examples: tuple[str, str]
    flags: dict[str, str]


_COLUMNS = {
    "--columns A,B": "the columns to watch (default: all measurements)",
    "--time COLUMN": "the column of times (default: look for it)",
}
_BY = {"--by A,B": "the columns that tell series apart, such as host"}
_OUTPUT = {
    "--format FORMAT": "table, csv or jsonl",
    "--plot FILE": "also draw a .png or .svg",
}
SUMMARIES = {
    "detect": Summary(
        ("latency.csv --plot latency.png", "fleet.parquet --by host --columns cpu --min-size 5%"),
        {
            **_COLUMNS,
            **_BY,
            "--sensitivity X": "above 1 finds more changes, and below 1 fewer",
            "--min-size SIZE": "leave out smaller changes; in the data's units, or as 5%",
            "--confidence X": "give intervals and p-values, at a level such as 0.95",
            "--period PERIOD": "a cycle, such as 7 rows or 1d (default: look for it)",
            "--find KIND": "level, shape, distribution or auto (default: auto)",
            "--method NAME": "use a streaming detector, such as auto, smdl or adwin",
            **_OUTPUT,
        },
    ),
    "watch": Summary(
        (
            "metrics.csv --method auto --by host",
            "app.csv --method auto --state app.state --output out.jsonl",
        ),
        {
            "--method NAME": "the detector; auto suits live metrics (default: smdl)",
            **_COLUMNS,
            **_BY,
            "--sensitivity X": "for auto: above 1 finds more changes, and below 1 fewer",
            "--min-size SIZE": "for auto: leave out smaller changes, as in 20 or 5%",
            "--output FILE": "append the changes here",
            "--state FILE": "keep a checkpoint here, and carry on from it",
            "--idle SPAN": "forget a key that is silent for this long, such as 6h",
            "--no-follow": "stop at the end of FILE",
        },
    ),
    "check": Summary(
        ("data.js --format markdown", "history.csv --add results.json --commit 3f2a9c1"),
        {
            "--last N": "blame only the last N commits (default: 10)",
            "--min-size SIZE": "leave out smaller slowdowns (default: 2%)",
            "--better WAY": "lower or higher, where the unit does not say; or NAME=WAY",
            "--accept COMMIT": "a slowdown that was meant, or a file of such commits",
            "--add RESULTS": "first append a tool's results to FILE, a CSV file",
            "--commit SHA": "the commit of those results",
            "--format FORMAT": "text, markdown or jsonl",
        },
    ),
    "drift": Summary(
        ("inputs.parquet --every 1d --plot drift.png", "live.csv --every 1w --reference train.csv"),
        {
            "--every PERIOD": "compare the rows of each 1h, 1d, 1w or the like",
            "--reference FILE": "also measure against this table, such as training data",
            **_COLUMNS,
            **_BY,
            "--sensitivity X": "above 1 finds more changes, and below 1 fewer",
            "--distances": "print each period's distance, and not the changes",
            **_OUTPUT,
        },
    ),
    "regimes": Summary(
        ("motion.csv --plot regimes.png", "load.csv --n-regimes 3 --summary"),
        {
            "--n-regimes N": "how many there are (default: find out)",
            **_COLUMNS,
            **_BY,
            "--summary": "print each regime, and not the segments",
            **_OUTPUT,
        },
    ),
    "bags": Summary(
        (
            "requests.csv --every 1m --columns latency --plot scores.png",
            "mail.csv --every 1w --source sender --target receiver",
        ),
        {
            "--every PERIOD": "a bag of rows for each 15m, 1d, 1w, 1mo or the like",
            "--by COLUMN": "or a bag for each value of this column",
            **_COLUMNS,
            "--standardize": "make columns of unlike units count alike",
            "--source COLUMN": "read a list of edges, with these senders",
            "--target COLUMN": "and these receivers",
            "--scores": "print each bag's score, and not the changes",
            **_OUTPUT,
        },
    ),
}


class CommandParser(argparse.ArgumentParser):
    """The parser of one command. With a summary, `--help` is short and `--help-all` is whole."""

    def __init__(self, *, summary: Summary | None, **settings: Any) -> None:
        usage = summary and "%(prog)s [FILE] [options]"
        # An abbreviation that works today could become ambiguous with the next flag.
        super().__init__(usage=usage, allow_abbrev=False, **settings)
        self._summary = summary
        self._given: list[str] = []
        self.add_argument("--help-all", action="help", help="show every flag and exit")

    def parse_known_args(self, args: Iterable[str] | None = None, namespace: Any = None) -> Any:
        """Keep the arguments, since `--method` may come after `--help`."""
        self._given = list(args or ())
        return super().parse_known_args(self._given, namespace)

    def format_help(self) -> str:
        """Every flag, one method's, or the summary."""
        if self._summary is None or "--help-all" in self._given:
            return super().format_help()
        has_methods = "--method NAME" in self._summary.flags
        if has_methods and (method := _method_named(self._given)) in detectors():
            return _method_help(self.prog, method)
        lines = [
            self.format_usage(),
            textwrap.fill(self.description or "", _WIDTH),
            "",
            "examples:",
        ]
        lines += [f"  {self.prog} {example}" for example in self._summary.examples]
        lines += ["\ncommon options:"]
        lines += [f"  {flag:17} {text}" for flag, text in self._summary.flags.items()]
        methods = ", and --method NAME --help those of one method" * has_methods
        return "\n".join([*lines, f"\n--help-all shows every flag{methods}.\n"])


def _method_named(arguments: list[str]) -> Any:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--method", nargs="?")
    return parser.parse_known_args(arguments)[0].method


def _method_help(command: str, method: str) -> str:
    kind = detectors()[method]
    parser = argparse.ArgumentParser(
        usage=f"{command} [FILE] --method {method} [options]",
        description=(inspect.getdoc(kind) or "").partition("\n")[0],
        add_help=False,
    )
    add_option_arguments(parser.add_argument_group(f"options of {method}"), kind)
    return parser.format_help()
