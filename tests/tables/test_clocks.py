"""Wrong clocks and real jumps in time."""

import datetime
import zlib

import msgpack
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import shiftpoint as sp
from tests.helpers import assert_same

DETECTOR = sp.SMDL(window=10, false_alarm_interval=1e9)
START, YEAR_2100 = 1_700_000_000, 4_102_444_800
TYPES = [pl.Int64, pl.Float64, pl.Datetime("ms", "Europe/Paris")]


def rows(start, stop, hosts="a", shift=0):
    """A row a second for each host, with a step every 100."""
    second = np.repeat(np.arange(start, stop), len(hosts))
    cpu = second * 7919 % 13 + 100.0 * (second // 100 % 2)
    names = np.tile(list(hosts), stop - start)
    return pl.DataFrame({"ts": START + shift + second, "host": names, "cpu": cpu})


def wrong(*times, host="a"):
    return pl.DataFrame({"ts": times, "host": host, "cpu": 1e6})


def monitor(**options):
    return sp.Monitor(DETECTOR, **{"time": "ts", "by": "host", "late": "drop"} | options)


def run(keyed, *batches):
    """With a restart after each batch."""
    results = []
    for batch in batches:
        results.append(keyed.update(batch))
        keyed = sp.from_bytes(keyed.to_bytes())
    return sp.Result.concat([*results, keyed.flush()]), keyed


@pytest.mark.parametrize("dtype", TYPES, ids=str)
@pytest.mark.parametrize("ahead", [30, 3600, YEAR_2100 - START])
@pytest.mark.parametrize("at", [1, 2, 95, 150])
def test_one_wrong_clock_costs_its_own_row(dtype, ahead, at):
    parts = rows(0, at), wrong(START + at + ahead), rows(at, 400)
    parts = [part.cast({"ts": dtype}) for part in parts]
    clean, _ = run(monitor(), parts[0], parts[2])
    assert clean.points.tolist() == [100, 200, 300]
    for batches in parts, [pl.concat(parts)]:
        found, keyed = run(monitor(), *batches)
        assert_same(found, clean)
        assert keyed.late_rows == 1


@pytest.mark.parametrize(
    ("at", "times"),
    [
        (0, [YEAR_2100]),
        (50, [YEAR_2100] * 2),
        (50, range(YEAR_2100, YEAR_2100 + 30)),
        (50, [YEAR_2100, 2 * YEAR_2100, 4 * YEAR_2100]),
        (50, [2 * YEAR_2100, YEAR_2100]),
    ],
    ids=["first row", "twice", "for a while", "rising", "falling"],
)
def test_a_clock_that_was_followed_comes_back(at, times):
    found, keyed = run(monitor(), rows(0, at), wrong(*times), rows(at, 400))
    assert (found.changes["time"] - START).tail(2).to_list() == [200, 300]
    assert 0 < keyed.late_rows <= len(times) + 1


def test_a_real_jump_is_followed_and_costs_nothing():
    later = rows(150, 400, shift=10**9)
    found, keyed = run(monitor(late="raise"), rows(0, 150), later[:1], later[1:])
    assert (found.points.tolist(), keyed.late_rows) == ([100, 200, 300], 0)


def test_rows_that_are_sent_again_or_filled_in_stay_late():
    later = rows(150, 400, shift=10**6)
    again = later[:100], rows(0, 150), rows(150, 200), later[:99]
    found, keyed = run(monitor(), rows(0, 150), *again, later[100:])
    assert (found.points.tolist(), keyed.late_rows) == ([100, 200, 300], 299)


def test_raise_refuses_a_wrong_clock_only_while_it_can_be_taken_out():
    keyed = monitor(late="raise")
    keyed.update(rows(0, 50))
    with pytest.raises(sp.DataError, match="row 1, column 'ts' is late"):
        keyed.update(pl.concat([wrong(YEAR_2100), rows(50, 400)]))
    found, keyed = run(keyed, wrong(YEAR_2100), rows(50, 400))
    assert (found.points.tolist(), keyed.late_rows) == ([100, 200, 300], 1)


@settings(max_examples=60)
@given(
    cuts=st.lists(st.integers(0, 900), max_size=20),
    by=st.sampled_from([None, "host"]),
    seed=st.integers(0, 999),
)
def test_batching_changes_nothing_whatever_the_clocks_do(cuts, by, seed):
    random, frame = np.random.default_rng(seed), rows(0, 300, "abc")
    jumps, slips = (10**4 * (random.random(900) < share) for share in (0.05, 0.05))
    times = frame["ts"] + jumps.cumsum() + slips * random.integers(-99, 99, 900)
    frame = frame.with_columns(
        times.scatter(np.unique(random.integers(900, size=30)), None),
        frame["cpu"].scatter(np.unique(random.integers(900, size=30)), None),
    )
    edges = [0, *sorted(cuts), 900]
    options = {"by": by, "missing": "skip", "columns": "cpu"}
    found, keyed = run(
        monitor(**options), *(frame[slice(*edges[at : at + 2])] for at in range(len(cuts) + 1))
    )
    whole, unbroken = run(monitor(**options), frame)
    assert_same(found, whole)
    assert (keyed.late_rows, keyed.skipped_rows) == (unbroken.late_rows, unbroken.skipped_rows)
    assert len(found.scores) == (0 if by else 900 - keyed.late_rows)


def test_uneven_times_in_order_lose_no_row():
    steps = np.random.default_rng(0).pareto(0.3, 400).clip(0, 1e9).astype(int)
    frame = rows(0, 400).with_columns(ts=steps.cumsum())
    found, _ = run(monitor(by=None, columns="cpu"), *frame.iter_slices(1))
    assert_same(found, sp.detect(frame, method=DETECTOR, time="ts"))


def test_a_key_that_version_01_left_blind_recovers():
    keyed = monitor()
    keyed.update(pl.concat([rows(0, 50), wrong(YEAR_2100, YEAR_2100)]))
    state = keyed.to_bytes()
    body = msgpack.unpackb(state[10:-4])
    del body["monitor"]["keys"][0]["timing"]
    old = state[:10] + msgpack.packb(body)
    found, keyed = run(sp.from_bytes(old + zlib.crc32(old).to_bytes(4, "little")), rows(50, 400))
    assert (found.changes["time"] - START).tail(2).to_list() == [200, 300]
    assert keyed.late_rows == 2


def expiring(batches, idle=60):
    keyed, found = monitor(), []
    for batch in batches:
        found += [keyed.update(batch).changes, keyed.expire(idle).changes]
    return pl.concat(found).filter(pl.col("host") != "x"), keyed


@pytest.mark.parametrize(
    "extra",
    [
        lambda t: wrong(YEAR_2100, host="x")[: int(t == 0)],
        lambda t: wrong(YEAR_2100, host="x")[: int(t == 150)],
        lambda t: wrong(YEAR_2100, host="a")[: int(t == 150)],
        lambda t: rows(t, t + 10, "x", shift=10**9),
        lambda t: rows(t, t + 10, "x", shift=-(10**9)),
    ],
    ids=["first", "new key", "known key", "always ahead", "always behind"],
)
def test_a_wrong_clock_expires_no_other_key(extra):
    clean, _ = expiring(rows(t, t + 10, "ab") for t in range(0, 400, 10))
    found, _ = expiring(pl.concat([rows(t, t + 10, "ab"), extra(t)]) for t in range(0, 400, 10))
    assert len(clean) == 6
    assert_frame_equal(found, clean)


def test_a_clock_that_the_next_rows_contradict_expires_nothing_however_near():
    batch = pl.concat([rows(0, 150, "ab"), wrong(START + 300, host="x"), rows(150, 155, "ab")])
    assert expiring([batch])[1].key_count == 3


def test_a_key_from_the_future_expires_too():
    batches = [wrong(YEAR_2100, host="x"), *rows(0, 200).iter_slices(10)]
    assert expiring(batches)[1].key_count == 1


@pytest.mark.parametrize("survivor", ["a", "z"])
def test_expiry_follows_a_real_jump(survivor):
    before, after = rows(0, 100, "abc"), rows(100, 170, survivor, shift=10**9)
    assert expiring([pl.concat([before, after])])[1].key_count == 1
    assert expiring([before, *after.iter_slices(5)])[1].key_count == 1


def test_a_span_of_days_suits_dates():
    keyed = monitor()
    keyed.update(
        pl.concat([rows(0, 5), rows(0, 9, "b")]).with_columns((pl.col("ts") - START).cast(pl.Date))
    )
    for days, left in (4.5, 2), (3.5, 1):
        keyed.expire(datetime.timedelta(days=days))
        assert keyed.key_count == left
