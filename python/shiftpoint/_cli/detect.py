"""Find the changes in a file."""

import argparse

import polars as pl

from shiftpoint._cli import output
from shiftpoint._cli.methods import add_method_arguments, chosen_detector
from shiftpoint._detect import detect_table
from shiftpoint._errors import DataError
from shiftpoint._files import read_bytes
from shiftpoint._mdl import SMDL


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    parser.add_argument("file", metavar="FILE", help="a CSV or Parquet file")
    parser.add_argument("--columns", metavar="A,B", help="the columns to watch")
    parser.add_argument("--batch-rows", type=int, default=1_000_000, metavar="N")
    output.add_format_argument(parser)
    add_method_arguments(parser, default="smdl")


def run(arguments: argparse.Namespace) -> None:
    """Run this command."""
    detector = chosen_detector(arguments) or SMDL()
    content = read_bytes(arguments.file)
    try:
        is_parquet = content.startswith(b"PAR1")
        frame = (
            pl.read_parquet(content)
            if is_parquet
            else pl.read_csv(content, infer_schema_length=None)
        )
    except pl.exceptions.PolarsError as error:
        raise DataError(f"cannot read {arguments.file}: {error}") from None
    result = detect_table(
        frame,
        method=detector,
        columns=arguments.columns and arguments.columns.split(","),
        time=None,
        by=None,
        missing="raise",
        sensitivity=1.0,
        batch_rows=arguments.batch_rows,
    )
    output.print_frame(result.changes, arguments.format)
