"""What a key costs in a micro-batch of real Spark, with a group for each key and with shards.

`python -m benches.spark_fleet` takes some minutes. It needs Linux, Java and the spark extra.
With `RELEASE_PYTHON`, which then needs that extra too, version 0.1 runs the group for each key.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from pyspark.sql import SparkSession

import shiftpoint as sp
import shiftpoint.spark
from benches import release

ROWS_PER_KEY, KEYS_PER_SHARD = 60, 500
FIRST_ROWS = 200
"""Of each key in a first micro-batch, which fills its state and is not timed."""
SETTINGS = {
    "spark.master": "local[1]",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "3g",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.log.level": "OFF",
    "spark.sql.shuffle.partitions": "2",
}


def write_batches(folder: Path, keys: int) -> None:
    """A row a second for each key. One key in ten steps, early enough to be settled."""
    random, hosts = np.random.default_rng(0), pl.Series([f"host-{key}" for key in range(keys)])
    for batch, rows in enumerate([FIRST_ROWS, ROWS_PER_KEY]):
        second, key = np.divmod(random.permutation(keys * rows), keys)
        second += batch * FIRST_ROWS
        columns = {
            "ts": pl.Series((1_700_000_000 + second) * 10**6).cast(pl.Datetime("us", "UTC")),
            "host": hosts.gather(key),
            "cpu": random.normal(5.0 * ((key % 10 == 0) & (second >= 80 + key % 71))),
        }
        pl.DataFrame(columns).write_parquet(path := folder / f"{batch}.parquet")
        os.utime(path, (batch + 1, batch + 1))  # Spark takes the oldest file first.


def cpu_seconds(process: int) -> np.ndarray:
    """Of a process and all that it started: in all, and in Python alone."""
    folder = Path(f"/proc/{process}")
    name, _, fields = (folder / "stat").read_text().rpartition(")")
    own = sum(map(int, fields.split()[11:15])) / os.sysconf("SC_CLK_TCK")
    children = (int(c) for path in folder.glob("task/*/children") for c in path.read_text().split())
    return sum(map(cpu_seconds, children), np.array([own, 0 if name.endswith("java") else own]))


def run(spark: SparkSession, source: Path, **options: Any) -> tuple[list[Any], list[float]]:
    """All changes, and the CPU time of the last micro-batch."""
    found, used = [], []

    def collect(changes: Any, _number: int) -> None:
        found.extend(changes.collect())
        used.append(cpu_seconds(os.getpid()))

    reader = spark.readStream.schema("ts timestamp, host string, cpu double")
    stream = reader.option("maxFilesPerTrigger", 1).parquet(str(source))
    changes = sp.spark.monitor(stream, sp.SMDL(window=50), time="ts", by="host", **options)
    with tempfile.TemporaryDirectory() as checkpoint:
        writer = changes.writeStream.foreachBatch(collect).option("checkpointLocation", checkpoint)
        writer.trigger(availableNow=True).start().awaitTermination()
    changed = sorted((row.host, row["index"], repr(row)) for row in found)
    return changed, (used[-1] - used[-2]).tolist()


def measure(source: Path, shards: int | None) -> tuple[list[Any], list[float]]:
    """As `run`, in a Spark of its own."""
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    with SparkSession.builder.config(map=SETTINGS).getOrCreate() as spark:
        if shards is None:
            return run(spark, source)
        run(spark, source, shards=shards)  # So short a run would time the JVM's compiler.
        return run(spark, source, shards=shards)


def measure_in(python: str, source: Path, shards: int | None) -> tuple[list[Any], list[float]]:
    call = f"measure(Path({str(source)!r}), {shards})"
    program = f"from benches.spark_fleet import *; print(json.dumps({call}))"
    return json.loads(subprocess.check_output([python, "-c", program]).splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.spark_fleet")
    parser.add_argument("--keys", type=int, default=20_000)
    keys = parser.parse_args().keys
    with tempfile.TemporaryDirectory() as name:
        write_batches(folder := Path(name), keys)
        sharded, fast = measure_in(sys.executable, folder, max(keys // KEYS_PER_SHARD, 1))
        alone, slow = measure_in(release.PYTHON or sys.executable, folder, None)
    for part, *seconds in zip(("All processes", "Python alone"), fast, slow, strict=True):
        ours, theirs = (1e6 * each / keys for each in seconds)
        print(f"{part}: {ours:,.0f} µs a key in shards, {theirs:,.0f} alone; {theirs / ours:.1f}")
    assert sharded == alone != []
    print(f"The same {len(alone):,} changes")


if __name__ == "__main__":
    main()
