"""Show what the detectors find in generated data."""

import argparse
import time
from typing import Any

import numpy as np
import polars as pl

import shiftpoint as sp
from shiftpoint._cli.output import figure_path, for_reading, print_frame, save_figure
from shiftpoint._plotting.demo import plot_demo
from shiftpoint._plotting.files import prepare_to_draw

_BATCH_ROWS = 10_000
_TIMED_PASSES = 200
_ROWS_PER_DAY = 288


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's flags."""
    parser.add_argument(
        "--plot",
        type=figure_path,
        default="demo.png",
        metavar="FILE",
        help="where to write the figure, .png or .svg (default: demo.png)",
    )


def _summary(change: dict[str, Any]) -> str:
    verb = "recovered" if change["recovered"] else "rose" if change["size"] > 0 else "fell"
    subject = "" if change["kind"] == "level" else "noise "
    return f"{subject}{verb} from {change['before']:.0f} to {change['after']:.0f} ms"


def _watch_latency(frame: pl.DataFrame) -> dict[int, str]:
    """Say what `Auto` finds, and give a caption for the row of each change."""
    print(f"Streaming three generated weeks of a service's latency through {sp.Auto()}.")
    print("It has busy days, quiet weekends and spikes, a deploy that slows it, and an outage.\n")
    monitor = sp.Monitor(sp.Auto(), time="time")
    days = [monitor.update(day).changes for day in frame.iter_slices(_ROWS_PER_DAY)]
    changes = pl.concat(days).to_dicts()
    for change in changes:
        minutes = (frame["time"][change["detected_at"]] - change["time"]).total_seconds() / 60
        when = f"{change['time']:%a %d %b %H:%M}"
        print(f"  {when}  Latency {_summary(change)}; reported {minutes:.0f} minutes later.")
    print(f"\n{len(changes)} changes in {len(frame):,} rows, with nothing tuned.\n")
    return {change["index"]: _summary(change) for change in changes}


def _swings() -> np.ndarray:
    """A level that swings regularly; then its pace slows; then its swings grow."""
    lengths = [1000] * 8 + [5000] * 8
    levels = [0, 3] * 6 + [0, 12] * 2
    return np.random.default_rng(0).normal(np.repeat(levels, lengths))


def _watch_swings(values: np.ndarray) -> sp.Result:
    """Say what `MCD` finds, and how fast."""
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
    return result


def run(arguments: argparse.Namespace) -> None:
    """Run this command."""
    prepare_to_draw()
    latency, swings = sp.datasets.service_latency(), _swings()
    captions = _watch_latency(latency)
    save_figure(plot_demo(latency, captions, swings, _watch_swings(swings)), arguments.plot)
