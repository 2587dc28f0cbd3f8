import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shiftpoint as sp
from tests.reference import mdl, metrics

POINTS = st.lists(st.integers(0, 99), max_size=12)


@given(st.lists(POINTS, min_size=1, max_size=4), POINTS, st.integers(0, 9))
def test_f1_and_covering_match_the_reference(truth, found, margin):
    assert sp.metrics.f1(truth, found, margin) == pytest.approx(metrics.f1(truth, found, margin))
    assert sp.metrics.covering(truth, found, 100) == pytest.approx(
        metrics.covering(truth, found, 100)
    )


@given(st.lists(st.sampled_from([0.0, 1.0, 2.0, 3.0, np.nan]), min_size=19, max_size=19))
def test_benefit_matches_the_reference(values):
    statistic, times = np.array([1.0, *values]), np.arange(20) * 10
    expected = mdl.benefit_auc(times, statistic, 100, 35)
    assert sp.metrics.benefit_auc(times, statistic, 100, 35) == pytest.approx(expected)


def test_delay_counts_only_alarms_in_time():
    found = sp.metrics.detection_delay([100, 200, 300], [90, 205, 210, 390], max_delay=50)
    np.testing.assert_array_equal(found, [np.nan, 5, np.nan])


@pytest.mark.parametrize(
    ("make", "model"),
    [
        (sp.datasets.metachange_time, "bernoulli"),
        (sp.datasets.metachange_state, "gaussian"),
        (sp.datasets.metachange_both, "gaussian"),
        (sp.datasets.gradual_changes, "gaussian"),
    ],
)
def test_generated_changes_are_where_they_are_said_to_be(make, model):
    data = make(seed=1)
    np.testing.assert_array_equal(data.values, make(seed=1).values)
    assert set(data.metachanges) <= set(data.changes)
    points = sp.detect(data.values, method=sp.SMDL(model=model)).points
    nearest = np.abs(data.changes[:, None] - points).min(axis=1)
    assert np.mean(nearest <= 20) > 0.6
