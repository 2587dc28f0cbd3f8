"""Find the changes in a file."""

import argparse
import datetime

import polars as pl

from shiftpoint._cli import output
from shiftpoint._cli.inputs import add_input_arguments, count, names, read_input, read_mixed_input
from shiftpoint._cli.methods import add_method_arguments, chosen_detector, search_options
from shiftpoint._cli.preparation import add_preparation_arguments, columns_to_read, in_zone
from shiftpoint._cli.sentences import sentences
from shiftpoint._core.detector import Detector
from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._plotting.files import prepare_to_draw
from shiftpoint._plotting.series import plot
from shiftpoint._reading import Table
from shiftpoint._tables.detect import detect, detect_table

_BATCH_ROWS = 1_000_000
_SECONDS = {
    "year": 31_536_000,
    "month": 2_629_800,
    "week": 604_800,
    "day": 86_400,
    "hour": 3600,
    "minute": 60,
    "second": 1,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    add_input_arguments(parser)
    group = parser.add_argument_group("search")
    group.add_argument(
        "--by",
        type=names,
        action="extend",
        metavar="A,B",
        help="the columns that tell several series apart; each is searched alone",
    )
    group.add_argument(
        "--scale-by-first",
        type=count,
        metavar="N",
        help="standardise each column by the mean and standard deviation of its first N rows",
    )
    group.add_argument(
        "--batch-rows",
        type=count,
        metavar="N",
        help=f"rows given to a --method at once; the result is the same (default: {_BATCH_ROWS})",
    )
    add_preparation_arguments(parser)
    group = parser.add_argument_group("output")
    output.add_format_argument(group)
    instead = group.add_mutually_exclusive_group()
    instead.add_argument(
        "--segments", action="store_true", help="print the segments, and not the changes"
    )
    instead.add_argument(
        "--fitted", action="store_true", help="print what was expected of each value instead"
    )
    output.add_plot_argument(group)
    add_method_arguments(parser, default="none; segment the whole series", search=detect)


def run(arguments: argparse.Namespace) -> None:
    """Run this command."""
    detector = chosen_detector(arguments, detect)
    _refuse_idle_flags(arguments)
    if arguments.plot:
        prepare_to_draw()
    arguments.columns = columns_to_read(arguments)
    is_joint = search_options(arguments, detect).get("find") == "distribution"
    if is_joint and (arguments.scale_by_first or arguments.fitted):
        raise OptionError("--scale-by-first and --fitted do not go with --find distribution")
    table = (read_mixed_input if is_joint else read_input)(arguments, keys=arguments.by or ())
    table = _without_clashes(table, detector, arguments.fitted, arguments.confidence)
    table = table._replace(frame=in_zone(table.frame, table.time, arguments.timezone))
    frame = table.frame
    if arguments.scale_by_first:
        frame = _standardized(table, arguments.scale_by_first)
    with output.progress(len(frame)) as advance:
        result = detect_table(
            frame,
            method=detector,
            columns=table.values,
            time=table.time,
            by=table.keys or None,
            missing=arguments.missing or "skip",
            exclude=arguments.exclude,
            counters=arguments.counters,
            **search_options(arguments, detect),
            batch_rows=arguments.batch_rows or _BATCH_ROWS,
            on_progress=advance,
        )
    shown = result.segments if arguments.segments else result.changes
    shown = result.fitted() if arguments.fitted else shown
    assert shown is not None
    if arguments.format != "table":
        output.print_frame(shown, arguments.format)
    elif arguments.confidence is None:
        output.print_frame(output.for_reading(shown, table.keys, is_streamed=detector is not None))
    else:
        for sentence in sentences(shown, table.keys):
            print(sentence)
    if result.periods:
        output.note(f"allowed for a cycle of {' and one of '.join(map(_in_words, result.periods))}")
    if len(result.outliers):
        output.note(f"set aside {len(result.outliers):,} row(s) as outliers")
    found = len(result.points)
    output.note(f"found {f'{found:,}' if found else 'no'} change{'' if found == 1 else 's'}")
    if arguments.plot:
        title = output.figure_title(arguments.file)
        output.save_figure(plot(frame, result, title=title), arguments.plot)


def _in_words(period: float | datetime.timedelta) -> str:
    if not isinstance(period, datetime.timedelta):
        return f"{period:,.6g} rows"
    seconds = period.total_seconds()
    unit = next((unit for unit, length in _SECONDS.items() if seconds >= length), "second")
    count = f"{seconds / _SECONDS[unit]:.3g}"
    return f"{count} {unit}{'s' * (count != '1')}"


def _refuse_idle_flags(arguments: argparse.Namespace) -> None:
    for name in ("segments", "fitted"):
        if arguments.method and getattr(arguments, name):
            raise OptionError(f"--{name} is for the default method; leave out --method")
        if arguments.confidence is not None and getattr(arguments, name):
            raise OptionError(f"--confidence is about changes; leave out --{name}")
    if arguments.batch_rows and (arguments.by or not arguments.method):
        raise OptionError("--batch-rows needs a --method, and one series with no --by")


def _without_clashes(
    table: Table, detector: Detector | None, is_fitted: bool, confidence: float | None
) -> Table:
    """A key that is named like a column of the result gets a prefix."""
    blank = detect([], method=detector, confidence=confidence)
    taken = {"time", "column_name", *blank.changes.columns}
    taken |= set(() if confidence is None else ("time_low", "time_high"))
    taken |= set(() if blank.segments is None else blank.segments.columns)
    taken |= set(blank.fitted().columns if is_fitted else ())
    renamed = {
        key: f"key_{key}" for key in table.keys if key in taken and f"key_{key}" not in table.frame
    }
    keys = [renamed.get(key, key) for key in table.keys]
    return table._replace(frame=table.frame.rename(renamed), keys=keys)


def _standardized(table: Table, rows: int) -> pl.DataFrame:
    """Each value less the mean of the first rows of its key, in their standard deviations."""
    if rows > len(table.frame):
        raise DataError(f"the file has {len(table.frame):,} rows; give a smaller --scale-by-first")
    values = pl.col(table.values).cast(pl.Float64)
    first = values.head(rows).filter(values.head(rows).is_finite())
    scaled, varies = (values - first.mean()) / first.std(ddof=0), first.min() < first.max()
    if table.keys:
        scaled, varies = scaled.over(table.keys), varies.over(table.keys)
    for column in table.frame.select(varies.fill_null(False).all()):
        if not column[0]:
            raise DataError(
                f"column {column.name!r} does not vary in the first {rows:,} row(s)"
                f"{' of some key' if table.keys else ''}; give a larger --scale-by-first, "
                "or choose other --columns"
            )
    return table.frame.with_columns(scaled)
