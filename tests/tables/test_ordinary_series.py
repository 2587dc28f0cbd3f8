"""Generated series with cycles, bursts, few rows, uneven times, and columns that change alone."""

import datetime

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp
from tests.tables.kinds import cuts, near, rng, share

DAY = datetime.timedelta(days=1)


def timed(values, minutes):
    times = np.datetime64("2025-03-03", "us") + np.asarray(minutes) * np.timedelta64(1, "m")

    return pl.DataFrame({"time": times, "value": values})


# Cycles


def test_a_weekly_pattern_does_not_hide_a_rise():
    day = np.arange(364)
    x = np.where(day % 7 < 5, 200, 95) * np.where(day >= 210, 1.25, 1) + rng(0).normal(0, 4, 364)
    result = sp.detect(x)
    assert near(result.points, [210], 2)
    assert result.periods == [7]


def test_a_cycle_that_scales_with_the_level():
    hour = np.arange(720)
    x = (80 + 50 * np.sin(2 * np.pi * hour / 24)) * np.where(hour >= 360, 0.5, 1)
    assert near(cuts(rng(0).normal(x, 2)), [360], 2)


def test_one_event_on_a_steady_cycle():
    x = rng(0).normal(5 * np.sin(2 * np.pi * np.arange(1200) / 120), 0.5)
    x[700:715] += 12
    assert cuts(x) == [700, 715]


def test_a_period_need_not_be_whole():
    row = np.arange(2000)
    result = sp.detect(rng(0).normal(9 * np.sin(2 * np.pi * row / 37.3) + 4 * (row >= 900)))
    assert near(result.points, [900], 2)
    assert result.periods == [pytest.approx(37.3, abs=0.05)]


def test_a_year_in_monthly_rows():
    months = pl.date_range(datetime.date(2005, 1, 1), datetime.date(2019, 12, 1), "1mo", eager=True)
    sales = rng(0).normal(np.tile([0, 0, 2, 4, 6, 9, 12, 12, 6, 3, 5, 20], 15), 0.5)
    sales[100:] += 5
    result = sp.detect(pl.DataFrame({"month": months, "sales": sales}), time="month")
    assert result.points.tolist() == [100]
    assert [period.days for period in result.periods] == [365]


def test_the_day_and_the_week_follow_the_clock_through_gaps():
    frame = sp.datasets.service_latency()
    kept = frame.filter(rng(0).random(len(frame)) > 0.2, ~pl.int_range(6048).is_between(900, 1100))
    result = sp.detect(kept, time="time")
    assert result.periods == [DAY, 7 * DAY]
    delays = result.changes["time"] - frame["time"].gather([3060, 4716, 4752])
    assert delays.dt.total_minutes().abs().max() <= 15


@pytest.mark.parametrize("row", [1400, 1700, 2000])
def test_a_week_that_repeats_only_a_few_times_does_not_take_in_a_step(row):
    minutes = 15 * np.arange(2500)
    x = rng(row).normal(4 * np.sin(2 * np.pi * minutes / 1440) * (minutes // 1440 % 7 < 5), 2)
    x[row:] += 12
    assert near(cuts(timed(x, minutes), time="time"), [row], 2)


def test_a_period_can_be_given_or_refused():
    row = np.arange(600)
    x = rng(0).normal(6 * np.sin(2 * np.pi * row / 50))
    assert sp.detect(x, period=50).periods == [50]
    assert sp.detect(x, period=None).periods == []
    # One that does not shorten the description is not used.
    assert sp.detect(x, period=31).periods == []
    assert sp.detect(timed(x, 60 * row), time="time", period=DAY * 50 / 24).periods == [
        DAY * 50 / 24
    ]
    with pytest.raises(sp.ShiftpointError, match="time"):
        sp.detect(x, period=DAY)


# Bursts


def test_a_step_under_frequent_spikes():
    x = rng(0).normal(np.repeat([40.0, 100.0], 100), 4)
    x[3::7] += 500
    result = sp.detect(x, period=None)
    assert near(result.points, [100], 2)
    assert near(cuts(x), [100], 2)
    assert set(range(3, 200, 7)) <= set(result.outliers)
    assert len(result.outliers) < 33


@pytest.mark.parametrize(("slow", "rows"), [(0.1, 1000), (0.3, 1000), (0.3, 200)])
def test_two_modes_are_no_change(slow, rows):
    assert share(lambda r: not cuts(r.normal(10 * (r.random(rows) < slow), 0.2))) >= 0.9


def test_steps_among_spikes_are_not_taken_for_the_beats_of_a_waveform():
    random = rng(0)
    x = random.normal(np.repeat(160 + 3 * (np.arange(20) % 2), 270), 0.2)
    x[random.random(len(x)) < 0.01] = 0
    assert near(cuts(x), np.arange(270, 5400, 270), 2)


# Changes that matter


def test_a_series_that_always_wanders_is_cut_only_at_a_jump():
    smooth = np.convolve(rng(0).normal(size=20_200), np.hanning(201), "valid")
    x = rng(1).normal(smooth / smooth.std(), 0.05)
    assert len(cuts(x)) <= 2
    assert 12_000 in cuts(x + 2 * (np.arange(20_000) >= 12_000))


def test_small_changes_and_one_direction_can_be_left_out():
    x = rng(0).normal(np.repeat([100, 103, 130, 100], 100), 0.3)
    changes = sp.detect(x).changes
    assert changes["before"].to_list() == pytest.approx([100, 103, 130], abs=0.2)
    assert changes["after"].to_list() == pytest.approx([103, 130, 100], abs=0.2)
    assert cuts(x, min_size=5) == cuts(x, min_size="5%") == [200, 300]
    assert (cuts(x, direction="up"), cuts(x, direction="down")) == ([100, 200], [300])


# Short and clean series


@pytest.mark.parametrize(
    ("levels", "rows"),
    [([2, 9], [10, 10]), ([2, 9], [300, 3]), ([1, 2, 3], [20] * 3), ([5, 8, 5], [10] * 3)],
)
def test_steps_between_constants(levels, rows):
    assert cuts(np.repeat(levels, rows)) == np.cumsum(rows)[:-1].tolist()


def test_a_small_step_beside_large_ones():
    level = np.repeat([50.0, 70.0, 250.0, 450.0], 20)
    assert share(lambda r: 20 in cuts(level * r.normal(1, 0.02, 80))) >= 0.94


def test_a_bend_in_a_short_line():
    row = np.arange(30)
    assert near(cuts(rng(0).normal(row + np.maximum(row - 15, 0), 0.1)), [15], 2)


def test_a_row_caught_halfway():
    x = rng(0).normal(np.repeat([20.0, 60.0], 80))
    x[80] = 40
    changes = sp.detect(x).changes
    assert near(changes["index"], [80], 1)
    assert changes["kind"][0] == "level"


def test_a_jump_in_the_last_two_rows_is_never_put_on_a_quiet_row():
    assert share(lambda r: cuts(r.normal(50 * (np.arange(80) >= 78))) in ([], [78])) >= 0.94


def test_ten_rows():
    assert share(lambda r: bool(cuts(r.normal(size=10))), 1000) < 0.03
    assert share(lambda r: not cuts(r.normal(np.repeat([0, 5], 5))), 1000) < 0.1


# Times and columns


@pytest.mark.parametrize("time", [np.r_[0:150, 250:400], np.r_[0:300:10, 300:380]])
def test_a_gap_in_a_line_is_no_change(time):
    assert not cuts(pl.DataFrame({"t": time, "v": rng(0).normal(0.2 * time)}), time="t")


def test_one_column_of_ten():
    step = np.outer(np.arange(40) >= 20, [5] + [0] * 9)
    assert share(lambda r: near(cuts(r.normal(step)), [20], 1)) >= 0.85


def test_two_columns_two_rows_apart():
    x = rng(0).normal(np.c_[np.repeat([8, 4], [32, 28]), np.repeat([3, 5], [30, 30])], 0.1)
    found = sp.detect(x).changes.select("index", "column", "kind").rows()
    assert found == [(30, 1, "level"), (32, 0, "level")]


def test_a_gap_in_one_column_does_not_blind_another():
    x = rng(0).normal(size=(300, 2))
    x[100:, 0] += 10
    x[:200, 1] = np.nan
    assert cuts(x, missing="skip") == [100]


@pytest.mark.parametrize("share", [0.15, 0.25, 0.35])
@pytest.mark.parametrize("distance", [8, 10, 12, 14])
def test_two_modes_that_nearly_touch_give_no_cut_and_hide_no_step(share, distance):
    quiet = found = 0
    for seed in range(10):
        random = np.random.default_rng(seed)
        x = random.normal(distance * (random.random(2000) < share))
        quiet += len(sp.detect(x).points) == 0
        points = sp.detect(x + 4 * (np.arange(2000) >= 1200)).points
        found += len(points) == 1 and abs(points[0] - 1200) <= 20
    assert min(quiet, found) >= 9


@pytest.mark.parametrize("seed", range(10))
def test_a_smooth_cycle_in_autocorrelated_noise_is_not_cut_into_lines(seed):
    noise = np.convolve(np.random.default_rng(seed).normal(size=2016), 0.7 ** np.arange(50))
    result = sp.detect(10 * np.sin(2 * np.pi * np.arange(2016) / 288) + noise[:2016])
    assert len(result.points) == 0
    assert result.periods == pytest.approx([288], rel=0.01)
