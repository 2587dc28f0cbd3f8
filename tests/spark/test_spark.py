import datetime
import os
import shutil
import uuid
from pathlib import Path

import numpy as np
import polars as pl
import polars.selectors as cs
import pyarrow as pa
import pyspark
import pytest
import released
import released_auto
from cluster import cluster
from polars.testing import assert_frame_equal
from pyspark.errors import PythonException
from pyspark.sql.pandas.types import from_arrow_schema

import shiftpoint as sp
import shiftpoint.spark

pytestmark = [
    pytest.mark.filterwarnings("ignore:PySpark does not yet fully support pandas"),
    pytest.mark.filterwarnings("ignore:.*distutils:DeprecationWarning"),
    pytest.mark.filterwarnings(r"ignore:::pyspark\..*"),
    # PySpark leaves its sockets to the garbage collector.
    pytest.mark.filterwarnings("ignore::ResourceWarning"),
]

DETECTOR = sp.MCD(sp.SMDL(window=20))
TABLE = {"time": "seen at", "by": ["host.name", "rack`id"]}
KEYS = [("a", 2**60 + 1), ("a", 2**60 + 2), ("a", None), (None, 7), (None, None), ("", 7)]
ROWS = 400
# New York's clocks went back 150 minutes after this.
START = datetime.datetime(2024, 11, 3, 3, 30, 0, 123_457, datetime.UTC)
MINUTE = datetime.timedelta(minutes=1)


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("spark")) as session:
        yield session


@pytest.fixture(scope="module")
def fleet():
    """A row a minute for each key, with steps, gaps, and a last step that only a flush settles."""
    random, parts = np.random.default_rng(0), []
    for at, (host, rack) in enumerate(KEYS):
        level = np.searchsorted([85 + 17 * at, 260 + at, ROWS - 25], np.arange(ROWS), "right") % 2
        columns = {
            "seen at": [START + row * MINUTE for row in range(ROWS)],
            "host.name": pl.Series([host] * ROWS, dtype=pl.String),
            "rack`id": pl.Series([rack] * ROWS, dtype=pl.Int64),
            "cpu %": pl.Series(random.normal(9 * level)).scatter(30, np.nan),
            "time": pl.Series(random.poisson(50, ROWS)).scatter([7, 199], None),
        }
        parts.append(pl.DataFrame(columns))
    return pl.concat(parts).sort("seen at")


def shuffled(table):
    return table.sample(fraction=1, shuffle=True, seed=0)


def to_spark(spark, table):
    """Through a file, since Spark takes Arrow tables only from version 4."""
    rows, folder = shuffled(table), Path(spark.conf.get("spark.local.dir"))
    rows.write_parquet(path := folder / f"{uuid.uuid4()}.parquet")
    return spark.read.schema(schema_of(table)).parquet(str(path))


def schema_of(table):
    schema = table.to_arrow().schema
    plain = {pa.large_string(): pa.string(), pa.large_binary(): pa.binary()}
    fields = [field.with_type(plain.get(field.type, field.type)) for field in schema]
    return from_arrow_schema(pa.schema(fields), prefer_timestamp_ntz=True)


def assert_same(found, expected):
    assert len(expected)
    found = pl.DataFrame(pa.Table.from_batches(found._collect_as_arrow()))
    found = found.with_columns(cs.datetime(time_zone="*").dt.convert_time_zone("UTC"))
    assert_frame_equal(found, expected, check_exact=True, check_row_order=False)


class Stream:
    """From a folder of Parquet files to another. Each run is a new query on the same checkpoint."""

    def __init__(self, spark, folder):
        self.spark, self.files = spark, 0
        self.source, self.sink, self.checkpoint = (folder / name for name in ("in", "out", "state"))
        self.source.mkdir()

    def add(self, *tables):
        for table in tables:
            self.files += 1
            shuffled(table).write_parquet(path := self.source / f"{self.files}.parquet")
            os.utime(path, (self.files, self.files))  # Spark takes the oldest file first.
            self.schema = schema_of(table)

    def run(self, detector, **options):
        """All changes so far."""
        reader = self.spark.readStream.schema(self.schema).option("maxFilesPerTrigger", 1)
        changes = sp.spark.monitor(reader.parquet(str(self.source)), detector, **options)
        writer = changes.writeStream.option("checkpointLocation", str(self.checkpoint))
        query = writer.trigger(availableNow=True).start(str(self.sink), "parquet")
        try:
            assert query.awaitTermination(300)
        finally:
            query.stop()
        return self.spark.read.parquet(str(self.sink))


def test_two_executor_processes_run_this_shiftpoint(spark):
    def whereabouts(_):
        return [(os.getppid(), sp.__file__)]

    # A barrier makes both tasks run at once.
    tasks = spark.sparkContext.parallelize(range(2), 2).barrier().mapPartitions(whereabouts)
    parents, files = zip(*tasks.collect(), strict=True)
    assert len({*parents, os.getpid()}) == 3
    assert set(files) == {sp.__file__}


@pytest.mark.parametrize("options", [{"sensitivity": 5}, {"method": DETECTOR}], ids=str)
def test_batch_changes_equal_the_local_ones(spark, fleet, options):
    options = TABLE | options | {"missing": "skip"}
    untimed = fleet.head(9).with_columns(fleet["seen at"].clear(9))
    found = sp.spark.detect(to_spark(spark, pl.concat([fleet, untimed])), **options)
    assert_same(found, sp.detect(fleet, **options).changes)


LABELS = {
    # New York's clocks skipped the hour in which this one changes.
    "naive": pl.lit(datetime.datetime(2024, 3, 10, 0, 50, 0, 1)) + pl.duration(minutes="row"),
    "zoned": pl.lit(START) + pl.duration(minutes=pl.col("row") + 70),
    "date": (pl.col("row") - 150).cast(pl.Date),
    "nanoseconds": pl.col("row") + 2**60 + 1,
    "float": (pl.col("row") / 7 - 20).cast(pl.Float32),
}


@pytest.fixture(scope="module")
def step():
    return pl.DataFrame({"row": range(200), "x": np.repeat([False, True], 100)})


@pytest.mark.parametrize("kind", LABELS)
def test_times_come_back_as_they_were(spark, step, kind):
    table = step.select("x", t=LABELS[kind])
    found = sp.spark.detect(to_spark(spark, table), time="t")
    assert_same(found, sp.detect(table, time="t").changes)


def test_keys_come_back_as_they_were(spark, step, tmp_path):
    keys = {kind: LABELS[kind].get(100) for kind in ("naive", "zoned", "date")}
    keys |= {"flag": True, "bytes": pl.lit(b"\xff"), "decimal": pl.lit(3).cast(pl.Decimal(30, 0))}
    table = pl.concat([step.with_columns(**keys), step], how="diagonal")
    options, detector = {"time": "row", "by": list(keys)}, sp.SMDL(window=20)
    expected = sp.detect(table, method=detector, **options).changes
    assert_same(sp.spark.detect(to_spark(spark, table), method=detector, **options), expected)
    stream = Stream(spark, tmp_path)
    stream.add(table)
    assert_same(stream.run(detector, **options, shards=2), expected)


def test_a_bad_row_is_named_by_key_and_time(spark, step):
    table = step.cast(pl.Int64).with_columns(pl.col("row").replace(5, None), k=pl.lit("a"))
    with pytest.raises(PythonException, match="for k='a', a row has no 'row'"):
        sp.spark.detect(to_spark(spark, table), time="row", by="k").collect()


def test_shards_that_are_stopped_and_restarted_equal_an_unbroken_local_run(spark, fleet, tmp_path):
    options = TABLE | {"missing": "skip"}
    stream, local = Stream(spark, tmp_path), sp.Monitor(DETECTOR, **options)
    # The stop comes after the second step of each key, and before that has settled.
    stop = 275 * len(KEYS)
    stream.add(fleet[:stop])
    before = local.update(fleet[:stop]).changes
    assert_same(stream.run(DETECTOR, **options, shards=3), before)

    stream.add(fleet[stop:])
    after = local.update(fleet[stop:]).changes
    assert after["index"].max() < 275
    assert_same(stream.run(DETECTOR, **options, shards=3), pl.concat([before, after]))


def test_idle_keys_are_ended_whatever_a_wrong_clock_says(spark, fleet, tmp_path):
    options, idle = TABLE | {"missing": "skip"}, 60 * MINUTE
    last = fleet.tail(1).with_columns(pl.col("seen at") + 2 * idle)
    wrong = fleet.head(1).with_columns(pl.col("seen at").dt.offset_by("200y"))
    # Its time is far behind the watermark, and Spark must not drop it for that.
    slow = fleet.filter(pl.col("host.name") == "").with_columns(
        pl.col("seen at").dt.offset_by("-1y"), pl.lit("slow").alias("host.name")
    )
    stream, local = Stream(spark, tmp_path), sp.Monitor(DETECTOR, **options)
    stream.add(pl.concat([fleet[:900], wrong]), fleet[900:], pl.concat([slow, last]))
    settled = local.update(pl.concat([fleet, last])).changes
    ended, alone = local.expire(idle).changes, local.clone().update(slow).changes
    assert len(ended) == len(KEYS) - 1
    assert_same(stream.run(DETECTOR, **options, idle=idle), pl.concat([settled, ended, alone]))


@pytest.mark.skipif(
    tuple(map(int, pyspark.__version__.split(".")[:2])) < (4, 3), reason="Spark 4.3 wrote it"
)
@pytest.mark.parametrize("name", released.QUERIES)
def test_a_checkpoint_of_version_01_carries_on(spark, tmp_path, name):
    shutil.copytree(Path(__file__).parents[1] / "fixtures/v1/spark" / name, tmp_path / name)
    local, options = sp.Monitor(released.DETECTOR, **released.TABLE), released.QUERIES[name]
    first, rest = (rows := released.rows(3))[: released.BATCH_ROWS], rows[released.BATCH_ROWS :]
    assert local.update(first).changes.is_empty()
    changes = local.update(rest).changes
    if options:
        changes = pl.concat([changes, local.expire(**options).changes])
    expected = sorted(changes.select("host", "index", "detected_at", "score").rows())
    assert len(expected) == (3 if options else 2)
    runs = [released.run_once(spark, tmp_path / name, **options) for _ in range(2)]
    assert sorted(runs[0] + runs[1]) == expected


@pytest.mark.skipif(
    tuple(map(int, pyspark.__version__.split(".")[:2])) < (4, 3), reason="Spark 4.3 wrote it"
)
def test_a_checkpoint_of_auto_from_version_02_carries_on(spark, tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "fixtures/v1/auto/spark", tmp_path / "spark")
    assert released_auto.run_once(spark, tmp_path / "spark") == released_auto.LATER


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time": "stamp"}, "did you mean 'timestamp'"),
        ({"time": None}, "time must name"),
        ({"time": "text"}, "'text' is string; cast it"),
        ({"by": "real"}, "key 'real' is double"),
        ({"by": "Score"}, "rename the key"),
        ({"by": "value"}, "different columns"),
        ({"columns": "text"}, "cast it to numbers"),
        ({"columns": None, "time": "real", "by": "value"}, "holds numbers"),
        ({"columns": None, "detector": sp.ADWIN()}, "reads one column"),
        ({"detector": "smdl"}, "must be a detector"),
        ({"missing": "fill"}, "missing must be"),
        ({"late": "keep"}, "late must be"),
        ({"shards": 4}, "needs by"),
        ({"shards": 0, "by": "text"}, "must be from 1"),
        ({"idle": 60}, "must be a timedelta"),
        ({"idle": -MINUTE}, "must be positive"),
        ({"idle": MINUTE, "time": "real"}, "needs timestamps"),
    ],
)
def test_bad_options_are_refused_on_the_driver(spark, options, words):
    rate = spark.readStream.format("rate").load()
    stream = rate.selectExpr("*", "'a' as text", "1d as real", "'b' as Score")
    defaults = {"detector": DETECTOR, "time": "timestamp", "columns": "value"}
    with pytest.raises(sp.ShiftpointError, match=words):
        sp.spark.monitor(stream, **defaults | options)


def test_the_wrong_kind_of_frame_is_sent_to_the_right_function(spark, step):
    with pytest.raises(sp.DataError, match=r"spark\.monitor"):
        sp.spark.detect(spark.readStream.format("rate").load(), time="timestamp")
    with pytest.raises(sp.DataError, match=r"spark\.detect"):
        sp.spark.monitor(to_spark(spark, step), DETECTOR, time="row")
    with pytest.raises(sp.DataError, match=r"polars DataFrame.*sp\.detect"):
        sp.spark.detect(step, time="row")
