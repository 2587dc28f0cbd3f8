import copy
import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import shiftpoint as sp
from tests.cases import CASES
from tests.helpers import assert_same

DETECTOR = sp.SMDL(window=10, false_alarm_interval=300)


def fleet(rows=3000, keys=5, seed=0, gaps=0.0):
    random = np.random.default_rng(seed)
    cpu = random.normal(8 * (np.arange(rows) // 400 % 2))
    cpu[random.random(rows) < gaps] = np.nan
    hosts = [f"host-{key}" * (1 + key % 5) for key in random.integers(keys, size=rows)]
    return pl.DataFrame({"ts": np.arange(rows) // 2, "host": hosts, "cpu": cpu})


def run(monitor, *batches):
    return sp.Result.concat([*map(monitor.update, batches), monitor.flush()])


def pieces(frame, cuts):
    edges = [0, *sorted(cuts), len(frame)]
    return [frame[start:end] for start, end in zip(edges, edges[1:], strict=False)]  # noqa: RUF007


def alone(detector, frame):
    """Each key through a detector of its own, with gaps and times looked after by hand."""
    parts = []
    for (host,), rows in frame.group_by("host"):
        kept = np.flatnonzero(np.isfinite(rows["cpu"].to_numpy()))
        stream = detector.clone()
        changes = sp.Result.concat([stream.update(rows["cpu"][kept]), stream.flush()]).changes
        index, settled = (kept[changes[name].to_numpy()] for name in ("index", "detected_at"))
        labels = {"time": rows["ts"][index], "host": pl.lit(host)}
        parts.append(changes.with_columns(index=index, detected_at=settled, **labels))
    return pl.concat(parts).sort("host", "index")


@settings(max_examples=60)
@given(
    detector=st.sampled_from(
        [
            DETECTOR,
            sp.MCD(DETECTOR, window=40),
            sp.MCD(sp.SMDL(window=5, threshold=-0.3, peaks="runs")),
        ]
    ),
    cuts=st.lists(st.integers(0, 3000), max_size=30),
    keys=st.integers(1, 12),
    gaps=st.sampled_from([0, 0.02, 0.6]),
    seed=st.integers(0, 99),
)
def test_each_key_is_as_if_alone(detector, cuts, keys, gaps, seed):
    frame, results = fleet(keys=keys, gaps=gaps, seed=seed), []
    options = {"time": "ts", "by": "host", "missing": "skip"}
    monitor = sp.Monitor(detector, **options)
    for piece in pieces(frame, cuts):
        results.append(monitor.update(piece))
        monitor = sp.from_bytes(monitor.to_bytes()) if seed % 2 else monitor
    found = sp.Result.concat([*results, monitor.flush()])
    assert monitor.skipped_rows == frame["cpu"].is_nan().sum()
    assert_same(found, run(monitor.clone(), frame))
    assert_frame_equal(
        found.changes.sort("host", "index"), alone(detector, frame), check_exact=True
    )
    for table in frame, frame.lazy():
        whole = sp.detect(table, method=detector, **options)
        assert_frame_equal(whole.changes, alone(detector, frame), check_exact=True)


@pytest.mark.parametrize(
    "name", [n for n, c in CASES.items() if isinstance(c.detector, sp.Detector)]
)
def test_it_runs_any_detector(name):
    case = CASES[name]
    rows = case.series()
    twice = pl.DataFrame(np.repeat(rows, 2, axis=0))
    frame = twice.with_columns(key=pl.int_range(pl.len()) % 2, ts=pl.int_range(pl.len()) // 2)
    found = run(sp.Monitor(case.detector, by="key", time="ts"), *frame.iter_slices(97)).changes
    expected = case.run(rows).changes
    assert_frame_equal(found.filter(key=1).select(expected.columns), expected, check_exact=True)
    assert found["time"].equals(found["index"])


def test_threads_change_nothing():
    frame = fleet(200_000, keys=300)
    one, four = (run(sp.Monitor(DETECTOR, by="host", time="ts", threads=n), frame) for n in (1, 4))
    assert len(one.points) > 300
    assert_same(one, four)


@given(cuts=st.lists(st.integers(0, 900), max_size=9), gaps=st.sampled_from([0, 0.3]))
def test_without_keys_there_is_a_score_for_each_row(cuts, gaps):
    frame, options = fleet(900, gaps=gaps), {"time": "ts", "missing": "skip"}
    found = run(sp.Monitor(DETECTOR, **options), *pieces(frame, cuts))
    assert_same(found, sp.detect(frame, method=DETECTOR, **options))


def stepping(**labels):
    """Two keys, of which the second steps at its row 40."""
    columns = {name: pl.concat([pair] * 80) for name, pair in labels.items()}
    return pl.DataFrame(columns | {"cpu": [0, 0] * 40 + [0, 1] * 40})


@pytest.mark.parametrize(
    "pair",
    [
        pl.Series(["a", None]),
        pl.Series([None, ""]),
        pl.Series(["\0", "ÿ\0" * 30]),
        pl.Series(["a", "b"], dtype=pl.Categorical),
        pl.Series(["b", "a"], dtype=pl.Enum(["a", "b"])),
        pl.Series([1, -2], dtype=pl.Int8),
        pl.Series([0, None]),
        pl.Series([0, 2**64 - 2], dtype=pl.UInt64),
        pl.Series([False, True]),
        pl.Series([datetime.date(2020, 1, 1), datetime.date(1960, 1, 1)]),
    ],
    ids=lambda pair: str(pair.dtype),
)
def test_keys_come_back_as_they_went_in(pair):
    for by in ["a"], ["a", "b", "c"]:
        frame, monitor = stepping(**dict.fromkeys(by, pair)), sp.Monitor(DETECTOR, by=by)
        monitor.update(frame[:50])
        found = run(pickle.loads(pickle.dumps(monitor)), frame[50:]).changes
        assert_frame_equal(found.select(by), frame.select(by)[1])


def test_the_parts_of_a_key_do_not_run_together():
    monitor = sp.Monitor(DETECTOR, by=["a", "b"])
    monitor.update(stepping(a=pl.Series(["x", "xy"]), b=pl.Series(["yz", "z"])))
    assert monitor.key_count == 2


@pytest.mark.parametrize(
    "dtype",
    [
        pl.Datetime("ns", "Asia/Tokyo"),
        pl.Datetime("ms"),
        pl.Date,
        pl.Duration,
        pl.Int16,
        pl.Float32,
    ],
    ids=str,
)
def test_times_keep_their_type(dtype):
    frame = stepping(host=pl.Series(["a", "b"])).with_columns(
        ts=(pl.int_range(160) - 99).cast(dtype)
    )
    monitor = sp.Monitor(DETECTOR, by="host", time="ts")
    empty = monitor.update(frame[:0])
    monitor.update(frame[:90])
    found = run(copy.deepcopy(monitor), frame[90:]).changes
    assert found["time"].equals(frame["ts"][81:82], check_dtypes=True)
    assert found.schema == empty.changes.schema


def test_pandas_and_arrow_agree_with_polars():
    frame = fleet().with_columns(pl.col("ts").cast(pl.Datetime("us", "Europe/Paris")))
    expected = run(sp.Monitor(DETECTOR, by="host", time="ts"), frame)
    pandas = frame.to_pandas()
    for table in frame.to_arrow(), pandas, pandas.set_index("ts"), pandas.astype({"host": object}):
        assert_same(run(sp.Monitor(DETECTOR, by="host", time="ts"), table), expected)


def test_a_later_batch_may_change_type_only_without_loss():
    frame = fleet().with_columns(pl.col("ts").cast(pl.Datetime("ms")))
    monitor = sp.Monitor(DETECTOR, by="host", time="ts")
    monitor.update(frame[:100])
    finer = frame.cast({"ts": pl.Datetime("us"), "host": pl.Categorical})
    monitor.update(finer[100:200].select(reversed(frame.columns)))
    assert monitor.key_count == 5
    for wrong in (
        pl.col("ts") + pl.duration(microseconds=1),
        pl.col("ts").dt.replace_time_zone("UTC"),
    ):
        with pytest.raises(sp.DataError, match="first batch"):
            monitor.update(finer[200:].with_columns(wrong))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("cpu", None, "row 700, column 'cpu' is NaN or null"),
        ("ts", None, "row 700, column 'ts' has no time"),
        ("ts", 3, "row 700, column 'ts' is late: 3 precedes a row of key 'host-"),
        ("host", "one too many", "row 700 would make more keys than max_keys=6"),
    ],
)
def test_a_refused_batch_changes_no_key(column, value, message):
    frame, monitor = fleet(), sp.Monitor(DETECTOR, by="host", time="ts", max_keys=6)
    monitor.update(frame[:1000])
    state, spoiled = monitor.to_bytes(), frame[1000:]
    spoiled[3, "host"], spoiled[700, column] = "new", value
    with pytest.raises(sp.DataError, match=message):
        monitor.update(spoiled)
    assert monitor.to_bytes() == state


def test_late_rows_can_be_dropped_and_counted():
    frame = fleet()
    late = pl.concat([frame[:900], frame[100:130], frame[900:2000], frame[5:9], frame[2000:]])
    monitor = sp.Monitor(DETECTOR, by="host", time="ts", late="drop")
    assert_same(run(monitor, late[:900], late[900:]), run(monitor.clone(), frame))
    assert (monitor.late_rows, monitor.rows_seen) == (34, 3034)


@pytest.mark.parametrize(
    ("dtype", "unit"),
    [(None, 1), (pl.Int64, 1), (pl.Float64, 1), (pl.Date, datetime.timedelta(days=1))],
)
def test_idle_keys_expire_with_their_last_changes(dtype, unit):
    frame = pl.DataFrame({"host": ["a"] * 52 + ["b"] * 30, "cpu": [0] * 40 + [1] * 42})
    if dtype:
        frame = frame.with_columns(ts=(pl.int_range(82) - 70).cast(dtype))
    monitor = sp.Monitor(DETECTOR, by="host", time=dtype and "ts")
    assert len(monitor.update(frame).points) == 0
    assert (len(monitor.expire(30 * unit).points), monitor.key_count) == (0, 2)
    assert monitor.expire(29 * unit).changes.select("host", "index").rows() == [("a", 40)]
    assert monitor.key_count == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "score"}, "rename the key"),
        ({"late": "drop"}, "needs a time"),
        ({"max_keys": 0}, "max_keys must be"),
        ({"missing": "fill"}, "one of"),
    ],
)
def test_wrong_options_are_refused_at_once(options, message):
    with pytest.raises(sp.OptionError, match=message):
        sp.Monitor(DETECTOR, **options)


def test_flush_ends_it_until_reset(tmp_path):
    monitor = sp.Monitor(DETECTOR, columns="cpu", by="host")
    first = run(monitor, fleet())
    monitor.save(tmp_path / "state")
    with pytest.raises(sp.StateError, match="reset"):
        sp.load(tmp_path / "state").update(fleet())
    monitor.reset()
    assert_same(run(monitor, fleet()), first)
    assert repr(monitor) == f"Monitor({DETECTOR}, columns=['cpu'], by=['host'])"


def test_a_parquet_file_is_streamed(tmp_path):
    frame, path = fleet(), tmp_path / "fleet[1].parquet"
    frame.write_parquet(path, row_group_size=500)
    found = sp.detect(path, method=DETECTOR, by="host", time="ts")
    assert_frame_equal(found.changes, alone(DETECTOR, frame))
    with pytest.warns(UserWarning, match="left out 'host'"):
        assert_same(sp.detect(str(path), time="ts"), sp.detect(frame, time="ts"))
    with pytest.raises(sp.ShiftpointError, match="No such file"):
        sp.detect(tmp_path / "absent.parquet")


def test_a_pandas_index_in_an_arrow_table_is_not_watched():
    table = pa.Table.from_pandas(fleet().to_pandas().drop(7))
    assert sp.detect(table, time="ts").segments["column"].max() == 0


def test_whole_keys_may_come_as_floats_with_gaps():
    monitor = sp.Monitor(DETECTOR, by="id")
    for ids in [1], [np.nan, 1]:
        monitor.update(pd.DataFrame({"id": ids, "cpu": 0}))
    assert monitor.key_count == 2


def test_an_error_survives_a_polars_function():
    scores = pl.col("x").map_batches(lambda x: pl.Series(sp.detect(x).scores), pl.Float64)
    with pytest.raises(sp.DataError, match="row 1, column"):
        pl.DataFrame({"x": [1.0, None]}).select(scores)


def test_a_streamed_file_is_read_to_its_end(tmp_path):
    """polars before 1.37.1 stopped early, with no error."""
    rows, path = 3_000_000, tmp_path / "long.parquet"
    pl.select(cpu=pl.int_range(rows) // 100_000 % 2).write_parquet(path, row_group_size=100_000)
    assert sp.detect(path, method=DETECTOR).points.tolist() == list(range(100_000, rows, 100_000))


def test_a_large_monitor_is_saved_in_parts_that_join_up(tmp_path):
    frame, path = fleet(60_000, keys=2500), tmp_path / "state"
    monitor = sp.Monitor(DETECTOR, by="host", time="ts", threads=3)
    monitor.update(frame[:50_000])
    monitor.save(path)
    assert path.read_bytes() == monitor.to_bytes()
    assert_same(run(sp.load(path), frame[50_000:]), run(monitor, frame[50_000:]))
