"""The flags that `detect` and `watch` share for what to make of rows: which, and by what clock."""

import argparse
import zoneinfo

import polars as pl

from shiftpoint._cli.inputs import names
from shiftpoint._core.errors import OptionError
from shiftpoint._tables.exclusions import Exclusions


def add_preparation_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--exclude`, `--counters` and `--timezone`."""
    group = parser.add_argument_group("calendar and counters")
    group.add_argument(
        "--exclude",
        type=names,
        action="extend",
        metavar="WHEN",
        help="rows that teach nothing and raise nothing: dates, spans such as "
        "2025-12-24/2025-12-26 or 2025-06-01T02:00/2025-06-01T04:00, or a boolean column",
    )
    group.add_argument(
        "--counters",
        type=names,
        action="extend",
        metavar="A,B",
        help="columns that only count up; their rate is watched, through resets",
    )
    group.add_argument(
        "--timezone",
        type=_zone,
        metavar="ZONE",
        help="follow the days and summer time of a zone such as Europe/Berlin; "
        "times with no zone of their own are taken as UTC",
    )


def columns_to_read(arguments: argparse.Namespace) -> list[str] | None:
    """`--columns`, if it was given, with those that the other flags name."""
    if arguments.columns is None:
        return None
    others = [*(arguments.counters or ()), *Exclusions.of(arguments.exclude).columns]
    return [*arguments.columns, *(name for name in others if name not in arguments.columns)]


def in_zone(frame: pl.DataFrame, time: str | None, zone: str | None) -> pl.DataFrame:
    """The same instants, by the clocks of `--timezone`."""
    if zone is None:
        return frame
    if time is None or not isinstance(kind := frame[time].dtype, pl.Datetime):
        raise OptionError("--timezone needs times of day; name their column with --time")
    return frame.with_columns(frame[time].to_physical().cast(pl.Datetime(kind.time_unit, zone)))


def _zone(name: str) -> str:
    try:
        pl.Series([0]).cast(pl.Datetime("us", zoneinfo.ZoneInfo(name).key))
    except (LookupError, ValueError, OSError, pl.exceptions.PolarsError):
        cure = "give one such as Europe/Berlin or UTC"
        raise argparse.ArgumentTypeError(f"{name!r:.40} is no known time zone; {cure}") from None
    return name
