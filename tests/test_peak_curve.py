"""The peak curve, and the series that it was made for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shiftpoint as sp
from tests.reference import metrics as reference


@given(
    scores=st.lists(st.sampled_from([np.nan, *range(8)]), min_size=1, max_size=80),
    truth=st.sets(st.integers(0, 80), min_size=1, max_size=8).map(sorted),
    margin=st.integers(0, 9),
    gap=st.integers(1, 12),
)
def test_the_area_matches_the_reference(scores, truth, margin, gap):
    expected = reference.peak_auc(np.array(scores, float), truth, margin, gap)
    assert sp.metrics.peak_auc(scores, truth, margin, gap) == pytest.approx(expected)
    assert (np.diff(sp.metrics.peak_curve(scores, truth, margin, gap)) >= 0).all()


@pytest.mark.parametrize("arguments", [([1, 2], []), ([[1, 2]], [0]), ([1, 2], [0], 1, 0)])
def test_a_curve_that_means_nothing_is_refused(arguments):
    with pytest.raises(sp.ShiftpointError):
        sp.metrics.peak_curve(*arguments)


def innovations(data):
    y = np.r_[0, 0, data.values]
    return (y[2:] - 0.6 * y[1:-1] + 0.5 * y[:-2]).reshape(50, 100)


def test_the_mean_jumps_by_more_each_time():
    data = sp.datasets.jumping_mean()
    assert data.changes.tolist() == list(range(100, 5000, 100))
    means = np.cumsum([0, *range(2, 51)]) / 16
    np.testing.assert_allclose(innovations(data).mean(axis=1), means, atol=0.5)


def test_the_variance_scales_in_even_segments():
    spreads = [1 if number % 2 else np.log(np.e + number / 4) for number in range(1, 51)]
    found = innovations(sp.datasets.scaling_variance()).std(axis=1)
    np.testing.assert_allclose(found, spreads, rtol=0.3)


def test_the_covariance_switches_sign():
    segments = sp.datasets.switching_covariance().values.reshape(50, 100, 2)
    found = [np.corrcoef(segment.T)[0, 1] for segment in segments]
    np.testing.assert_allclose(found, [-0.85, 0.85] * 25, atol=0.15)


def test_every_segment_holds_a_sine_even_at_huge_frequencies():
    segments = sp.datasets.changing_frequency().values.reshape(50, 100)
    spectra = np.abs(np.fft.rfft(segments, 2000))
    assert np.median(spectra[-10:].max(axis=1)) > 40
    frequencies = spectra[:2].argmax(axis=1) * 2 * np.pi / 2000
    np.testing.assert_allclose(frequencies, [1, np.log(np.e + 1)], atol=0.02)


def test_the_variance_dips():
    data, other = sp.datasets.variance_dip(), sp.datasets.variance_dip(seed=1)
    spreads = [part.std() for part in np.split(data.values, data.changes)]
    np.testing.assert_allclose(spreads, [2, 1, 2], rtol=0.15)
    assert not np.array_equal(data.values, other.values)
