"""The queries whose checkpoints version 0.1 wrote, with Spark 4.3, into fixtures/v1/spark.

Their source makes its own rows, so a checkpoint names no file. It is never rewritten.
"""

import datetime

import polars as pl

import shiftpoint as sp
import shiftpoint.spark

DETECTOR = sp.SMDL(window=10)
TABLE = {"time": "ts", "by": "host", "columns": "cpu"}
QUERIES = {"plain": {}, "idle": {"idle": datetime.timedelta(seconds=60)}}
BATCH_ROWS, START = 150, 1_700_000_000


def rows(batches):
    """What the source gives in its first micro-batches: three hosts, and then two."""
    row = pl.int_range(batches * BATCH_ROWS)
    return pl.select(
        ts=((START + row) * 10**6).cast(pl.Datetime("us", "UTC")),
        host=pl.format("host {}", row % pl.when(row < BATCH_ROWS).then(3).otherwise(2)),
        cpu=(row * 7919 % 13 + 100 * (row >= 110)).cast(pl.Float64),
    )


def run_once(spark, checkpoint, **options):
    """The changes of one more micro-batch."""
    source = spark.readStream.format("rate-micro-batch").option("rowsPerBatch", BATCH_ROWS).load()
    stream = source.selectExpr(
        f"timestamp_seconds({START} + value) as ts",
        f"concat('host ', value % if(value < {BATCH_ROWS}, 3, 2)) as host",
        "double(value * 7919 % 13 + if(value >= 110, 100, 0)) as cpu",
    )
    found = []
    changes = sp.spark.monitor(stream, DETECTOR, **TABLE, **options)
    writer = changes.writeStream.foreachBatch(lambda batch, _: found.extend(batch.collect()))
    query = writer.option("checkpointLocation", str(checkpoint)).trigger(once=True).start()
    assert query.awaitTermination(300)
    return sorted((row.host, row["index"], row.detected_at, row.score) for row in found)
