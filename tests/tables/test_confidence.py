"""Intervals and p-values, from `detect` and for points found elsewhere."""

import datetime

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import shiftpoint as sp
from benches.accuracy.confidence import GENERATED, figures
from tests.reference import confidence as slow

ROW = np.arange(400)
NOISE = np.random.default_rng(0).normal(size=400)
STEP = 20 + NOISE + 1.5 * (ROW >= 150)
ADDED = ["index_low", "index_high", "size_low", "size_high", "percent", "p_value"]
FLEET = pl.DataFrame(
    {
        "at": pl.Series(np.repeat(ROW, 2) * 60_000).cast(pl.Datetime("ms", "Europe/Paris")),
        "host": ["b", "a"] * 400,
        "idle": np.random.default_rng(1).normal(size=800),
        "cpu": np.column_stack([STEP, STEP[::-1]]).ravel(),
    }
)


def detected(data, **options):
    return sp.detect(data, confidence=0.95, **options).changes


@pytest.mark.parametrize("name", GENERATED)
def test_intervals_cover_and_p_values_hold(name):
    row, _, size, sure, false = figures(GENERATED[name], 150)
    assert min(row, size, sure) >= 0.9
    assert false <= 0.1


def test_the_columns_follow_those_of_detect():
    for data, options in (STEP, {}), (NOISE, {}), ([], {}), (FLEET, {"time": "at", "by": "host"}):
        plain, found = sp.detect(data, **options).changes, detected(data, **options)
        assert found.columns == plain.columns + ADDED + ["time_low", "time_high"] * bool(options)
        assert_frame_equal(found.select(plain.columns), plain)
    (change,) = detected(STEP).to_dicts()
    assert change["percent"] == pytest.approx(100 * change["size"] / change["before"])


def test_keys_times_and_columns():
    result = sp.detect(FLEET, time="at", by="host", confidence=0.95)
    for found in result.changes, sp.confidence(FLEET, result):
        assert found["host", "column_name"].rows() == [("a", "cpu"), ("b", "cpu")]
        for change, row in zip(found.to_dicts(), [250, 150], strict=True):
            assert row - 15 < change["index_low"] <= row <= change["index_high"] < row + 15
            assert change["time_high"] - FLEET["at"][0] == datetime.timedelta(
                minutes=change["index_high"]
            )


def test_more_confidence_is_wider_and_filters_change_nothing():
    x = STEP - 4 * (ROW >= 250)
    narrow, wide = (sp.detect(x, confidence=level).changes[0] for level in (0.5, 0.999))
    assert all(wide[name].item() < narrow[name].item() for name in ("index_low", "size_low"))
    assert_frame_equal(detected(x, direction="up"), detected(x)[0])


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e12, 0), (1, 1e9), (1e200, 0)])
def test_units_do_not_matter(scale, offset):
    for judge in detected, lambda x: sp.confidence(x, [150]):
        moved = judge(scale * STEP + offset).with_columns(pl.col("size_low", "size_high") / scale)
        names = [name for name in ADDED if name != "percent"]
        assert_frame_equal(moved[names], judge(STEP)[names], rel_tol=1e-3)


def test_a_step_between_constants_is_certain():
    x = np.repeat([0.0, 3], 50)
    for found in detected(x), sp.confidence(x, [50]):
        assert found[ADDED].row(0) == pytest.approx((50, 50, 3, 3, None, 0), abs=1e-6)


def test_a_change_may_be_anywhere_in_a_gap():
    x = np.where((ROW >= 140) & (ROW < 160), np.nan, NOISE + 20 * (ROW >= 150))
    for found in detected(x, missing="skip"), sp.confidence(x, [150], missing="skip"):
        assert found["index_low", "index_high"].rows() == [(140, 160)]
    with pytest.raises(sp.DataError, match="row 140"):
        sp.confidence(x, [150])


def test_a_change_of_shape_has_rows_alone():
    row = np.arange(3000)
    x = np.random.default_rng(0).normal(np.sin(2 * np.pi * row / np.where(row < 1500, 30, 18)), 0.1)
    ((low, high, *rest),) = detected(x, find="shape")[ADDED].rows()
    assert 1400 < low <= 1500 <= high < 1600
    assert rest == [None] * 4


KINDS = {
    "level": (STEP + 6 * np.sin(ROW * np.pi / 10) + 0.05 * ROW, 1.5),
    "trend": (NOISE + 0.05 * np.maximum(ROW - 150, 0), 0.05),
    "spread": (NOISE * np.where(ROW < 150, 1, 3), 2),
}


@pytest.mark.parametrize("kind", KINDS)
def test_points_from_elsewhere_get_a_kind(kind):
    x, size = KINDS[kind]
    (change,) = sp.confidence(x, [150, 400]).to_dicts()
    assert change["kind"] == kind
    assert change["size_low"] < size < change["size_high"]
    assert change["p_value"] < 0.01


def test_needless_points_neither_pass_nor_hide_a_true_one():
    found = sp.confidence(STEP, [300, 150, 152, 40, 150])
    assert found["index"].to_list() == [40, 150, 152, 300]
    assert (found["p_value"] < 0.05).to_list() in ([0, 1, 0, 0], [0, 0, 1, 0])
    misplaced = sp.confidence(STEP, [175]).row(0, named=True)
    assert misplaced["index_low"] <= 150


def test_the_best_cut_of_noise_is_seldom_significant():
    p_values = []
    for x in np.random.default_rng(0).standard_t(3, (200, 400)):
        gains = (x - x.mean()).cumsum()[:-1] ** 2 / (ROW[1:] * (400 - ROW[1:]))
        p_values += sp.confidence(x, [gains.argmax() + 1], period=None)["p_value"].to_list()
    assert np.mean(np.array(p_values) < 0.05) < 0.08


def test_the_core_agrees_with_the_slow_version():
    compared = 0
    for random in map(np.random.default_rng, range(60)):
        cut, level = random.integers(20, 90), random.uniform(0.8, 0.99)
        x = random.standard_t(4, cut + 60) + random.uniform(0.8, 2) * (np.arange(cut + 60) >= cut)
        (found,) = sp.confidence(x, [cut], confidence=level, period=None).to_dicts()
        rows, size, margin, p_value = slow.step(x, cut, level)
        if found["size"] == pytest.approx(size):  # Unless a side was taken for a line.
            assert (found["index_low"], found["index_high"]) == rows
            assert found["size_high"] - size == pytest.approx(margin, rel=1e-4)
            assert found["p_value"] == pytest.approx(min(1, 2 * p_value), rel=0.02)
            compared += 1
    assert compared > 50


@given(
    st.lists(st.sampled_from([0.0, 1, 1.5, -1e9, 1e-300, np.nan]), min_size=1, max_size=60),
    st.lists(st.floats(0, 1), max_size=8),
)
def test_any_input_gives_intervals_about_the_point(values, shares):
    points = [int(share * len(values)) for share in shares]
    elsewhere = sp.confidence(values, points, missing="skip")
    for found in elsewhere, detected(values, missing="skip", sensitivity=10):
        for change in found.to_dicts():
            assert 0 < change["index_low"] <= change["index"] <= change["index_high"] < len(values)
            if change["kind"] not in (None, "shape"):
                assert change["size_low"] < np.inf
                assert 0 <= change["p_value"] <= 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sp.detect(STEP, confidence=95), "from 0.5 to 0.9999"),
        (lambda: sp.confidence(STEP, [], confidence=1), "from 0.5 to 0.9999"),
        (lambda: sp.detect(STEP, method=sp.SMDL(), confidence=0.9), "sp.confidence"),
        (lambda: sp.confidence(STEP, [401]), "past the end"),
        (lambda: sp.confidence(STEP, [1.5]), "whole row numbers"),
        (lambda: sp.confidence(FLEET, [150], by="host"), "frame with index and 'host'"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(call, message):
    with pytest.raises(sp.ShiftpointError, match=message):
        call()


def test_plots_shade_the_interval():
    result = sp.detect(FLEET, time="at", by="host", confidence=0.999)
    for shown in result, sp.confidence(FLEET, result, confidence=0.999):
        figure = sp.plot(FLEET, shown, time="at")
        assert "interval" in [text.get_text() for text in figure.legends[0].get_texts()]
        plt.close(figure)


def test_the_command_line_says_it_in_a_line(cli, tmp_path):
    x = 100 + NOISE / 2 + 6 * (ROW >= 150)
    pl.DataFrame({"ms": x}).write_csv(path := tmp_path / "x.csv")
    low, size, high = (
        100 * detected(x)[name][0] / detected(x)["before"][0]
        for name in ("size_low", "size", "size_high")
    )
    line = f"up {size:.2f}% ({low:.2f} to {high:.2f}), from row 150 (150 to 150), p < 0.0001\n"
    assert cli("detect", path, "--confidence", 0.95).out == line
    assert "index_low" in cli("detect", path, "--confidence", 0.95, "--format", "csv").out
    assert cli("detect", path, "--confidence", 0.95, "--segments").code == 2
