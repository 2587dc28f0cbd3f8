"""Find when the distribution of each column moved, and say how."""

import argparse

from shiftpoint._analyses.drift import drift
from shiftpoint._cli import output
from shiftpoint._cli.inputs import add_input_arguments, names, period, read_mixed_input
from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._plotting.files import prepare_to_draw


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    add_input_arguments(parser)
    group = parser.add_argument_group("drift")
    group.add_argument(
        "--every",
        type=period,
        required=True,
        metavar="PERIOD",
        help="compare each 1h, 1d, 1w or the like; a number if times are plain numbers",
    )
    group.add_argument(
        "--reference", metavar="FILE", help="also measure against this table, such as training data"
    )
    group.add_argument(
        "--by",
        type=names,
        action="extend",
        metavar="A,B",
        help="the columns that tell several tables apart; each is searched alone",
    )
    group.add_argument(
        "--sensitivity",
        type=float,
        default=1.0,
        metavar="X",
        help="above 1 finds more changes, and below 1 fewer",
    )
    group = parser.add_argument_group("output")
    output.add_format_argument(group)
    group.add_argument(
        "--distances", action="store_true", help="print each period's distance, and not the changes"
    )
    output.add_plot_argument(group)


def run(arguments: argparse.Namespace) -> None:
    """Run this command."""
    if arguments.no_time:
        raise OptionError("--no-time leaves --every nothing to cut; leave it out")
    if arguments.sort:
        raise OptionError("--sort is not needed; periods take their rows in any order")
    if arguments.plot:
        prepare_to_draw()
    counts = isinstance(arguments.every, float)
    table = read_mixed_input(arguments, keys=arguments.by or (), ordered=False, keeps_counts=counts)
    if table.time is None:
        raise DataError("found no column of times; name it with --time")
    values, reference = table.values, None
    if arguments.reference is not None:
        untimed = {"time": None, "no_time": True, "time_format": None, "date_order": None}
        other = argparse.Namespace(**vars(arguments) | untimed | {"file": arguments.reference})
        reference = read_mixed_input(other, ordered=False).frame
        shared = [name for name in values if name in reference.columns]
        if shared and arguments.columns is None and (lacking := set(values) - set(shared)):
            output.note(f"left out {', '.join(map(repr, sorted(lacking)))} (not in the reference)")
            values = shared
    result = drift(
        table.frame,
        every=arguments.every,
        reference=reference,
        columns=values,
        time=table.time,
        by=table.keys or None,
        missing=arguments.missing or "skip",
        sensitivity=arguments.sensitivity,
    )
    shown = result.distances if arguments.distances else result.changes
    if arguments.format == "table" and not arguments.distances:
        shown = shown.select(*table.keys, "time", "summary", "score")
    output.print_frame(shown, arguments.format)
    found = len(result.changes)
    output.note(
        f"found {f'{found:,}' if found else 'no'} change{'' if found == 1 else 's'} "
        f"in {result.distances['time'].n_unique():,} period(s)"
    )
    if arguments.plot:
        title = output.figure_title(arguments.file)
        output.save_figure(result.plot(title=title), arguments.plot)
