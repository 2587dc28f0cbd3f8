import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import shiftpoint as sp
from shiftpoint.intervals import bursts, volatility
from tests.reference import intervals as slow

both = pytest.mark.parametrize("function", [bursts, volatility])


def events(means=(30, 3, 30, 0.5, 30), each=60, seed=0):
    return np.random.default_rng(seed).exponential(np.repeat(means, each)).cumsum()


def levels_of(found, intervals):
    levels = np.zeros(intervals, int)
    for level, first, last in found.select("level", "first", "last").rows():
        assert (levels[first:last] == level - 1).all()
        levels[first:last] = level
    return levels


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(("buffer", "reservoir", "seed"), [(32, 32, 0), (2, 3, 1), (10, 45, 2**62)])
def test_volatility_matches_the_reference(buffer, reservoir, seed, tied):
    times = events().round() if tied else events()
    found = volatility(times, buffer=buffer, reservoir=reservoir, tolerance=0.4, seed=seed)
    expected = np.array(slow.volatility(times, buffer, reservoir, seed))
    np.testing.assert_allclose(found["volatility"], expected, rtol=1e-9)
    np.testing.assert_array_equal(found["alarm"], np.abs(expected - 1) > 0.4)
    np.testing.assert_array_equal(found["time"], times[found["index"]])


def test_default_alarms_are_rare_until_the_pace_changes():
    assert volatility(events([1], 100_000))["alarm"].mean() < 0.003
    for means in (1, 8), (8, 1):
        assert 300 <= volatility(events(means, 300)).filter("alarm")["index"][0] < 340


def test_rounding_of_even_times_is_no_volatility():
    assert (volatility(1.7e9 + 0.1 * np.arange(500))["volatility"][63:] == 1).all()


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(("ratio", "penalty"), [(2, 1), (1.3, 0.2), (5, 2), (2, 0.01)])
@pytest.mark.parametrize("seed", range(3))
def test_bursts_match_the_reference(seed, ratio, penalty, tied):
    times = events(seed=seed).round() if tied else events(seed=seed)
    found = bursts(times, ratio=ratio, penalty=penalty)
    assert len(found)
    expected = slow.burst_levels(times, ratio, penalty)
    np.testing.assert_array_equal(levels_of(found, len(times) - 1), expected)


def test_a_coarse_clock_makes_no_bursts():
    assert bursts(events([0.02], 5000).round()).is_empty()


def test_a_pile_of_ties_is_a_burst():
    found = bursts([*range(100), *[100] * 40, *range(101, 200)])
    assert found["level"].max() > 3
    assert set(found["start"]) == {100}


def test_coal_mine_explosions_slow_down_around_1890(real_data):
    dates = pl.read_csv(real_data("coal_dates.csv"))[:, -1]
    ((level, _, _, start, end),) = bursts(dates).rows()
    assert (level, int(start), int(end)) == (1, 1851, 1887)
    np.testing.assert_array_equal(levels_of(bursts(dates), 190), slow.burst_levels(dates, 2, 1))
    table = volatility(dates)
    np.testing.assert_allclose(table["volatility"], slow.volatility(dates, 32, 32, 0), rtol=1e-9)
    assert int(table.filter("alarm")["time"][0]) == 1922


SECONDS = events().round().astype(int)
STAMPS = np.datetime64("2024-03-01T00:00:00") + SECONDS
TIMES = {
    "list": SECONDS.tolist(),
    "big-endian": SECONDS.astype(">i4"),
    "column": SECONDS[:, None],
    "huge": SECONDS * 2.0**1000,
    "tiny": SECONDS * 2.0**-1060,
    "epoch nanoseconds": SECONDS + 1_700_000_000 * 10**9,
    "datetime64": STAMPS,
    "days": np.datetime64("2024-03-01") + SECONDS,
    "timedelta64": STAMPS - STAMPS[0],
    "datetimes": STAMPS.tolist(),
    "dates": [datetime.date(2000, 1, 1) + datetime.timedelta(int(day)) for day in SECONDS],
    "polars": pl.Series(STAMPS.astype("M8[ns]")),
    "polars frame": pl.DataFrame({"at": SECONDS}),
    "pandas": pd.Series(STAMPS).dt.tz_localize("Asia/Tokyo"),
    "pandas index": pd.DatetimeIndex(STAMPS),
    "arrow": pa.array(STAMPS),
}


@pytest.mark.parametrize("times", TIMES.values(), ids=TIMES)
def test_any_container_and_unit_gives_the_same_answer(times):
    assert bursts(times)[:, :3].equals(bursts(SECONDS)[:, :3])
    np.testing.assert_allclose(volatility(times)["volatility"], volatility(SECONDS)["volatility"])


def test_times_come_back_in_their_own_type():
    found = bursts(TIMES["pandas"])
    assert found["start"].dtype.time_zone == "Asia/Tokyo"
    assert found["end"][0] == TIMES["pandas"][found["last"][0]]


@pytest.mark.parametrize("times", [[], [5], [5, 6], [5] * 100, pl.Series(dtype=pl.Date)])
def test_few_or_equal_times_give_nothing(times):
    assert bursts(times).is_empty()
    assert len(volatility(times)) == max(len(times) - 1, 0)
    assert not volatility(times)["alarm"].any()


@both
@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([1, 3, 2], "row 2.*sort"),
        (pl.Series("at", [1, None, 2]), "row 1, column 'at' is null"),
        ([1, np.inf], "row 1.*infinite"),
        (np.array(["2020", "NaT"], "M8[s]"), "row 1.*null"),
        (["2020-01-01"], "text"),
        ([datetime.date(2020, 1, 1), "soon"], "mixed"),
        (np.ones((3, 2)), "one column"),
        ([[1, [2]], 3], "column"),
        (7, "array"),
    ],
)
def test_bad_times_are_named(function, times, message):
    with pytest.raises(sp.DataError, match=message):
        function(times)


@pytest.mark.parametrize(
    ("function", "option"),
    [(volatility, name) for name in ("buffer", "reservoir", "tolerance", "seed")]
    + [(bursts, "ratio"), (bursts, "penalty")],
)
@pytest.mark.parametrize("value", [-1, np.nan, 10**400, "2"], ids=lambda value: str(value)[:5])
def test_bad_options_are_named(function, option, value):
    with pytest.raises(sp.OptionError, match=option):
        function(events(), **{option: value})
