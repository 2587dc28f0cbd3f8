"""Find the states that a series returns to, row by row."""

import argparse

from shiftpoint._analyses.regimes import regimes
from shiftpoint._cli import output
from shiftpoint._cli.inputs import add_input_arguments, count, names, read_input
from shiftpoint._plotting.files import prepare_to_draw


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    add_input_arguments(parser)
    group = parser.add_argument_group("regimes")
    group.add_argument(
        "--n-regimes", type=count, metavar="N", help="how many there are (default: find out)"
    )
    group.add_argument(
        "--by",
        type=names,
        action="extend",
        metavar="A,B",
        help="the columns that tell several series apart; they share the regimes",
    )
    group = parser.add_argument_group("output")
    output.add_format_argument(group)
    group.add_argument(
        "--summary", action="store_true", help="print each regime, and not the segments"
    )
    output.add_plot_argument(group)


def run(arguments: argparse.Namespace) -> None:
    """Run this command."""
    if arguments.plot:
        prepare_to_draw()
    table = read_input(arguments, keys=arguments.by or ())
    result = regimes(
        table.frame,
        n_regimes=arguments.n_regimes,
        columns=table.values,
        time=table.time,
        by=table.keys or None,
        missing=arguments.missing or "skip",
    )
    output.print_frame(result.summary if arguments.summary else result.segments, arguments.format)
    output.note(f"found {result.n_regimes} regime(s) in {len(result.segments):,} segment(s)")
    if arguments.plot:
        title = output.figure_title(arguments.file)
        output.save_figure(result.plot(title=title), arguments.plot)
