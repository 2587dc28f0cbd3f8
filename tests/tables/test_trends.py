"""Changes that are no step, and noise that is not one size."""

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp
from tests.tables.kinds import beside, cuts, near, rng, share, timed_cuts


@pytest.mark.parametrize(
    ("rows", "rate", "noise", "offset"),
    [
        (240, 0.015, 0.02, 0),
        (500, 0.005, 0.03, -4000),
        (120, -0.03, 0.01, 50),
        (3000, 0.001, 0.05, 0),
    ],
)
def test_steady_growth_is_one_segment(rows, rate, noise, offset):
    row = np.arange(rows)

    def found(r, step):
        return cuts(offset + 100 * np.exp(r.normal(rate * row + step * (row >= 0.6 * rows), noise)))

    assert share(lambda r: not found(r, 0), 30) >= 0.9
    assert share(lambda r: near(found(r, -12 * noise), [0.6 * rows], 1), 30) >= 0.9


@pytest.mark.parametrize(
    ("first", "then", "row"), [(0.025, 0.008, 120), (0.004, 0.02, 100), (0.02, 0, 160)]
)
def test_growth_that_changes_its_rate(first, then, row):
    growth = np.cumsum(np.where(np.arange(240) < row, first, then))
    assert share(lambda r: near(cuts(100 * np.exp(r.normal(growth, 0.02))), [row], 12)) >= 0.86


@pytest.mark.parametrize(("rows", "time", "noise"), [(600, 30, 3), (2000, 150, 2), (300, 20, 6)])
def test_a_warm_up_is_two_cuts_at_most(rows, time, noise):
    row = np.arange(rows)
    level = 400 - 300 * np.exp(-row / time) + 20 * noise / 3 * (row >= 0.7 * rows)

    def rest(r):
        return beside(cuts(r.normal(level, noise)), 0, 7 * time, 2)

    assert share(lambda r: near(rest(r), [0.7 * rows], 1), 30) >= 0.9


@pytest.mark.parametrize("sign", [1, -1])
def test_a_fall_that_levels_off_is_no_rise(sign):
    row = np.arange(180)
    level = sign * (100 - 0.5 * np.minimum(row, 60) + 8 * (row >= 130))
    way = "up" if sign > 0 else "down"
    assert share(lambda r: near(cuts(r.normal(level), direction=way), [130], 1)) >= 0.9


@pytest.mark.parametrize(("noise", "way"), [([3, 0.3], "up"), ([0.3, 3], "down")])
def test_direction_is_that_of_the_level_whatever_the_spread_does(noise, way):
    level = np.repeat([100, 103.5 if way == "up" else 96.5], 80)

    def holds(r):
        return near(cuts(r.normal(level, np.repeat(noise, 80)), direction=way), [80], 4)

    assert share(holds) >= 0.9


@pytest.mark.parametrize(("rows", "size"), [(10, 9), (4, 12), (14, 12)])
def test_a_brief_ramp_is_one_change_of_its_whole_size(rows, size):
    level = 100 + size * np.clip((np.arange(200) - 80) / rows, 0, 1)

    def holds(r):
        changes = sp.detect(r.normal(level), min_size=0.7 * size).changes
        return (
            near(changes["index"], [80 + rows / 2], 3 + rows / 2)
            and changes["direction"][0] == "up"
        )

    assert share(holds) >= 0.9


def test_two_steps_close_together_are_two_changes():
    level = np.repeat([0, 10, 20], [100, 12, 100])
    assert share(lambda r: cuts(r.normal(level)) == [100, 112]) >= 0.9


@pytest.mark.parametrize(
    ("levels", "noise", "rows"),
    [
        ([50, 50, 53], [10, 0.4, 0.4], [400, 80, 80]),
        ([1000, 10, 11], [10, 0.1, 0.11], [150, 60, 60]),
        ([5, 5.5, 2000], [0.05, 0.05, 20], [100, 100, 900]),
        ([50, 50, 50], [1, 20, 1], [300, 80, 300]),
    ],
)
def test_each_stretch_has_noise_of_its_own(levels, noise, rows):

    def holds(r):
        return near(cuts(r.normal(*np.repeat([levels, noise], rows, 1))), np.cumsum(rows)[:2], 4)

    assert share(holds) >= 0.9


@pytest.mark.parametrize(
    ("slow", "ratio", "row"), [(0.5, 1.15, 100), (0.42, 1.3, 60), (0.3, 1.15, 130)]
)
def test_a_step_on_two_kinds_of_machine(slow, ratio, row):
    def found(r, step):
        runs = np.where(r.random(200) < slow, ratio, 1) * r.normal(10, 0.03, 200)
        return cuts(runs * np.where(np.arange(200) >= row, step, 1))

    assert share(lambda r: near(found(r, 1.05), [row], 3)) >= 0.86
    assert share(lambda r: not found(r, 1)) >= 0.9


@pytest.mark.parametrize("step", [1, 0.25])
def test_a_coarse_sensor(step):
    def found(r, levels):
        return cuts(step * np.round(r.normal(np.repeat(levels, 200), 0.2)))

    assert share(lambda r: near(found(r, [19.7, 20.3]), [200], 30)) >= 0.9
    assert share(lambda r: not found(r, [20.3, 20.3])) >= 0.9


@pytest.mark.parametrize("times", [1.5, 10, 1000])
def test_the_last_three_rows_can_be_a_segment_and_two_cannot(times):
    def found(r, row):
        return cuts(r.normal(100, 2, 100) * np.where(np.arange(100) >= row, times, 1))

    assert share(lambda r: found(r, 97) == [97]) >= 0.9
    assert share(lambda r: found(r, 98) in ([], [98])) >= 0.9


@pytest.mark.parametrize("pause", [1000, 3000, 10**6])
def test_a_step_across_a_long_pause_is_no_line(pause):
    times = np.r_[0:100, pause : pause + 100]
    assert share(lambda r: timed_cuts(times, r.normal(np.repeat([50, 56], 100))) == [100]) >= 0.9
    assert share(lambda r: not timed_cuts(times, r.normal(size=200))) >= 0.9


@pytest.mark.parametrize("runs", [2, 10, np.arange(60) % 7 + 1])
def test_rows_of_one_time_are_one_observation(runs):
    commit = np.repeat(np.arange(60), runs)

    def frame(r, step):
        values = r.normal(r.normal(100 + step * (np.arange(60) >= 35))[commit], 0.2)
        return pl.DataFrame({"t": commit, "v": values})

    assert share(lambda r: not cuts(frame(r, 0), time="t")) >= 0.9
    assert share(lambda r: cuts(frame(r, 7), time="t") == [np.argmax(commit == 35)]) >= 0.9
    assert sp.detect(frame(rng(0), 7), time="t").fitted()["expected"].null_count() == 0


def test_times_too_few_to_hold_a_change_are_only_labels():
    assert timed_cuts(np.repeat([1, 2], 200), rng(0).normal(9 * (np.arange(400) >= 70))) == [70]


@pytest.mark.parametrize(
    ("restarts", "rows", "slopes"), [(15, 200, 0), (60, 200, 0), (40, 300, 0.5)]
)
def test_each_restart_of_a_leak(restarts, rows, slopes):
    r = rng(restarts)
    lengths = r.integers(rows // 2, rows * 3 // 2, restarts)
    x = r.normal(
        np.concatenate([np.arange(n) * r.uniform(1 - slopes, 1 + slopes) for n in lengths])
    )
    assert near(cuts(x), lengths.cumsum()[:-1], 0)
    minutes = np.arange(len(x)).astype("datetime64[m]").astype("datetime64[ms]")
    assert near(timed_cuts(minutes + 4 * (minutes - minutes[0]), x), lengths.cumsum()[:-1], 0)


@pytest.mark.parametrize("huge", [2**32 - 1, -1e18, 1e300])
def test_a_wrapped_counter_hides_no_step(huge):
    x = rng(0).normal(np.repeat([100, 150], 1000), 2)
    x[300:303] = huge
    assert cuts(x) == [300, 303, 1000]


@pytest.mark.parametrize("step", [0.1, 0.7, 1 / 3])
def test_the_rounding_of_floats_is_no_change(step):
    assert not cuts(np.diff(np.arange(3001) * step))


def test_spikes_that_become_frequent_are_a_wider_spread():
    r = rng(0)
    x = r.normal(40.0 * (r.random(2000) < np.repeat([0.01, 0.2], 1000)))
    (change,) = sp.detect(x).changes.to_dicts()
    assert (change["kind"], change["direction"]) == ("spread", "up")
    assert abs(change["index"] - 1000) < 40


def test_a_step_too_faint_for_any_one_column():
    step = np.outer(np.arange(400) >= 250, np.full(40, 0.25))
    assert share(lambda r: near(cuts(r.normal(step)), [250], 10), 20) >= 0.8
    assert share(lambda r: not cuts(r.normal(0 * step)), 20) >= 0.9
