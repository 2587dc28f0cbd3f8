"""The functions that Spark calls, called without it. tests/spark has those that need a JVM."""

import datetime
import functools

import numpy as np
import pandas as pd
import polars as pl
import pytest

import shiftpoint as sp
from shiftpoint.spark._carriers import Carrier
from shiftpoint.spark._follower import Follower
from shiftpoint.spark._groups import search_group
from shiftpoint.spark._plan import Plan

DETECTOR = sp.SMDL(window=10, false_alarm_interval=1e9)
START, NOW, IDLE = 1_700_000_000, 1_800_000_000, datetime.timedelta(seconds=60)
TIME = Carrier("ts", "timestamp", "bigint", local_type=pl.Datetime("us", "UTC"))
PLAN = Plan(("cpu",), TIME, (Carrier("host", "string", "string"),), skip_missing=False)
either_way = pytest.mark.parametrize("shards", [None, 2])


def rows(start, stop, hosts="abc", shift=0, per_second=1):
    """As an executor gets them, with a step every 100 seconds."""
    second = np.repeat(np.arange(start, stop), len(hosts) * per_second)
    noise = np.random.default_rng(start).normal(size=len(second))
    columns = {"time": (START + shift + second) * 10**6, "value0": noise + 50 * (second // 100 % 2)}
    return pd.DataFrame(columns | {"key0": np.resize(list(hosts), len(second))})


class State:
    """What the function uses of a GroupState."""

    def __init__(self, query):
        self.query, self.get, self.timeout, self.hasTimedOut = query, None, None, False

    exists = property(lambda self: self.get is not None)

    def update(self, value):
        self.get = value

    def remove(self):
        self.get = self.timeout = None

    def setTimeoutTimestamp(self, time):  # noqa: N802
        assert time >= max(self.query.watermark, 1)
        self.timeout = time

    def getCurrentWatermarkMs(self):  # noqa: N802
        return self.query.watermark

    def getCurrentProcessingTimeMs(self):  # noqa: N802
        return 1000 * NOW


class Query:
    """Micro-batches as Spark runs them, with one more, of no rows, when the watermark moves."""

    def __init__(self, shards, idle=None):
        self.shards, self.idle, self.states, self.watermark = shards, idle, {}, 0
        self.found = []

    def run(self, *batches, detector=DETECTOR, late="raise"):
        follower = Follower.of(PLAN._replace(shards=self.shards), detector, late, self.idle)
        for batch in batches:
            self.call(follower, batch)
            credible = batch["time"][batch["time"] < NOW * 10**6]
            if self.idle and len(credible):
                self.watermark = max(self.watermark, credible.max() // 1000 - 60_000)
                self.call(follower, batch[:0])
        return sorted(self.found, key=lambda change: (change[-1], change[0]))

    def call(self, follower, batch):
        batch = batch.sample(frac=1, random_state=self.shards or 0)
        groups = batch["key0"].map(lambda key: ord(key) % self.shards if self.shards else key)
        calls = {key: [frame[:7], frame[7:]] for key, frame in batch.groupby(groups)}
        for key, state in self.states.items():
            if key not in calls and state.timeout is not None and state.timeout < self.watermark:
                calls[key] = []
        for key, frames in calls.items():
            state = self.states.setdefault(key, State(self))
            state.hasTimedOut = not frames
            for output in follower((key,), iter(frames), state):
                self.found += map(repr_floats, output.itertuples(index=False))

    def monitors(self):
        return [sp.from_bytes(state.get[0]) for state in self.states.values() if state.exists]


def repr_floats(change):
    return tuple(repr(part) if isinstance(part, float) else part for part in change)


def points(changes):
    return [(change[-1], change[0]) for change in changes]


@pytest.mark.parametrize("per_second", [1, 3])
def test_shards_give_the_same_changes_to_the_bit(per_second):
    batches = [rows(start, start + 70, "abcde", per_second=per_second) for start in (0, 70, 140)]
    alone, sharded = (Query(shards).run(*batches) for shards in (None, 2))
    assert sharded == alone
    assert ("e", 100 * per_second) in points(alone)


@either_way
def test_a_late_row_stops_the_stream_until_it_is_restarted_to_drop_them(shards):
    query = Query(shards)
    # Rows 80 to 88 are late the second time. Row 89 ties with the newest, which is not late.
    with pytest.raises(sp.DataError, match=r"host='a', at time 2023-11-14 22:14:40.*'ts' is late"):
        query.run(rows(0, 90, "a"), rows(80, 150, "a"))
    with pytest.raises(sp.StateError, match=r"checkpoint holds SMDL\(window=10"):
        query.run(rows(80, 150, "a"), detector=sp.SMDL(window=21))
    assert points(query.run(rows(80, 150, "a"), late="drop")) == [("a", 101)]
    assert [monitor.late_rows for monitor in query.monitors()] == [9]


def test_another_count_of_shards_is_refused():
    query = Query(2)
    query.run(rows(0, 5))
    query.shards = 3
    with pytest.raises(sp.StateError, match=r"in 2 shards, not .* in 3 shards"):
        query.run(rows(5, 9))


@either_way
@pytest.mark.parametrize("idle", [None, IDLE])
@pytest.mark.parametrize("host", "ax")
@pytest.mark.parametrize("shift", [10**7, 10**9], ids=["in the past", "in the future"])
def test_a_wrong_clock_costs_one_row(shards, idle, host, shift):
    first, *rest = rows(0, 150), rows(150, 160), rows(160, 350)
    clean = Query(shards, idle).run(first, *rest)
    spoiled = pd.concat([first, rows(150, 151, host, shift)])
    assert Query(shards, idle).run(spoiled, *rest) == clean != []


@either_way
@pytest.mark.parametrize("shift", [0, 10**6], ids=["steady", "after a jump"])
def test_idle_keys_are_ended_and_forgotten(shards, shift):
    query = Query(shards, IDLE)
    later = [rows(start, start + 70, "a", shift) for start in (112, 182)]
    assert {("b", 100), ("c", 100)} < set(points(query.run(rows(0, 112), *later)))
    assert [monitor.key_count for monitor in query.monitors()] == [1]


@either_way
def test_a_late_row_behind_the_watermark_does_not_stop_the_stream(shards):
    query = Query(shards, IDLE)
    query.run(rows(0, 150), pd.concat([rows(5, 6), rows(150, 160)]))
    assert sum(monitor.late_rows for monitor in query.monitors()) == 3


def search(frame, method=None):
    detect = functools.partial(sp.detect, method=method, time="ts", missing="skip")
    return search_group(PLAN, detect, ("a",), frame)


def test_rows_of_one_time_make_no_changes_and_their_order_does_not_matter():
    frame = rows(96, 104, "a", per_second=250)
    found = search(frame, sp.SMDL(window=50))
    assert found.equals(search(frame[::-1], sp.SMDL(window=50)))
    assert found["out0"].tolist() == [1000]


@pytest.mark.parametrize(
    ("column", "value", "method", "words"),
    [
        ("value0", np.nan, None, "at time 2023-11-14 22:13:25.*, column 'cpu' is null"),
        ("time", np.nan, None, "a row has no 'ts'"),
        ("value0", 2, sp.SMDL(model="bernoulli"), "at time 2023-11-14 22:13:25.*, column 'cpu'"),
    ],
    ids=["gap", "no time", "not a bit"],
)
def test_a_bad_row_is_named_by_key_and_time(column, value, method, words):
    frame = rows(0, 9, "a").assign(value0=0.0)
    frame[column] = frame[column].mask(frame.index == 5, value)
    with pytest.raises(sp.DataError, match=f"for host='a', {words}"):
        search(frame, method)
