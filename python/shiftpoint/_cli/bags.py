"""Find where each period's bag of rows, or its graph, changes."""

import argparse

import polars as pl

from shiftpoint._cli import output
from shiftpoint._cli.inputs import add_input_arguments, period, read_input
from shiftpoint._cli.methods import add_option_arguments, flag_of, given_options
from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import options_of
from shiftpoint._detectors.bags.detector import BagDetector, detect_in_bags
from shiftpoint._plotting.bags import plot_features, require_mappable
from shiftpoint._plotting.files import prepare_to_draw
from shiftpoint._plotting.series import plot
from shiftpoint._reading import Table
from shiftpoint.bags import BagResult, Bags, bipartite_features, distances, plot_distances, split
from shiftpoint.bags._graphs import FEATURES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    add_input_arguments(parser)
    group = parser.add_argument_group("bags")
    cut = group.add_mutually_exclusive_group(required=True)
    cut.add_argument(
        "--every",
        type=period,
        metavar="PERIOD",
        help="a bag for each 15m, 1d, 1w, 1mo or the like; a number if times are plain numbers",
    )
    cut.add_argument("--by", metavar="COLUMN", help="a bag for each value of this column")
    group.add_argument(
        "--standardize",
        action="store_true",
        help="divide each column by its standard deviation, so that unlike units count alike",
    )
    group = parser.add_argument_group("edge lists")
    group.add_argument("--source", metavar="COLUMN", help="the column of senders")
    group.add_argument("--target", metavar="COLUMN", help="the column of receivers")
    group.add_argument("--edge-weight", metavar="COLUMN", help="the weights (default: 1 a row)")
    group.add_argument(
        "--feature",
        choices=FEATURES,
        action="append",
        metavar="NAME",
        help=f"watch this feature; may be repeated (default: all of {', '.join(FEATURES)})",
    )
    group = parser.add_argument_group("output")
    output.add_format_argument(group)
    group.add_argument(
        "--scores", action="store_true", help="print each bag's score, and not the changes"
    )
    for flag, drawn in ("--plot", "the scores"), ("--plot-distances", "the distances of all bags"):
        text = f"also draw {drawn}, as a .png or .svg"
        group.add_argument(flag, type=output.figure_path, metavar="FILE", help=text)
    add_option_arguments(parser.add_argument_group("detector"), BagDetector)


def run(arguments: argparse.Namespace) -> None:
    """Run this command."""
    detector = BagDetector(**given_options(arguments, BagDetector))
    _refuse_idle_flags(arguments)
    if arguments.plot or arguments.plot_distances:
        prepare_to_draw()
    streams = _read_graphs(arguments) if arguments.source else {"": _read_rows(arguments)}
    bags = next(iter(streams.values()))
    _tell_about(bags, detector, "graphs" if arguments.source else "bags")
    if arguments.plot_distances:
        require_mappable(len(bags))
    with output.progress(len(bags) * len(streams), "bags") as advance:
        results = {
            name: detect_in_bags(detector, one, False, advance) for name, one in streams.items()
        }
    output.print_frame(_shown(results, arguments), arguments.format)
    found = sum(len(result.points) for result in results.values())
    output.note(f"found {f'{found:,}' if found else 'no'} change{'' if found == 1 else 's'}")

    title = output.figure_title(arguments.file)
    first = next(iter(results.values()))
    if arguments.plot:
        figure = (
            plot_features(bags, results, title)
            if len(results) > 1
            else plot(bags, first, title=title)
        )
        output.save_figure(figure, arguments.plot)
    if arguments.plot_distances:
        matrix = distances(bags, **{name: detector.options[name] for name in options_of(distances)})
        output.save_figure(plot_distances(matrix, first, title=title), arguments.plot_distances)


def _refuse_idle_flags(arguments: argparse.Namespace) -> None:
    def refuse(names: list[str], reason: str) -> None:
        for name in names:
            if getattr(arguments, name):
                raise OptionError(f"{flag_of(name)} {reason}")

    refuse(["sort"], "is not needed; bags take their rows in any order")
    if arguments.by is None:
        refuse(["no_time"], "leaves --every nothing to cut; use --by")
    else:
        refuse(["time", "time_format", "date_order"], "is for --every, not --by")
    if not (arguments.source and arguments.target):
        refuse(["source", "target", "edge_weight", "feature"], "needs both --source and --target")
        return
    refuse(["columns", "standardize"], "is not for edge lists; choose with --feature")
    if len(set(arguments.feature or FEATURES)) > 1:
        refuse(["plot_distances"], "draws one feature; choose it with --feature")


def _read(arguments: argparse.Namespace, nodes: list[str], columns: list[str] | None) -> Table:
    keys = nodes if arguments.by is None else [*nodes, arguments.by]
    settled = {"columns": columns, "no_time": arguments.by is not None}
    table = read_input(
        argparse.Namespace(**vars(arguments) | settled),
        keys=keys,
        values=columns != [],
        ordered=False,
        keeps_counts=isinstance(arguments.every, float),
    )
    if arguments.by is None and table.time is None:
        raise DataError("found no column of times; name it with --time, or use --by")
    for key in table.keys:
        names = table.frame[key]
        if len(blank := (names.cast(pl.String).fill_null("") == "").arg_true()):
            if arguments.missing != "skip":
                raise DataError(
                    f"column {key!r} is empty in {len(blank):,} row(s), first in row "
                    f"{blank[0] + 1} of the data; mend it, or add --missing skip to pass them over"
                )
            output.note(f"passed over {len(blank):,} row(s) with no {key!r}")
            table = table._replace(
                frame=table.frame.with_columns(names.clone().scatter(blank, None))
            )
    return table


def _read_rows(arguments: argparse.Namespace) -> Bags:
    table = _read(arguments, [], arguments.columns)
    frame, values = table.frame, pl.col(table.values).cast(pl.Float64)
    if arguments.standardize:
        spread = values.filter(values.is_finite()).std(ddof=0)
        frame = frame.with_columns(values / pl.when(spread > 0).then(spread).otherwise(1))
    return split(
        frame,
        by=table.keys[0] if table.keys else None,
        time=table.time,
        every=arguments.every,
        columns=table.values,
        missing=arguments.missing or "skip",
    )


def _read_graphs(arguments: argparse.Namespace) -> dict[str, Bags]:
    weights = [] if arguments.edge_weight is None else [arguments.edge_weight]
    table = _read(arguments, [arguments.source, arguments.target], weights)
    source, target, *by = table.keys
    features = bipartite_features(
        table.frame,
        source=source,
        target=target,
        weight=table.values[0] if weights else None,
        by=by[0] if by else None,
        time=table.time,
        every=arguments.every,
        missing=arguments.missing or "skip",
    )
    return {name: features[name] for name in arguments.feature or FEATURES}


def _tell_about(bags: Bags, detector: BagDetector, unit: str) -> None:
    span = f", from {bags.labels[0]} to {bags.labels[-1]}" if bags else ""
    output.note(f"{len(bags):,} {unit}{span}")
    needed = detector.options["reference"] + 2 * detector.options["test"]
    if len(bags) < needed:
        output.note(f"an alarm needs {needed} {unit}; cut finer, or lower --reference and --test")


def _shown(results: dict[str, BagResult], arguments: argparse.Namespace) -> pl.DataFrame:
    tables = [
        (result.bags if arguments.scores else result.changes).with_columns(feature=pl.lit(name))
        for name, result in results.items()
    ]
    table = pl.concat(tables).sort("index", maintain_order=True)
    table = table.select("index", "label", "feature", pl.exclude("index", "label", "feature"))
    return table if arguments.source else table.drop("feature")
