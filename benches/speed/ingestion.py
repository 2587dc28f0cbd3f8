"""Many keys through `Monitor`, and a file through `shiftpoint watch`."""

import collections
import contextlib
import io
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from river.drift import ADWIN

import shiftpoint as sp
from benches.agreement import same_values
from benches.release import beside_release
from benches.timing import Comparison, Contender, Kind, peak_megabytes, race
from shiftpoint._cli import main

PEERS = ["river"]

_OWN_FILE = """
import zlib
path = {folder!r} + "/" + str(zlib.crc32(sp.__file__.encode()))
"""
_FULL_MONITOR = """
keyed = sp.Monitor(sp.SMDL(window=50), time="ts", by="host")
key, tick = np.divmod(np.arange(25 * {keys}), 25)
noise = np.random.default_rng(0).normal(size=len(key))
hosts = pl.Series([f"host-{{number}}" for number in range({keys})]).gather(key)
for start in range(0, 250, 25):
    times = pl.Series(1_700_000_000_000 + 1000 * (start + tick)).cast(pl.Datetime("ms"))
    cpu = np.roll(noise, start) + 9 * (start >= 175 and key % 100 == 0)
    keyed.update(pl.DataFrame({{"ts": times, "host": hosts, "cpu": cpu}}))
"""


def fleet(rows: int, keys: int, start: int = 0) -> pl.DataFrame:
    """Keys in random order, each with a step of three deviations about every 1,000 of its rows."""
    random, row = np.random.default_rng(start), np.arange(start, start + rows)
    key = random.integers(keys, size=rows)
    return pl.DataFrame(
        {
            "ts": pl.Series(1_700_000_000_000 + row).cast(pl.Datetime("ms")),
            "host": pl.Series([f"host-{number}" for number in range(keys)]).gather(key),
            "cpu": random.normal(3.0 * ((row // keys + 7 * key) // 1000 % 2)).round(4),
        }
    )


def monitor(threads: int | None = None) -> sp.Monitor:
    return sp.Monitor(sp.SMDL(window=50), time="ts", by="host", threads=threads)


def monitored(name: str, batches: list[pl.DataFrame], threads: int | None) -> Contender:
    def work() -> object:
        keyed = monitor(threads)
        return [keyed.update(batch).changes for batch in batches]

    return Contender(name, work, sum(map(len, batches)))


def adwins(batches: list[pl.DataFrame]) -> Comparison:
    """Both give the keys that had an alarm. For river the rows are Python objects already."""
    rows = pl.concat(batches).select("host", "cpu").rows()

    def ours() -> set[str]:
        keyed = sp.Monitor(sp.ADWIN(value_range=1), time="ts", by="host", threads=1)
        return {host for batch in batches for host in keyed.update(batch).changes["host"]}

    def theirs() -> set[str]:
        detectors, alarmed = collections.defaultdict(ADWIN), set()
        for host, value in rows:
            (detector := detectors[host]).update(value)
            if detector.drift_detected:
                alarmed.add(host)
        return alarmed

    def agree(mine: set[str], others: set[str]) -> None:
        assert mine == others != set()

    keys = batches[0]["host"].n_unique()
    name = f"`Monitor` of ADWIN, {keys:,} keys, {len(rows):,} rows, one thread"
    peer = Contender("dict of river `ADWIN`", theirs, len(rows), Kind.PEER)
    return race(Contender(name, ours, len(rows)), peer, agree)


def kilobytes_a_key(keys: int) -> float:
    """The growth of peak memory with the number of keys, once every buffer is full."""

    def peak(count: int) -> float:
        return peak_megabytes(
            "from benches.speed.ingestion import fleet, monitor\nkeyed = monitor()\n"
            f"for start in range(0, {count * 300}, 100_000):\n"
            f"    keyed.update(fleet(100_000, {count}, start))"
        )

    return (peak(2 * keys) - peak(keys)) * 1024 / keys


def save_and_load(keys: int, folder: Path) -> Iterator[Comparison]:
    """Each version saves and loads a file of its own."""

    def hold_the_same(*paths: str) -> None:
        ours, theirs = (sp.load(path).flush().changes for path in paths)
        assert ours.equals(theirs)
        assert len(ours)

    named = _OWN_FILE.format(folder=str(folder))
    filled = named + _FULL_MONITOR.format(keys=keys)
    save, load = "keyed.save(path) or path", "sp.load(path).rows_seen"
    each = f"{keys:,} keys"
    yield from beside_release(f"`save`, {each}", filled, save, keys, hold_the_same, unit="keys/s")
    yield from beside_release(f"`load`, {each}", named, load, keys, same_values(), unit="keys/s")


def watch_arguments(path: Path) -> list[str]:
    return ["watch", str(path), "--no-follow", "--by", "host", "--window", "50"]


def watched(name: str, path: Path, rows: int) -> Contender:
    def work() -> None:
        with contextlib.redirect_stderr(io.StringIO()):
            assert main([*watch_arguments(path), "--output", str(path.with_suffix(".out"))]) == 0

    return Contender(name, work, rows)


def watch_memory(path: Path) -> float:
    arguments = [*watch_arguments(path), "--output", str(path.with_suffix(".out"))]
    return peak_megabytes(f"from shiftpoint._cli import main; main({arguments})")


def compare(quick: bool) -> Iterator[Comparison]:
    rows, keys = (20_000, 100) if quick else (1_000_000, 10_000)
    batches = [fleet(rows, keys, start) for start in range(0, 10 * rows, rows)]
    # In the first batch, making each key's detector is much of the work.
    yield adwins(batches[:1])
    yield adwins(batches[:4])
    yield race(
        monitored(f"`Monitor` of SMDL, {keys:,} keys", batches, None),
        monitored("one thread", batches, 1),
    )
    yield Comparison("Memory of a key of SMDL", kilobytes_a_key(keys), unit="KB")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from save_and_load(10 * keys, folder)
        path, short = folder / "long.csv", folder / "short.csv"
        for count in 100, keys:
            fleet(10 * rows, count).write_csv(path)
            polars = Contender("only reading it with polars", lambda: pl.read_csv(path), 10 * rows)
            yield race(watched(f"`watch`, {count:,} keys", path, 10 * rows), polars)
        pl.concat(batches[:3]).write_csv(short)
        yield Comparison(
            "`watch` memory, 1e7 rows", watch_memory(path), "3e6", watch_memory(short), "MB"
        )
