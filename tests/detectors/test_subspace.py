import functools

import numpy as np
import pytest

import shiftpoint as sp
from tests.reference import subspace as slow

KINDS = [sp.SST, sp.SubspaceID, sp.OneClassSVM]
each_kind = pytest.mark.parametrize("kind", KINDS)
REFERENCES = {
    sp.SST: functools.partial(slow.distance_score, fit=slow.principal),
    sp.SubspaceID: functools.partial(slow.distance_score, fit=slow.observable),
    sp.OneClassSVM: slow.kernel_change_index,
}


def waves(width=1, noise=0.3, seed=0):
    """A sine wave whose frequency changes at row 300."""
    phase = np.repeat([0.5, 1.3], 300).cumsum()[:, None] + np.arange(width)
    return np.random.default_rng(seed).normal(np.sin(phase), noise) * 10.0 ** np.arange(width)


def run(detector, rows):
    return sp.Result.concat([detector.update(rows), detector.flush()])


def assert_matches_reference(detector, rows, tolerance):
    options = {k: v for k, v in detector.options.items() if k not in ("threshold", "threads")}
    side = options["window"] + options["length"] - 1
    at = np.linspace(side, len(rows) - side, 25, dtype=int)
    found = run(detector, rows).scores
    assert np.flatnonzero(~np.isnan(found))[[0, -1]].tolist() == [at[0], at[-1]]
    expected = slow.scores(REFERENCES[type(detector)], rows, at, **options)
    np.testing.assert_allclose(found[at], expected, atol=tolerance, rtol=0)


@pytest.mark.parametrize("kind", [sp.SST, sp.SubspaceID])
@pytest.mark.parametrize(
    ("options", "width"),
    [
        ({}, 1),
        ({}, 3),
        ({"window": 5, "length": 2, "rank": 1}, 1),
        ({"window": 33, "length": 1, "rank": 2}, 4),
        ({"window": 60, "length": 50, "rank": 5}, 1),
    ],
)
def test_linear_scores_match_a_full_svd(kind, options, width):
    assert_matches_reference(kind(**options), waves(width), 1e-8)


@pytest.mark.parametrize("kind", [sp.SST, sp.SubspaceID])
def test_a_rank_beyond_that_of_the_data_adds_nothing(kind):
    rows = waves(noise=0)
    assert_matches_reference(kind(rank=6), rows, 1e-6)
    result = run(kind(rank=6), rows)
    assert np.abs(result.scores[59:240]).max() < 1e-6
    assert len(result.points) == 1


@pytest.mark.parametrize(
    ("options", "width"),
    [
        ({}, 1),
        ({}, 3),
        ({"window": 5, "length": 2, "outlier_share": 0.5}, 1),
        ({"window": 32, "length": 1, "outlier_share": 0.01}, 2),
        ({"window": 20, "sigma": 1.5, "outlier_share": 0.9}, 1),
    ],
)
def test_kernel_change_index_matches_scikit_learn(options, width):
    assert_matches_reference(sp.OneClassSVM(**options), waves(width), 1e-5)


@pytest.mark.parametrize("kind", [sp.SST, sp.SubspaceID])
@pytest.mark.parametrize("seed", range(3))
def test_defaults_find_a_change_of_frequency(kind, seed):
    (point,) = run(kind(), waves(seed=seed)).points
    assert abs(point - 300) <= 20


@each_kind
def test_defaults_place_clear_steps_exactly(kind):
    rows = np.random.default_rng(0).normal(np.tile(np.repeat([0, 10], 200), 6))
    np.testing.assert_array_equal(run(kind(), rows).points, np.arange(200, 2400, 200))


@each_kind
@pytest.mark.parametrize(
    ("options", "width"), [({}, 1), ({}, 3), ({"window": 20, "length": 6}, 1), ({"window": 30}, 2)]
)
def test_the_default_threshold_is_just_above_noise(kind, options, width):
    result = run(kind(**options), np.random.default_rng(0).normal(size=(3000, width)))
    assert 0.5 * result.threshold < np.nanmax(result.scores) < result.threshold


@each_kind
def test_a_given_threshold_is_obeyed(kind):
    score = np.nanmax(run(kind(), waves()).scores)
    assert len(run(kind(threshold=score * 0.999), waves()).points) == 1
    assert len(run(kind(threshold=score), waves()).points) == 0


@each_kind
def test_moved_changes_keep_their_order_and_their_bound_on_delay(kind):
    random = np.random.default_rng(0)
    rows = random.normal(np.repeat(random.normal(0, 9, 600), random.integers(1, 20, 600)))
    detector = kind(window=12, length=5, threshold=0)
    changes = run(sp.MCD(detector), rows).changes
    assert (changes["index"].diff() > 0).all()
    assert (changes["detected_at"] - changes["index"]).max() <= sp.MCD(detector).max_delay
    changes = run(detector, rows).changes
    assert (changes["detected_at"] - changes["index"]).max() in range(36, detector.max_delay + 1)


@pytest.mark.parametrize(
    ("kind", "options", "width", "message"),
    [
        (sp.SST, {"length": 4}, 1, "rank must be below length times columns"),
        (sp.SST, {"window": 5}, 1, "rank must be from 1 to 3"),
        (sp.SST, {"window": 1000, "length": 512, "rank": 500}, 1, "GiB"),
        (sp.SubspaceID, {"window": 14}, 1, "window must exceed length plus rank"),
        (sp.SubspaceID, {}, 52, "fewer columns"),
        (sp.OneClassSVM, {}, 52, "fewer columns"),
        (sp.OneClassSVM, {"outlier_share": 1}, 1, "outlier_share"),
        (sp.OneClassSVM, {"sigma": 0}, 1, "sigma"),
    ],
)
def test_unworkable_options_are_refused(kind, options, width, message):
    with pytest.raises(sp.OptionError, match=message):
        kind(**options).update(np.ones((1, width)))
