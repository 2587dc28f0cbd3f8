"""The density ratio of two plain samples."""

import pickle

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp
from tests.reference import density_ratio as reference

METHODS = ["rulsif", "ulsif", "kliep"]


def samples(above, below, width=2, seed=0):
    random = np.random.default_rng(seed)
    return random.normal(0.5, 0.8, (above, width)), random.normal(0, 1, (below, width))


@pytest.mark.parametrize("seed", range(4))
def test_cross_validation_chooses_as_the_reference_does(seed):
    a, b = samples(43, 43, seed=seed)
    ratio = sp.density_ratio(a, b, standardize=False, tuning="cv", centers=43)
    kliep = sp.density_ratio(a, b, method="kliep", standardize=False)
    assert (ratio.sigma, ratio.ridge) == pytest.approx(reference.cross_validate(a, b, 0.1))
    assert kliep.sigma == pytest.approx(reference.kliep_sigma(a, b))


def test_unequal_samples_match_the_reference():
    a, b = samples(171, 333)
    options = {"sigma": 0.9, "standardize": False, "centers": 200}
    ratio = sp.density_ratio(a, b, alpha=0.2, ridge=0.05, **options)
    assert ratio.divergence == pytest.approx(reference.pearson(a, b, 0.2, 0.9, 0.05), abs=1e-9)
    kliep = sp.density_ratio(a, b, method="kliep", **options)
    assert kliep.divergence == pytest.approx(reference.kliep(a, b, 0.9), abs=1e-4)
    assert kliep(b).mean() == pytest.approx(1)
    assert np.log(kliep(a)).mean() == pytest.approx(kliep.divergence, abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_sample_over_itself_is_close_to_one(method):
    a, _ = samples(1000, 0)
    ratio = sp.density_ratio(a, a, method=method)
    assert np.quantile(np.abs(ratio(a) - 1), 0.9) < 0.1
    assert abs(ratio.divergence) < 0.01


@pytest.mark.parametrize(("method", "alpha"), [("rulsif", 0.1), ("ulsif", 0), ("kliep", 0)])
def test_a_known_ratio_is_recovered(method, alpha):
    a, b = samples(3000, 5000, width=1)
    at = np.linspace(-1, 1.5, 9)
    plain = np.exp(at**2 / 2 - (at - 0.5) ** 2 / 1.28) / 0.8
    expected = plain / (alpha * plain + 1 - alpha)
    np.testing.assert_allclose(sp.density_ratio(a, b, method=method)(at), expected, atol=0.2)


def test_large_samples_are_fitted_with_few_centers():
    ratio = sp.density_ratio(*samples(100_000, 100_000), tuning="median")
    assert ratio([[0.5, 0.5]])[0] > 1.5
    assert len(pickle.dumps(ratio)) < 4000


def test_the_seed_and_the_cap_choose_the_centers():
    a, b = samples(300, 200)
    choices = [{}, {}, {"seed": 1}, {"centers": 10}, {"tuning": "median"}, {"standardize": False}]
    first, again, *others = (sp.density_ratio(a, b, **o).divergence for o in choices)
    assert first == again
    assert first not in others


@pytest.mark.parametrize("method", METHODS)
def test_units_and_flat_columns_do_not_matter(method):
    a, b = samples(80, 60)

    def converted(x):
        return np.c_[x * [1e-9, 1e9] + [0, 1e12], np.ones(len(x))]

    ratio = sp.density_ratio(converted(a), converted(b), method=method)
    expected = sp.density_ratio(a, b, method=method)(a)
    np.testing.assert_allclose(ratio(converted(a)), expected, atol=1e-4)
    assert sp.density_ratio([3] * 9, [3] * 7, method=method)([3]) == pytest.approx([1], abs=0.01)


def test_a_fit_survives_pickling():
    a, b = samples(50, 60)
    ratio = sp.density_ratio(a, b)
    twin = pickle.loads(pickle.dumps(ratio))
    np.testing.assert_array_equal(twin(b), ratio(b))
    assert repr(twin) == repr(ratio)


def test_bad_samples_are_named():
    a, b = samples(20, 20)
    table = pl.DataFrame(a, schema=["x", "y"])
    for arguments, words in [
        ((a, np.r_[b, [[0, np.nan]]]), "row 20, column 1 of the denominator"),
        ((table.with_columns(y=pl.lit("n/a")), b), "column 'y' of the numerator"),
        ((a, b[:, :1]), "the denominator has 1"),
        ((a[:4], b), "cross-validation needs 5"),
        ((a, []), "the denominator has 0 row"),
        ((table, table.select("y", "x")), "same order"),
    ]:
        with pytest.raises(sp.DataError, match=words):
            sp.density_ratio(*arguments)
    with pytest.raises(sp.DataError, match="fitted to 2"):
        sp.density_ratio(a, b)([0.0, 1.0])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "kliep", "ridge": 1}, "no ridge"),
        ({"method": "ulsif", "alpha": 0.1}, "alpha belongs"),
        ({"centers": 0}, "centers must be from 1"),
        ({"tuning": "cv", "sigma": 1, "ridge": 1}, "nothing left to choose"),
        ({"method": "kliep", "centers": 2000}, "1 GiB"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(sp.OptionError, match=words):
        sp.density_ratio(np.zeros(100_000), np.zeros(10), **options)
