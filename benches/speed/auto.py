"""Auto. Our times include every score, the table of changes, and the search for a period."""

from collections.abc import Iterator

import numpy as np
import polars as pl

import shiftpoint as sp
from benches.accuracy.segmenter import staircase
from benches.agreement import after, both_alarm_at
from benches.speed.classic import alarms, river_adwin
from benches.speed.mdl import batched, pushed, whole
from benches.timing import Comparison, Contender, peak_megabytes, race

PEERS = ["river"]


def fleet(keys: int, first: int, rows: int, seconds: int) -> pl.DataFrame:
    """So many rows of each key, so many seconds apart: a daily cycle, noise and a step in 1,000."""
    row, key = np.divmod(np.arange(first * keys, (first + rows) * keys), keys)
    level = 10 * np.sin(2 * np.pi * row * seconds / 86_400) + 6 * ((row + 7 * key) // 1000 % 2)
    return pl.DataFrame(
        {
            "ts": pl.Series((1_700_000_000 + row * seconds) * 1000).cast(pl.Datetime("ms")),
            "host": pl.Series([f"host-{number}" for number in range(keys)]).gather(key),
            "cpu": np.random.default_rng(first).normal(level),
        }
    )


def monitored(name: str, detector: sp.Detector, batches: list[pl.DataFrame]) -> Contender:
    def work() -> object:
        monitor = sp.Monitor(detector, time="ts", by="host")
        return [monitor.update(batch).changes for batch in batches]

    return Contender(name, work, sum(map(len, batches)))


def kilobytes_a_key(keys: int, seconds: int) -> float:
    """The growth of peak memory with the number of keys, after three days or more of rows."""

    def peak(count: int) -> float:
        rows, at_once = max(3 * 86_400 // seconds, 1000), 100_000 // count
        return peak_megabytes(
            "import shiftpoint as sp\nfrom benches.speed.auto import fleet\n"
            "monitor = sp.Monitor(sp.Auto(), time='ts', by='host')\n"
            f"for first in range(0, {rows}, {at_once}):\n"
            f"    monitor.update(fleet({count}, first, {at_once}, {seconds}))"
        )

    return (peak(2 * keys) - peak(keys)) * 2**20 / 1000 / keys


def compare(quick: bool) -> Iterator[Comparison]:
    # Steps of random size: Auto would learn regular ones as a cycle, and report no more.
    x, keys = staircase(10_000 if quick else 500_000, sizes=(3, 5)), 100 if quick else 10_000
    # No peer has this method. River's ADWIN is what people use for the same job.
    river, agree, auto = river_adwin(x), both_alarm_at(1000, 200), whole("Auto", sp.Auto(), x)
    yield race(auto, river, after(alarms, agree))
    yield race(pushed("Auto, `push` in a loop", sp.Auto(), x), river, agree)
    small = batched("Auto, batches of 1,000, reading `changes`", sp.Auto(), x, "changes")
    yield race(small, auto._replace(name="one batch"))
    batches = [fleet(keys, first, 50, 60) for first in range(0, 400, 50)]
    ours = monitored(f"`Monitor` of Auto, {keys:,} keys", sp.Auto(), batches)
    yield race(ours, monitored("of `SMDL(window=50)`", sp.SMDL(window=50), batches))
    for seconds in () if quick else (120, 3600):
        size = kilobytes_a_key(2500, seconds)
        yield Comparison(f"Memory of a key of Auto, rows {seconds:,} s apart", size, unit="KB")
