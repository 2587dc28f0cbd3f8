import numpy as np
import ot
import polars as pl
import pytest
from scipy.spatial.distance import cdist

import shiftpoint as sp
from tests.helpers import CONTAINERS
from tests.reference import bags as reference

METRICS = ["euclidean", "sqeuclidean", "cityblock", "chebyshev"]


def awkward_weights(random, count):
    kind = random.integers(5)
    if kind == 0:
        return np.full(count, 1 / count)
    if kind == 1:
        return random.dirichlet(np.ones(count)).astype(np.float32).astype(float)
    if kind == 2:
        return 10.0 ** random.uniform(-6, 0, count)
    weights = random.integers(0, 3 if kind == 3 else 50, count).astype(float)
    weights[random.integers(count)] += 1
    return weights


def awkward_problems(count, largest, seed):
    """Ties, duplicates, zero weights, uneven sizes, rough totals; none of it sorted."""
    random = np.random.default_rng(seed)
    for _ in range(count):
        sizes = np.exp(random.uniform(0, np.log(largest + 1), 2)).astype(int)
        width, coarse = random.integers(1, 4), random.random() < 0.5
        a, b = (random.normal(size=(size, width)) for size in sizes)
        weights = [awkward_weights(random, size) for size in sizes]
        yield (*((a.round(), b.round()) if coarse else (a, b)), *weights, random.choice(METRICS))


def test_it_agrees_with_pot():
    for a, b, wa, wb, metric in awkward_problems(2000, 120, seed=0):
        cost = cdist(a, b, metric)
        expected = ot.emd2(wa / wa.sum(), wb / wb.sum(), cost)
        assert abs(sp.emd(a, b, weights_a=wa, weights_b=wb, metric=metric) - expected) < 1e-11
        assert abs(sp.emd(cost=cost, weights_a=wa, weights_b=wb) - expected) < 1e-11


@pytest.mark.parametrize("normalize", [True, False])
def test_it_agrees_with_a_linear_program(normalize):
    for a, b, wa, wb, metric in awkward_problems(1000, 14, seed=1):
        totals = (wa.sum(), wb.sum()) if normalize else (1, 1)
        expected = reference.emd(cdist(a, b, metric), wa / totals[0], wb / totals[1])
        found = sp.emd(a, b, weights_a=wa, weights_b=wb, metric=metric, normalize=normalize)
        assert abs(found - expected) < 1e-9


@pytest.mark.parametrize("shape", [(300, 300), (3, 3000), (3000, 3), (1, 500), (500, 1)])
def test_large_degenerate_costs_of_either_sign(shape):
    cost = np.random.default_rng(0).integers(-2, 40, shape).astype(float)
    expected = ot.emd2([], [], cost + 2) - 2
    assert sp.emd(cost=cost) == pytest.approx(expected, abs=1e-11)
    assert sp.emd(cost=np.ones(shape)) == pytest.approx(1, abs=1e-12)
    assert sp.emd(cost=np.zeros(shape)) == 0


@pytest.mark.parametrize("huge", [1e9, 1e18, 1e300])
def test_barred_pairs_do_not_blur_the_rest(huge):
    random = np.random.default_rng(0)
    cost, barred = random.random((40, 40)), random.random((40, 40)) < 0.5
    expected = ot.emd2([], [], np.where(barred, 100, cost))
    assert sp.emd(cost=np.where(barred, huge, cost)) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("scale", [1e-300, 1e-170, 1e170, 1e300])
def test_extreme_units_give_neither_zero_nor_infinity(scale):
    a, b = np.random.default_rng(0).normal(size=(2, 9, 3))
    expected, weights = sp.emd(a, b), np.full(9, scale)
    assert sp.emd(a * scale, b * scale) / scale == pytest.approx(expected)
    assert sp.emd(cost=cdist(a, b) * scale) / scale == pytest.approx(expected)
    assert sp.emd(a, b, weights_a=weights) == pytest.approx(expected)
    light = cdist(a, b).min(axis=int(scale < 1)).mean()
    assert sp.emd(a, b, weights_a=weights, normalize=False) == pytest.approx(light)


def test_equal_distributions_are_exactly_zero_apart():
    for width in 1, 3:
        a = np.random.default_rng(0).normal(size=(21, width))
        assert sp.emd(a, np.tile(a[::-1], (3, 1))) == 0


def test_any_container_gives_the_same_answer():
    a, b = np.random.default_rng(0).integers(1, 9, (2, 10, 3)).astype(float)
    for convert in CONTAINERS.values():
        assert sp.emd(convert(a), convert(b), weights_a=convert(a[:, :1])) == sp.emd(
            a, b, weights_a=a[:, 0]
        )
        assert sp.emd(cost=convert(a), weights_b=pl.Series([1, 2, 3])) == sp.emd(
            cost=a, weights_b=[1, 2, 3]
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cost": [[0, np.nan]]}, "cost is NaN or infinite"),
        ({"cost": np.r_[np.inf, np.ones(99)].reshape(10, 10)}, "cost is NaN or infinite"),
        ({"cost": [[0, np.inf]], "weights_b": [1, 0]}, "cost is NaN or infinite"),
        ({"cost": [1, 2]}, "shape"),
        ({"cost": np.ones((0, 2))}, "a has no points"),
        ({"cost": [[1]], "metric": "cityblock"}, "leave them out"),
        ({"cost": [[1, 2]], "weights_b": [1]}, r"1 value\(s\) for 2 point"),
        ({"a": [1]}, "give the points a and b"),
        ({"a": [1], "b": []}, "b has no points"),
        ({"a": [1], "b": [[1, 2]]}, "same columns"),
        ({"a": [1], "b": [1, None]}, "in b, row 1, column 0 is NaN"),
        ({"a": [1], "b": [1], "weights_a": [-1]}, r"weights_a\[0\] is -1"),
        ({"a": [1], "b": [1], "weights_b": [np.nan]}, r"weights_b\[0\] is NaN"),
        ({"a": [1], "b": [1], "weights_a": [0]}, "all 0"),
        ({"a": [1], "b": [1], "weights_a": [[1, 2]]}, "flat list"),
        ({"a": [1], "b": [1], "metric": "cosine"}, "metric must be one of"),
        ({"a": [1], "b": [1], "normalize": "no"}, "True or False"),
        ({"a": [-1.7e308], "b": [1.7e308]}, "too large"),
        ({"a": np.ones((9000, 2)), "b": np.ones((9000, 2))}, "limit is 1 GiB"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(sp.ShiftpointError, match=message):
        sp.emd(**arguments)


@pytest.mark.parametrize("barred", [1e9, 1e32, 1e300])
@pytest.mark.parametrize("points", [3, 40, 150])
def test_barred_pairs_do_not_drown_the_answer(barred, points):
    random = np.random.default_rng(points)
    blocks, cost = random.random((2, points, points)), np.full((2 * points, 2 * points), barred)
    cost[:points, :points], cost[points:, points:] = blocks
    apart = np.mean([sp.emd(cost=block) for block in blocks])
    assert sp.emd(cost=cost) == pytest.approx(apart, rel=1e-9)
