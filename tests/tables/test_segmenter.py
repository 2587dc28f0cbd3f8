import datetime

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shiftpoint as sp
from benches.accuracy import segmenter as cases
from tests.helpers import CONTAINERS, assert_same
from tests.reference import segmenter as reference

ROW = np.arange(600)
LATER = ROW >= 300


def noise(seed=0, shape=600):
    return np.random.default_rng(seed).normal(size=shape)


@pytest.mark.parametrize("seed", range(20))
def test_short_series_get_the_cuts_of_trying_every_set(seed):
    random = np.random.default_rng(seed)
    rows = random.integers(15, 30, 3)
    x = random.normal(
        np.repeat(random.permutation([0, 8, 20]), rows), np.repeat([1, 0.7, 1.4], rows)
    )
    assert sp.detect(x).points.tolist() == reference.best_cuts(x, 2)


@pytest.mark.parametrize(("sizes", "most"), [((2, 5), 2), ((0.5, 1), 6), ((0.2, 0.5), 15)])
def test_the_thinned_search_is_close_to_the_exact_one(sizes, most):
    for seed in range(4):
        excess, _ = cases.excess_over_exact(cases.staircase(4000, seed, sizes))
        assert -1e-6 < excess < most


@pytest.mark.parametrize("name", cases.QUIET)
def test_noise_is_left_whole(name):
    assert cases.share(cases.QUIET[name], 30, cases.nothing) >= 0.9


@pytest.mark.parametrize(
    "name", ["step of 1 sigma", "spread doubles", "step of 3 sigma in AR(0.8)"]
)
def test_a_faint_change_is_found_alone(name):
    assert cases.share(cases.CHANGED[name], 40, cases.the_middle) >= 0.85


def test_small_steps_show_in_a_long_series():
    points = sp.detect(cases.staircase(200_000)).points
    assert sp.metrics.f1(np.arange(1000, 200_000, 1000), points) >= 0.97


@pytest.mark.filterwarnings("ignore:.*only count up")  # The distance of a run does.
@pytest.mark.parametrize(
    ("x", "kind", "size"),
    [
        (noise() - 4 * LATER, "level", -4),
        (noise() + 0.5 * ROW + 6 * LATER, "level", 6),
        (noise() + 0.1 * np.maximum(ROW - 300, 0), "trend", 0.1),
        (noise() * np.where(LATER, 1, 4), "spread", -3),
    ],
)
def test_each_change_says_what_it_is(x, kind, size):
    (change,) = sp.detect(x).changes.to_dicts()
    assert (change["kind"], change["direction"]) == (kind, "up" if size > 0 else "down")
    assert change["size"] == pytest.approx(size, rel=0.15)
    assert abs(change["index"] - 300) <= 20
    assert change["score"] > 0


def test_segments_are_least_squares_fits():
    x = noise() + (20 + 0.1 * ROW) * LATER
    level, trend = sp.detect(x).segments.to_dicts()
    assert [level[name] for name in ("start", "end", "model", "slope")] == [0, 300, "level", 0]
    assert (level["mean"], level["std"]) == pytest.approx((x[:300].mean(), x[:300].std()))
    assert (trend["end"], trend["model"]) == (600, "trend")
    assert trend["slope"] == pytest.approx(np.polyfit(ROW[:300], x[300:], 1)[0])


def test_units_do_not_matter():
    x = noise(shape=(600, 2)) + np.outer(LATER, [0, 3])
    for scale, offset in (1, 0), (1e-12, 0), (1e12, 5), (3, 1e9), (1e-300, 0), (1e300, 0):
        changes = sp.detect((x + offset) * [1 / scale, scale]).changes
        assert changes.select("index", "column").rows() == [(300, 1)]


@pytest.mark.parametrize("height", [8, -1e6, 1e300])
def test_lone_spikes_are_no_changes(height):
    spikes = height * np.isin(ROW, [0, 100, 200, 201, 599])
    assert sp.detect(noise() + 5 * LATER + spikes).points.tolist() == [300]
    assert sp.detect(1.0 * LATER + spikes).points.tolist() == [300]


@pytest.mark.parametrize("rows", [600, 6000, 30_000, 200_000])
def test_noiseless_series(rows):
    row = np.arange(rows)
    for unchanging in np.zeros(rows), np.full(rows, 0.1), 0.1 * row, 1e9 - 0.3 * row, row % 2:
        assert len(sp.detect(unchanging).points) == 0
    steps = np.select([row < 200, row < 400], [0.1, 0.2], 500)
    assert sp.detect(steps).points.tolist() == [200, 400]


@pytest.mark.parametrize("rows", range(8))
def test_short_input_is_one_segment(rows):
    result = sp.detect(np.arange(rows) % 2)
    assert (len(result.points), len(result.scores), len(result.segments)) == (0, rows, min(rows, 1))


def test_sensitivity_is_the_knob():
    x = cases.staircase(20_000, sizes=(0.1, 0.6))
    low, usual, high = (len(sp.detect(x, sensitivity=s).points) for s in (0.2, 1, 5))
    assert low < usual < high
    with pytest.raises(sp.OptionError, match="from 0.01 to 100"):  # noqa: RUF043
        sp.detect(x, sensitivity=0)
    with pytest.raises(sp.OptionError, match="default method"):
        sp.detect(x, method=sp.SMDL(), sensitivity=2)


def test_any_container_gives_the_same_answer():
    rows = (3 * noise(shape=(600, 2)) + 9 * LATER[:, None]).round() + 0.0
    expected = sp.detect(rows)
    for convert in CONTAINERS.values():
        np.testing.assert_array_equal(sp.detect(convert(rows)).scores, expected.scores)


def test_gaps_are_refused_or_counted():
    frame = pl.DataFrame({"x": np.where(ROW % 50 == 7, np.nan, noise() + 9 * LATER)})
    with pytest.raises(sp.DataError, match=r"row 7, column 'x' is NaN.*skip"):
        sp.detect(frame)
    result = sp.detect(frame, missing="skip")
    assert result.segments.select("start", "end").rows() == [(0, 300), (300, 600)]


def test_keys_are_searched_alone():
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(int(day)) for day in ROW]
    parts = [
        pl.DataFrame({"day": days, "x": noise(at) + 8 * (at <= ROW)}).with_columns(shop=at)
        for at in (100, 200, 600)
    ]
    result = sp.detect(pl.concat(parts).sort("day"), time="day", by="shop")
    assert result.changes.select("shop", "index", "time").rows() == [
        (100, 100, days[100]),
        (200, 200, days[200]),
    ]
    alone = sp.detect(parts[1].drop("shop"), time="day")
    assert_frame_equal(result.segments.filter(shop=200).drop("shop"), alone.segments)
    assert_same(sp.detect(parts[1].drop("shop").lazy(), time="day"), alone)
    with pytest.raises(sp.DataError, match="row 600, column 'day' goes back"):
        sp.detect(pl.concat(parts), time="day")


@pytest.mark.parametrize("row", range(3000, 3016))
def test_a_step_in_a_long_series_is_one_cut_wherever_it_lies_on_the_coarse_grid(row):
    for seed in range(20):
        x = np.random.default_rng(seed).normal(2.0 * (np.arange(6000) >= row))
        (point,) = sp.detect(x).points
        assert abs(point - row) <= 10
