"""Stream generated data through a detector, and show what it finds."""

import argparse
import time

import numpy as np

import shiftpoint as sp
from shiftpoint._cli.output import (
    figure_path,
    for_reading,
    print_frame,
    save_figure,
)
from shiftpoint._plotting.files import prepare_to_draw

_BATCH_ROWS = 10_000
_TIMED_PASSES = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    parser.add_argument(
        "--plot",
        type=figure_path,
        default="demo.png",
        metavar="FILE",
        help="where to write the figure, .png or .svg (default: demo.png)",
    )


def _stream() -> np.ndarray:
    """A level that swings regularly; then its pace slows; then its swings grow."""
    lengths = [1000] * 8 + [5000] * 8
    levels = [0, 3] * 6 + [0, 12] * 2
    return np.random.default_rng(0).normal(np.repeat(levels, lengths))


def run(arguments: argparse.Namespace) -> None:
    """Run this command."""
    prepare_to_draw()
    values = _stream()
    batches = np.split(values, range(_BATCH_ROWS, len(values), _BATCH_ROWS))
    detector = sp.MCD(sp.SMDL(window=200))
    print(f"Streaming {len(values):,} generated rows through {detector}.")
    print("Changes slow down after row 8,000, and grow from row 33,000 on.\n")
    result = sp.Result.concat([*map(detector.update, batches), detector.flush()])
    print_frame(for_reading(result.changes.drop("std_before", "std_after"), is_streamed=True))

    detector.reset()
    started = time.perf_counter()
    for batch in batches * _TIMED_PASSES:
        detector.update(batch)
    speed = detector.rows_seen / (time.perf_counter() - started)

    flagged = result.changes.filter("metachange")["index"]
    rows = ", ".join(map(str, flagged))
    print(f"\n{len(result.points)} changes; {len(flagged)} metachanges, at rows {rows}.")
    print(
        f"{speed:,.0f} rows a second, over {detector.rows_seen:,} rows "
        f"in batches of {_BATCH_ROWS:,}.",
        flush=True,
    )
    save_figure(sp.plot(values, result, title="shiftpoint demo"), arguments.plot)
