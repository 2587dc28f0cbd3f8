"""`sp.detect` on public real series. A figure may not drop by more than it moves by chance."""

import numpy as np
import polars as pl
import pytest

from benches import field
from tests.tables.kinds import cuts

FIND = field.with_shiftpoint()
pytestmark = pytest.mark.filterwarnings("ignore:.*only count up")


@pytest.fixture(autouse=True)
def _has_data(real_data):
    real_data("field")
    real_data("tcpd")


def timed(frame, **options):
    return cuts(frame, time="time" if "time" in frame.columns else None, **options)


def test_latency():
    assert field.latency(FIND)["f1"] >= 0.69


def test_telemetry():
    scores = field.telemetry(FIND)
    assert scores["alarms"] <= 1.5
    assert scores["planted"] >= 0.94
    assert scores["incidents"] >= 0.63


def test_web():
    scores = field.web(FIND)
    assert scores["alarms"] <= 2.1
    assert scores["planted"] >= 0.96
    assert scores["incidents"] >= 0.15


def test_shapes():
    assert field.shapes(FIND)["covering"] >= 0.86


def test_turing_series():
    scores = field.turing(FIND)
    assert scores["covering"] >= 0.72
    assert scores["f1"] >= 0.8
    assert field.turing_scores(FIND)["run_log"][1] > 0.7


def test_changes_stay_when_the_first_rows_go():
    assert field.stability(FIND) >= 0.91


@pytest.mark.parametrize("name", ["latency", "telemetry"])
def test_units_sign_and_a_constant_column_change_nothing(name):
    for frame, _ in field.each(name, slice(0, None, 3)):
        other = frame.with_columns(value=32 - 1.8 * pl.col("value"), idle=7.0)
        assert timed(other) == timed(frame)


@pytest.mark.parametrize("name", ["latency", "telemetry"])
def test_more_sensitivity_finds_no_fewer(name):
    for frame, _ in field.each(name, slice(1, None, 4)):
        counts = np.array([len(timed(frame, sensitivity=s)) for s in (0.25, 0.5, 1, 2, 4)])
        assert (np.maximum.accumulate(counts) - counts <= 2).all()
