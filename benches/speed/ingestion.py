"""Many keys through `Monitor`, and a file through `shiftpoint watch`."""

import contextlib
import io
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from river.drift import ADWIN

import shiftpoint as sp
from benches.timing import Comparison, Contender, peak_megabytes, race
from shiftpoint._cli import main

PEERS = ["river"]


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


def adwins(batch: pl.DataFrame) -> Contender:
    """The rows are Python objects already, and the detectors are made before the timed rounds."""
    rows, detectors = (
        batch.select("host", "cpu").rows(),
        {host: ADWIN() for host in batch["host"].unique()},
    )

    def work() -> None:
        for host, value in rows:
            detectors[host].update(value)

    return Contender("dict of river `ADWIN`", work, len(rows))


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
    keyed, path = monitor(), folder / "fleet.state"
    for start in range(0, 250 * keys, 25 * keys):
        keyed.update(fleet(25 * keys, keys, start))
    for name, work in ("save", keyed.save), ("load", sp.load):
        started = time.perf_counter()
        work(path)
        seconds, size = time.perf_counter() - started, path.stat().st_size / keys / 1024
        yield Comparison(f"`{name}`, {keys:,} keys of {size:.1f} KB", seconds, unit="s")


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
    peer = adwins(batches[0])
    yield race(monitored(f"`Monitor`, {keys:,} keys", batches, None), peer)
    yield race(monitored("The same, one thread", batches, 1), peer)
    yield Comparison("Memory of a key", kilobytes_a_key(keys), unit="KB")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from save_and_load(10 * keys, folder)
        path, short = folder / "long.csv", folder / "short.csv"
        for count in 100, keys:
            fleet(10 * rows, count).write_csv(path)
            polars = Contender("polars `read_csv`", lambda: pl.read_csv(path), 10 * rows)
            yield race(watched(f"`watch`, {count:,} keys", path, 10 * rows), polars)
        pl.concat(batches[:3]).write_csv(short)
        yield Comparison(
            "`watch` memory, 1e7 rows", watch_memory(path), "3e6", watch_memory(short), "MB"
        )
