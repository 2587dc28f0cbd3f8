"""The PSMS learner."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import shiftpoint as sp
from benches.accuracy.dms import SOURCES, mean_redundancy, piecewise, yearly_explosions
from tests.reference import dms as reference

each_family = pytest.mark.parametrize("family", SOURCES)


def sample(family, rows=3000):
    return piecewise(family, SOURCES[family], rows, seed=0)


@pytest.mark.parametrize("rows", [2, 3, 10, 64, 81, 1000, 10_000])
def test_bits_equal_the_reference(rows):
    for seed in range(3):
        bits = piecewise("bernoulli", [0.2, 0.7, 0.0, 0.9], rows, seed)
        length, path = reference.learn_bits(bits)
        found = sp.psms.fit(bits)
        assert found.code_length == pytest.approx(length, rel=1e-12, abs=1e-12)
        if rows >= 1000:  # Shorter series have ties.
            np.testing.assert_allclose(found.path, path, atol=1e-14)


@pytest.mark.parametrize(
    ("family", "options", "log_density", "arc"),
    [
        ("poisson", {}, stats.poisson.logpmf, lambda p: 2 * np.sqrt(p)),
        ("exponential", {}, lambda x, p: stats.expon.logpdf(x, scale=p), np.log),
        ("gaussian_mean", {"sigma": 2}, lambda x, p: stats.norm.logpdf(x, p, 2), lambda p: p / 2),
        (
            "gaussian_spread",
            {"mean": 0.1},
            lambda x, p: stats.norm.logpdf(x, 0.1, p),
            lambda p: np.sqrt(2) * np.log(p),
        ),
    ],
)
def test_other_families_equal_the_reference(family, options, log_density, arc):
    x = sample(family, 1000)
    found = sp.psms.fit(x, family=family, **options)
    size, lengths = len(found.grid), -log_density(x[:, None], found.grid)
    np.testing.assert_allclose(np.diff(arc(found.grid)), found.fisher_length / (size - 1))
    length, states = reference.learn(lengths.__getitem__, len(x), size)
    assert found.code_length == pytest.approx(length, abs=1e-9)
    np.testing.assert_array_equal(found.path, found.grid[states])


@each_family
@pytest.mark.parametrize("grid", ["compression", "detection"])
def test_the_source_is_recovered(family, grid):
    found = sp.psms.fit(sample(family, 4000), family=family, grid=grid)
    assert found.points == pytest.approx([1000, 2000, 3000], abs=40)
    assert found.parameters == pytest.approx(SOURCES[family], rel=0.2)


def test_the_grid_follows_its_options():
    bits = sample("bernoulli", 10_000)
    options = [{}, {"grid": "detection"}, {"grid_size": 7}]
    assert [len(sp.psms.fit(bits, **option).grid) for option in options] == [100, 32, 7]
    assert sp.psms.fit(bits, low=0.3, high=0.6).grid[[0, -1]].tolist() == [0.3, 0.6]


def test_a_wide_range_brings_no_false_changes():
    for seed in range(10):
        counts = piecewise("poisson", [1e6, 2e6, 1.3e6], 900, seed)
        assert sp.psms.fit(counts, family="poisson").points.tolist() == [300, 600]


@pytest.mark.parametrize("family", ["exponential", "gaussian_mean", "gaussian_spread"])
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_units_do_not_matter(family, scale):
    x, offset = sample(family), 0 if family == "exponential" else 1e9
    moved, plain = (sp.psms.fit(values, family=family) for values in ((x + offset) * scale, x))
    np.testing.assert_array_equal(moved.points, plain.points)
    assert moved.code_length == pytest.approx(plain.code_length + len(x) * np.log(scale))


@each_family
@pytest.mark.parametrize("rows", [0, 1, 2, 500])
@pytest.mark.parametrize("value", [0, 1])
def test_a_constant_series_has_no_change(family, rows, value):
    found = sp.psms.fit([value] * rows, family=family)
    assert (len(found.points), len(found.parameters), len(found.path)) == (0, min(rows, 1), rows)
    assert np.isfinite(found.code_length)


@each_family
def test_a_step_between_constants_is_one_change(family):
    assert sp.psms.fit([0] * 300 + [1] * 200, family=family).points.tolist() == [300]


@pytest.mark.parametrize("family", ["exponential", "gaussian_mean", "gaussian_spread"])
def test_wild_values_give_a_finite_length(family):
    wild = [0, 1e-300, 2e-300, 5e-324, 1e100, 0, 1e-300, 0]
    for options in ({}, {"low": 1e-100, "high": 2e-100}, {"low": 1e-100, "high": 1e100}):
        assert np.isfinite(sp.psms.fit(wild, family=family, grid_size=9, **options).code_length)


@pytest.mark.parametrize(("rows", "bound"), [(1000, 40.5), (10_000, 52.0), (40_000, 58.9)])
def test_redundancy_is_under_theorem_13(rows, bound):
    merhav, upper = sp.psms.redundancy_bounds(rows, 3)
    assert (merhav, upper) == (pytest.approx(5 * np.log(rows)), pytest.approx(bound, abs=0.05))
    assert merhav / 2 < mean_redundancy(rows, seeds=8) < upper


def test_mine_explosions_fall_near_1890(real_data):
    real_data("coal_dates.csv")
    years, counts = yearly_explosions()
    found = sp.psms.fit(counts, family="poisson")
    assert years[found.points[0]] == pytest.approx(1890, abs=3)
    assert found.parameters[0] > 2.5 * found.parameters[1]


@pytest.mark.parametrize(
    ("family", "value"),
    [
        ("bernoulli", 2),
        ("poisson", 0.5),
        ("poisson", -1),
        ("poisson", 2.0**53),
        ("exponential", -1),
        ("gaussian_mean", None),
        ("gaussian_spread", np.inf),
    ],
)
def test_a_bad_value_is_named(family, value):
    with pytest.raises(sp.DataError, match="row 1, column 'x' is"):
        sp.psms.fit(pl.Series("x", [1, value], pl.Float64), family=family)


@pytest.mark.parametrize(
    "options",
    [
        {"family": "gaussian"},
        *({"grid_size": size} for size in (0, 1, -1, 10**9, 2.0)),
        {"grid_size": 5, "grid": "detection"},
        {"low": 0.1},
        {"low": 0.5, "high": 0.5},
        {"high": 2, "low": 0},
        {"low": 0, "high": 1, "family": "exponential"},
        {"mean": 0},
        {"sigma": 1},
        {"sigma": 0, "family": "gaussian_mean"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(sp.OptionError, match=next(iter(options))):
        sp.psms.fit([0, 1], **options)
