"""Cycles that vary, slip, stop, grow or follow the calendar. Each hides no step and fakes none."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp
from tests.tables.kinds import beside, busy, clock, cuts, near, rng, share, timed_cuts


@pytest.mark.parametrize(("days", "rows", "jitter"), [(42, 12, 5), (28, 24, 3), (60, 6, 4)])
def test_a_nightly_job_that_varies(days, rows, jitter):
    times = clock(days, "10m")
    day, slot = np.divmod(np.arange(len(times)), 144)
    row = int(0.7 * days) * 144 + 80

    def holds(r):
        start, size = r.integers(10, 10 + jitter, days)[day], r.uniform(51, 69, days)[day]
        job = size * (slot >= start) * (slot < start + rows)
        return near(timed_cuts(times, r.normal(job + 8 * (np.arange(len(day)) >= row))), [row], 2)

    assert share(holds, 20) >= 0.85


@pytest.mark.parametrize(("period", "heights"), [(24, [10, 0]), (50, [0, 8]), (37.3, [10, 4])])
def test_a_cycle_that_stops_or_starts(period, heights):
    row = np.arange(int(40 * period))
    level = np.sin(2 * np.pi * row / period) * np.where(row < len(row) // 2, *heights)
    told = [("spread", "up" if heights[0] == 0 else "down")]

    def holds(r):
        changes = sp.detect(r.normal(level), find="level").changes
        is_near = near(changes["index"], [len(row) // 2], period / 2)
        return is_near and changes.select("kind", "direction").rows() == told

    assert share(holds, 30) >= 0.9


@pytest.mark.parametrize(("period", "slip", "overtone"), [(60, 25, 0), (48, -7, 4), (100, 40, 3)])
def test_a_cycle_that_slips_once(period, slip, overtone):
    row = np.arange(20 * period)
    at, later = int(8.3 * period), 15 * period
    angle = 2 * np.pi * (row + slip * (row >= at)) / period
    level = 10 * np.sin(angle) + overtone * np.sin(2 * angle) + 6 * (row >= later)

    def rest(r):
        return beside(cuts(r.normal(level)), at - period / 2, at + period / 2, 2)

    assert share(lambda r: near(rest(r), [later], 2), 20) >= 0.9


@pytest.mark.parametrize("is_smooth", [False, True])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("Europe/Berlin", datetime(2024, 2, 19)), ("America/New_York", datetime(2024, 10, 7))],
)
def test_summer_time(zone, start, is_smooth):
    local = clock(70, "15m", start, "UTC").dt.convert_time_zone(zone)
    hour = (local.dt.hour() + local.dt.minute() / 60).to_numpy()
    load = np.sin(np.pi * hour / 24) ** 4 if is_smooth else (hour >= 9) & (hour < 17)
    level = 50 * load * (local.dt.weekday() < 6).to_numpy() + 12 * (np.arange(len(hour)) >= 5850)
    switch = np.flatnonzero(np.diff(local.dt.dst_offset().dt.total_hours()))[0]

    def holds(r, times, most):
        return near(
            beside(timed_cuts(times, r.normal(level, 2)), switch, switch + 192, most), [5850], 2
        )

    assert share(lambda r: holds(r, local, 0), 10) >= 0.9
    assert share(lambda r: holds(r, local.dt.convert_time_zone("UTC"), 1), 10) >= 0.9


@pytest.mark.parametrize(
    ("every", "days", "last"), [("1d", 730, True), ("1d", 500, False), ("6h", 400, True)]
)
def test_a_rush_in_each_month(every, days, last):
    times = clock(days, every)
    day = times.dt.day()
    rush = (times.dt.month_end().dt.day() - day < 3 if last else day <= 2).to_numpy()
    row = int(0.6 * len(times)) + 2
    level = 100 + 80 * rush + 8 * (np.arange(len(times)) >= row)
    assert share(lambda r: near(timed_cuts(times, r.normal(level, 2)), [row], 2), 20) >= 0.9


@pytest.mark.parametrize(
    ("days", "row", "step"), [(730, 510, 1.08), (800, 300, 0.9), (1100, 700, 1.06)]
)
def test_a_step_in_a_few_years_of_sales(days, row, step):
    day = np.arange(days)
    level = 1000 * (1 + 0.2 * np.sin(2 * np.pi * day / 365.25)) * np.where(day >= row, step, 1)

    def holds(r):
        return near(timed_cuts(clock(days, "1d"), level * r.normal(1, 0.015, days)), [row], 2)

    assert share(holds, 20) >= 0.85


@pytest.mark.parametrize(("weeks", "row"), [(209, 120), (313, 180)])
def test_a_year_of_52_weeks_and_a_bit(weeks, row):
    year = np.arange(weeks) / 52.18 % 1
    season = 1 + 0.1 * np.sin(2 * np.pi * year) + 0.6 * np.exp(-(((year - 0.85) / 0.04) ** 2))
    level = 1000 * season * np.where(np.arange(weeks) >= row, 1.08, 1)
    assert share(lambda r: near(cuts(level * r.normal(1, 0.012, weeks)), [row], 2)) >= 0.86


@pytest.mark.parametrize(("minutes", "low", "high"), [(1, 200, 800), (5, 2, 150), (5, 0.2, 5)])
def test_counts_vary_more_when_there_are_more(minutes, low, high):
    times = clock(21, f"{minutes}m")
    rate = low + (high - low) * busy(np.arange(len(times)) * minutes / 1440)
    assert share(lambda r: not timed_cuts(times, r.poisson(rate)), 10) >= 0.9


@pytest.mark.parametrize(("minutes", "start"), [(1, 16), (5, 12.5)])
def test_the_start_of_a_leak(minutes, start):
    times = clock(21, f"{minutes}m")
    day = np.arange(len(times)) * minutes / 1440
    level = 1000 + 50 * busy(day) + 100 * np.maximum(day - start, 0)
    assert (
        share(lambda r: abs(day[timed_cuts(times, r.normal(level, 10))[0]] - start) <= 1, 10) >= 0.9
    )


@pytest.mark.parametrize(("factor", "days"), [(3, 0.2), (0.02, 0.5), (0, 1)])
def test_an_outage_leaves_other_weeks_alone(factor, days):
    times, day = clock(21, "5m"), np.arange(21 * 288) / 288
    level = (100 + 100 * busy(day)) * np.where((day >= 16.4) & (day < 16.4 + days), factor, 1)

    def holds(r):
        found = day[timed_cuts(times, level * r.lognormal(0, 0.04, len(day)))]
        return len(found) >= 2 and near(found[[0, -1]], [16.4, 16.4 + days], 0.01)

    assert share(holds, 10) >= 0.9


@pytest.mark.xfail(reason="a curve is fitted without a height of its own", strict=True)
def test_a_cycle_that_grows_with_its_level():
    month = np.arange(144)
    level = np.exp(0.01 * month) * (1 + 0.2 * np.sin(2 * np.pi * month / 12))
    assert share(lambda r: not cuts(level * r.normal(1, 0.02, 144)), 20) >= 0.85


def test_a_few_long_plateaus_are_steps():
    assert cuts(rng(0).normal(np.repeat([0, 5] * 4, 100))) == list(range(100, 800, 100))


@pytest.mark.parametrize("ticks", [1, 1000, 10**9])
def test_unix_times_are_times(ticks):
    times = clock(14, "10m")
    x = rng(0).normal(30 * busy(np.arange(len(times)) / 144) + 6 * (np.arange(len(times)) >= 1500))
    result = sp.detect(pl.DataFrame({"at": times.dt.epoch("s") * ticks, "v": x}), time="at")
    assert result.periods == [timedelta(1), timedelta(7)]
    assert result.changes["time"].to_list() == [times.dt.epoch("s")[1500] * ticks]


def test_uneven_beats_have_no_change_of_level_or_spread():
    def holds(r):
        rows, height = r.integers(72, 89, 80), r.normal(1, 0.05, 80)
        angle = np.concatenate([2 * np.pi * np.arange(n) / n for n in rows])
        kinds = sp.detect(r.normal(np.repeat(height, rows) * np.sin(angle), 0.03)).changes["kind"]
        return set(kinds) <= {"shape"}

    assert share(holds, 20) >= 0.9


@pytest.mark.parametrize(
    ("days", "every"), [(60, "1d"), (14, "1h"), (2, "5m"), (730, "1d"), (21, "1h")]
)
@pytest.mark.parametrize("size", [5, 20])
def test_a_step_in_two_repeats_of_the_calendar_is_no_sawtooth(days, every, size):
    times = clock(days, every)
    row = len(times) // 2
    level = size * (np.arange(len(times)) >= row)

    def holds(r):
        result = sp.detect(pl.DataFrame({"t": times, "v": r.normal(level)}), time="t")
        return near(result.points, [row], 1) and not result.periods

    assert share(holds, 20) >= 0.9
