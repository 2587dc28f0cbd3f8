"""The strip of typical patterns."""

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest

import shiftpoint as sp

ROW = np.arange(1200)
TEETH = np.where(ROW < 600, ROW % 20, 19 - ROW % 20) + np.random.default_rng(0).normal(0, 0.1, 1200)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def boxes(data, **options):
    figure = sp.plot(data, sp.detect(data, **options))
    return [box for box in figure.axes if box.get_xlabel() == "rows"]


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_each_segment_shows_two_repeats_of_its_own_pattern(scale):
    strip = boxes(scale * TEETH, find="shape")
    assert [box.get_title("left") for box in strip] == ["A, from 0", "B, from 600"]
    patterns = [box.lines[-1].get_ydata() / scale for box in strip]
    assert [(len(one), np.median(np.diff(one)).round()) for one in patterns] == [(40, 1), (40, -1)]


def test_no_strip_without_a_change_of_shape():
    assert boxes(TEETH[:600], find="shape") == boxes(TEETH, method=sp.SMDL()) == []


def test_many_segments_are_thinned():
    assert len(boxes(np.tile(TEETH, 6), find="shape")) == 8


def test_the_key_and_column_that_changed_are_drawn():
    values = np.r_[ROW % 20, TEETH]
    values[1300:1340] = np.nan
    frame = pl.DataFrame({"key": ["a"] * 1200 + ["b"] * 1200, "flat": 1.0, "v": values})
    for strip in (
        boxes(frame, by="key", missing="skip", find="shape"),
        boxes(frame[1200:].drop("key"), missing="skip", find="shape"),
    ):
        assert [np.median(np.diff(box.lines[-1].get_ydata())).round() for box in strip] == [1, -1]
