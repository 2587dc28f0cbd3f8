"""Changes of shape, alone and in the default search."""

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

import shiftpoint as sp
from tests.helpers import assert_same
from tests.reference import shapes as reference

rng = np.random.default_rng
WAVE = sp.datasets.changing_shape(800, segments=3, period=40)


def shapes(data, **options):
    return sp.detect(data, find="shape", **options)


def assert_near(result, rows, margin=8):
    assert len(result.points) == len(rows), result.points
    assert np.abs(result.points - rows).max() <= margin, result.points


def sine(rows, period, noise=0.0, seed=0):
    return np.sin(2 * np.pi * np.arange(rows) / period) + rng(seed).normal(0, noise, rows)


@pytest.mark.parametrize("seed", range(4))
def test_the_score_matches_the_slow_version(seed):
    x = sp.datasets.changing_shape(300 + 70 * seed, segments=2, period=30, seed=seed).values[50:]
    row, nats = reference.best_cut(x, sensitivity=1 - seed / 8)
    result = shapes(x, sensitivity=1 - seed / 8)
    assert_near(result, [row], 16)
    assert result.changes["score"][0] == pytest.approx(nats, rel=0.04)  # Jitter moves a few links.


def test_the_tables():
    result = shapes(WAVE.values)
    assert_near(result, WAVE.changes)
    assert result.changes.schema == sp.detect([]).changes.schema
    told = result.changes.select("kind", "direction", "size", "detected_at")
    assert told.rows() == [("shape", None, None, 2399)] * 2
    assert result.segments["start"].to_list() == [0, *result.points]
    assert result.segments["std"].to_numpy() == pytest.approx(1, abs=0.05)
    assert np.flatnonzero(result.scores > 0).tolist() == result.points.tolist()


@pytest.mark.parametrize("period", [21, 90, 500])
def test_any_period_and_patterns_that_return(period):
    wave = sp.datasets.changing_shape(16 * period + 200, segments=6, period=period)
    assert_near(shapes(wave.values), wave.changes, max(period // 3, 8))


def test_a_short_cycle_whose_phase_wanders_is_one_pattern():
    wave = sp.datasets.changing_shape(5000, segments=4, period=20)
    assert_near(shapes(wave.values), wave.changes)


def test_two_patterns_that_take_turns():
    turn = np.arange(12_000) // 600 % 2
    x = np.where(turn, sine(12_000, 31, 0.1), sine(12_000, 20, 0.1))
    assert_near(shapes(x), np.arange(600, 12_000, 600))


@pytest.mark.parametrize("row", [601, 702, 803])
def test_a_clear_change_is_placed_to_the_row(row):
    one, other = rng(row).normal(size=(2, 23))
    x = np.r_[np.resize(one, row), np.resize(other, 700)]
    assert shapes(x).points.tolist() == [row]
    assert shapes(x + rng(0).normal(0, 0.02, len(x))).points.tolist() == [row]


def test_noise_that_changes_its_colour():
    noise = rng(0).normal(size=4000)
    x = np.r_[noise[:2000], lfilter([0.6], [1, -0.8], noise[2000:])]
    assert_near(shapes(x), [2000], 40)


STEADY = {
    "white": lambda seed: rng(seed).normal(size=2000),
    "AR": lambda seed: lfilter([1], [1, -0.8], rng(seed).normal(size=2000)),
    "walk": lambda seed: rng(seed).normal(size=2000).cumsum(),
    "sine": lambda seed: sine(2000, 17.3 + 9 * seed, 0.2, seed),
    "clean sine": lambda seed: sine(2000, 17.3 + 9 * seed),
    "exact repeats": lambda seed: np.resize(rng(seed).normal(size=2 + 7 * seed), 2000),
    "slowly rising pitch": lambda seed: np.sin(np.linspace(20, 28 + seed / 2, 2000) ** 2),
    "mostly zero": lambda seed: rng(seed).poisson(0.03, 2000),
    "line": lambda seed: np.arange(2000) * 0.1 * seed,
}


@pytest.mark.parametrize("kind", STEADY)
def test_a_steady_series_is_not_cut(kind):
    assert [seed for seed in range(10) if len(shapes(STEADY[kind](seed)).points)] == []


def wandering(seed, change):
    """A wave whose overtone swells and slips all the time, and is another from row `change`."""
    row, random = np.arange(20_000), rng(seed)
    height, lag = (np.sin(row / rows + random.uniform(0, 6)) for rows in (950, 1300))
    angle = 2 * np.pi * row / 50
    early = (0.5 + 0.05 * height) * np.sin(2 * angle + 0.2 * lag)
    overtone = np.where(row < change, early, 0.5 * np.sin(5 * angle))
    return random.normal(np.sin(angle) + overtone, 0.05)


@pytest.mark.parametrize("seed", range(3))
def test_slow_variation_is_no_change(seed):
    assert len(shapes(wandering(seed, np.inf)).points) == 0
    assert_near(shapes(wandering(seed, 12_000)), [12_000])


def test_more_sensitivity_gives_no_fewer_cuts():
    x = wandering(0, 12_000)
    counts = [len(shapes(x, sensitivity=s).points) for s in (0.01, 0.5, 1, 2, 4, 8, 16)]
    assert counts == sorted(counts)
    assert counts[0] == 0 < 5 < counts[-1]


@pytest.mark.parametrize("seed", range(4))
def test_a_few_rows_less_move_no_cut(seed):
    x = rng(seed).normal(sp.datasets.changing_shape(900, segments=4, seed=seed).values, 0.3)
    found = shapes(x).points.tolist()
    assert found
    assert (shapes(x[10:]).points + 10).tolist() == found == shapes(x[:-1]).points.tolist()
    assert shapes(np.c_[np.ones(len(x)), 32 - 1.8 * x]).points.tolist() == found


def test_a_wave_that_grows_noisier_is_seldom_cut_elsewhere():
    noise = np.repeat([0.04, 0.08], 360)
    found = [shapes(rng(seed).normal(sine(720, 24), noise)).points for seed in range(40)]
    assert sum((abs(points - 360) > 50).any() for points in found) <= 4


def test_a_flat_stretch_is_a_pattern():
    x = sine(2000, 37, 0.05)
    x[700:1300] = 0.25
    assert_near(shapes(x), [700, 1300], 1)


@pytest.mark.parametrize("rows", [0, 1, 2, 15, 127, 128, 129, 255, 257])
def test_a_short_series_is_one_segment(rows):
    for x in rng(0).normal(size=rows), np.ones(rows):
        result = shapes(x)
        assert (len(result.points), len(result.segments)) == (0, min(rows, 1))


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (-1e12, 0), (1, 1e9), (1e-200, 0)])
def test_units_do_not_matter(scale, offset):
    assert (
        shapes(scale * WAVE.values + offset).points.tolist() == shapes(WAVE.values).points.tolist()
    )


def test_wild_values_leave_no_trace():
    x = WAVE.values.copy()
    x[[0, 400, 2000]] = 1e300, -1e300, 1e15
    assert_near(shapes(x), WAVE.changes)


def test_the_column_that_changes_is_named():
    table = np.c_[rng(0).normal(size=(2400, 2)), np.ones(2400), WAVE.values, sine(2400, 33, 0.1)]
    result = shapes(table)
    assert_near(result, WAVE.changes)
    assert result.changes["column"].to_list() == [3, 3]


def test_columns_that_fall_out_of_step():
    phase = rng(0).normal(0.2, 0.01, 2000).cumsum()
    table = rng(1).normal(np.sin(np.c_[phase, phase + 2 * (np.arange(2000) >= 900)]), 0.1)
    assert_near(shapes(table), [900], 3)
    assert len(shapes(table[:, 1]).points) == 0


def test_keys_times_and_gaps():
    values = np.r_[WAVE.values, WAVE.values[:800]]
    values[[100, 101, 1200]] = np.nan
    frame = pl.DataFrame({"key": ["a"] * 2400 + ["b"] * 800, "t": range(0, 6400, 2), "v": values})
    result = shapes(frame, by="key", time="t", missing="skip")
    assert_near(result, WAVE.changes)
    assert result.changes.select("key", "time").rows() == [("a", 2 * row) for row in result.points]
    with pytest.raises(sp.DataError, match="row 100, column 'v'"):
        shapes(frame, by="key", time="t")


def test_bad_options_are_refused():
    with pytest.raises(sp.OptionError, match="find must be one of"):
        sp.detect(WAVE.values, find="pattern")
    with pytest.raises(sp.OptionError, match="find is for the default method"):
        shapes(WAVE.values, method=sp.SMDL())
    with pytest.raises(sp.OptionError, match="sensitivity"):
        shapes(WAVE.values, sensitivity=0)


def test_the_default_finds_shapes_in_a_waveform():
    result = sp.detect(WAVE.values)
    assert_near(result, WAVE.changes)
    assert result.changes["kind"].to_list() == ["shape", "shape"]
    assert "shape" not in sp.detect(WAVE.values, find="level").changes["kind"]


def test_the_default_leaves_other_series_to_the_segmenter():
    x = rng(0).normal(np.repeat([0, 4, 4], 700), np.repeat([1, 1, 3], 700))
    assert_same(sp.detect(x), sp.detect(x, find="level"))


def test_one_event_is_one_cut():
    result = sp.detect(WAVE.values + 8 * (np.arange(2400) >= 800))
    assert_near(result, WAVE.changes)
    assert result.changes["kind"].to_list() == ["level", "shape"]
    assert result.segments["start"].to_list() == [0, *result.points]


def pulse(beats, period, echo, seed=0):
    """Uneven beats, each a spike and then a slow wave of height `echo`."""
    lengths = rng(seed).normal(period, 0.03 * period, beats).astype(int)
    turn = np.concatenate([np.arange(length) / length for length in lengths])
    clean = np.exp(-(((turn - 0.4) / 0.015) ** 2)) + echo * np.exp(-(((turn - 0.7) / 0.07) ** 2))
    return rng(seed).normal(clean, 0.02)


def test_the_default_does_not_cut_at_each_slow_beat():
    upright, inverted = pulse(20, 400, 0.3), pulse(20, 400, -0.3, seed=1)
    assert_near(sp.detect(np.r_[upright, inverted]), [len(upright)], 400)


def test_a_step_among_slow_beats_is_kept():
    x = pulse(30, 400, 0.3)
    result = sp.detect(x + (np.arange(len(x)) >= 6000))
    assert_near(result, [6000], 100)
    assert result.changes["kind"].to_list() == ["level"]


def test_a_level_that_goes_up_and_down_keeps_its_cuts():
    lengths = rng(0).integers(170, 230, 30)
    x = rng(0).normal(np.repeat(np.arange(30) % 2 * 4, lengths))
    assert_near(sp.detect(x), lengths.cumsum()[:-1])


def test_the_command_line(cli, tmp_path):
    pl.DataFrame({"v": WAVE.values}).write_csv(path := tmp_path / "wave.csv")
    _, out, _ = cli("detect", path, "--find", "shape", "--format", "csv")
    assert pl.read_csv(out.encode())["index"].to_list() == shapes(WAVE.values).points.tolist()
    assert "shape" not in cli("detect", path, "--find", "level").out
    assert "needs the default method" in cli("detect", path, "--find=shape", "--method=smdl").err
