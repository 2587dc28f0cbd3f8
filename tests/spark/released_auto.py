"""The fleet on which version 0.2.0 saved `Auto` into fixtures/v1/auto. That is never rewritten.

Two hosts keep office hours, with a row each half hour from a Monday. The states are from noon on
day 16. Host 0 is then in an outage, which ends at 15:00. On day 17 the traffic of host 1 does not
come. The rows are one SQL query, so that polars and Spark make the same.
"""

import polars as pl

import shiftpoint as sp

TABLE = {"time": "ts", "by": "host", "columns": "cpu"}
START, SAVED_ROWS = 1_748_822_400, 2 * (16 * 48 + 24)
_ROW = "floor(value / 2)"
_BUSY = f"{_ROW} % 48 between 18 and 33 and floor({_ROW} / 48) % 7 < 5"
SECONDS = f"cast({START} + 1800 * {_ROW} as bigint)"
HOST = "concat('host ', cast(value % 2 as string))"
CPU = f"""cast(20 + (value * value % 10007 * 7919 % 10007) / 2500.0
    + case when {_BUSY} and not (value % 2 = 1 and floor({_ROW} / 48) = 17) then 50 else 0 end
    + case when value % 2 = 0 and {_ROW} between 774 and 797 then 40 else 0 end as double)"""
LATER = [("host 0", 798, "down", True), ("host 1", 834, "down", False), ("host 1", 850, "up", True)]
"""The host, index, direction and `recovered` of each change after the states were saved."""


def rows():
    """As many rows again follow those that were saved."""
    numbers = pl.select(value=pl.int_range(2 * SAVED_ROWS))
    table = numbers.sql(f"select {SECONDS} as ts, {HOST} as host, {CPU} as cpu from self")
    return table.with_columns((pl.col("ts") * 10**6).cast(pl.Datetime("us", "UTC")))


def run_once(spark, checkpoint):
    """The changes of one more micro-batch."""
    source = spark.readStream.format("rate-micro-batch").option("rowsPerBatch", SAVED_ROWS).load()
    columns = f"timestamp_seconds({SECONDS}) as ts", f"{HOST} as host", f"{CPU} as cpu"
    found, changes = [], sp.spark.monitor(source.selectExpr(*columns), sp.Auto(), **TABLE)
    writer = changes.writeStream.foreachBatch(lambda batch, _: found.extend(batch.collect()))
    query = writer.option("checkpointLocation", str(checkpoint)).trigger(once=True).start()
    assert query.awaitTermination(300)
    return sorted((row.host, row["index"], row.direction, row.recovered) for row in found)
