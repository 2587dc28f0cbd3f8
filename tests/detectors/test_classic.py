"""ADWIN, SEED, ChangeFinder and BOCPD, against slow versions and against their fast_bocpd."""

import zlib

import fast_bocpd
import numpy as np
import polars as pl
import pytest
from river import drift

import shiftpoint as sp
from tests.reference import classic as reference

DETECTORS = {"adwin": sp.ADWIN, "seed": sp.SEED, "changefinder": sp.ChangeFinder, "bocpd": sp.BOCPD}


def noise(levels, rows, seed=0, columns=()):
    means = np.repeat(levels, rows).reshape(-1, *[1] * len(columns))
    return np.random.default_rng(seed).normal(means, size=(len(means), *columns))


def bits(rates, rows, seed=0):
    rates = np.repeat(rates, rows)
    return (np.random.default_rng(seed).random(len(rates)) < rates).astype(float)


def points(detector, x):
    return sp.detect(x, method=detector).points.tolist()


def assert_matches(result, scores, changes, tolerance=1e-9):
    assert changes
    np.testing.assert_allclose(result.scores, scores, rtol=tolerance, atol=1e-12)
    np.testing.assert_allclose(result.changes.to_numpy(), changes, rtol=tolerance)


# ADWIN and SEED


@pytest.mark.parametrize(
    "detector",
    [
        sp.ADWIN(),
        sp.ADWIN(clock=7, max_buckets=2, min_window_length=1, delta=0.3),
        sp.ADWIN(clock=50, max_buckets=8, min_window_length=20, grace_period=120, value_range=1),
        sp.SEED(),
        sp.SEED(block_size=8, compression_term=5, epsilon=0.05, alpha=0.2),
        sp.SEED(block_size=10, compression_term=3, epsilon=0.1, alpha=0.5, value_range=2),
    ],
    ids=repr,
)
def test_adaptive_windows_match_statistics_recomputed_from_their_rows(detector):
    x, slow = noise([0, 1, -3, -2], 300), getattr(reference, type(detector).__name__.lower())
    assert_matches(detector.update(x), *slow(x, **detector.options))


def first_river_alarm(x, **options):
    peer = drift.ADWIN(**options)
    return next(at for at, value in enumerate(x) if peer.update(value) or peer.drift_detected)


@pytest.mark.parametrize(
    "options", [{}, {"clock": 1}, {"delta": 0.1, "max_buckets": 3, "min_window_length": 12}]
)
def test_adwin_first_alarms_with_river(options):
    for seed in range(20):
        errors, reals = bits([0.2, 0.5], 700, seed), noise([0, 1], 700, seed)
        for x, units in (errors, {}), (reals, {"value_range": 1}):
            alarms = sp.ADWIN(**options, **units).update(x).changes["detected_at"]
            assert alarms[0] == first_river_alarm(x, **options)


@pytest.mark.parametrize("kind", [sp.ADWIN, sp.SEED])
def test_the_window_can_be_read_after_any_row(kind):
    x, detector = noise([0, 9], 205), kind()
    assert (detector.width, detector.estimation, detector.variance) == (0, 0, 0)
    start = 0
    for end, value in enumerate(x, start=1):
        start = change.index if (change := detector.push(value)) else start
        window = x[start:end]
        found = detector.width, detector.estimation, detector.variance
        assert found == pytest.approx((len(window), window.mean(), window.var()))
    assert start == 205


@pytest.mark.parametrize("kind", [sp.ADWIN, sp.SEED])
def test_flush_tests_the_last_rows(kind):
    detector = kind()
    assert not len(detector.update(noise([0] * 32 + [50] * 3, 10)).points)
    assert detector.flush().changes.select("index", "detected_at").rows() == [(320, 349)]


@pytest.mark.parametrize("kind", [sp.ADWIN, sp.SEED])
def test_a_change_older_than_the_kept_rows_is_reported_within_the_delay(kind):
    detector = kind(delta=1e-9)
    x = np.tile([0.0, 1.0], 20_000) + np.repeat([0, 0.05], 20_000)
    (change,) = detector.update(x).changes.to_dicts()
    assert change["detected_at"] - change["index"] == detector.max_delay
    assert change["detected_at"] + 1 - change["width"] == pytest.approx(20_000, abs=1000)


@pytest.mark.parametrize("kind", [sp.ADWIN, sp.SEED, sp.ChangeFinder, sp.BOCPD])
def test_an_outlier_does_not_hide_later_changes(kind):
    x = noise([0, 12], 1500)
    x[500] = 1e200
    assert [point for point in points(kind(), x) if point > 501] == [1500]


def test_adwin_state_grows_with_the_logarithm():
    detector, sizes = sp.ADWIN(), []
    for rows in 10_000, 1_000_000:
        detector.update(np.tile([0.0, 1.0], rows // 2))
        sizes.append(len(detector.to_bytes()))
    assert detector.width == 1_010_000
    assert sizes[0] < sizes[1] < 1.2 * sizes[0]


# ChangeFinder


@pytest.mark.parametrize(
    "options",
    [{}, {"order": 1}, {"order": 5, "discount": 0.1}, {"max_order": 2, "smoothing": 9}],
    ids=str,
)
def test_change_finder_matches_the_yule_walker_equations(options):
    shocks = noise([0], 500)
    x = np.convolve(shocks, [1, 0.8, -0.5, 0.3], "same") + np.repeat([0, 60], 250)
    detector = sp.ChangeFinder(**options)
    result = detector.update(x)
    expected = reference.change_finder(x, **detector.options)
    np.testing.assert_allclose(result.scores, expected, rtol=1e-7, atol=1e-9)
    assert result.changes.select("index", "score").rows() == [(250, np.nanmax(result.scores))]


def test_change_finder_threshold_decides():
    x = noise([0, 12], 300)
    (score,) = sp.ChangeFinder().update(x).changes["score"]
    assert points(sp.ChangeFinder(threshold=score), x) == []


def test_an_outlier_fades_from_change_finder():
    x = noise([0], 3000)
    spiked = np.where(np.arange(3000) == 200, 1e300, x)
    clean, found = (sp.ChangeFinder().update(rows).scores[2000:] for rows in (x, spiked))
    np.testing.assert_allclose(found, clean, atol=1e-6)


# BOCPD


def counts(rates, rows, columns=1):
    rates = np.repeat(rates, rows)[:, None] * np.ones(columns)
    return np.random.default_rng(0).poisson(rates).astype(float)


FIXED = {"prior_mean": 0.3, "prior_rows": 2.5}
RECURSIONS = {
    "gaussian": (noise([0, 4, 2], 25, columns=[1]), {}),
    "rounded": (noise([0, 4], 25, 1, [1]).round(), {"min_run_length": 1}),
    "bounded": (noise([0, 4, 0], 30, columns=[1]), {"max_run_length": 11, "threshold": 0.5}),
    "fixed": (noise([0, 4], 25, columns=[1]), {**FIXED, "prior_std": 2}),
    "columns": (noise([0, 3], 40, columns=[3]), {"max_run_length": 20}),
    "columns-fixed": (noise([0, 3], 20, columns=[2]), {**FIXED, "prior_std": 0.7}),
    "bits": (bits([0.1, 0.9], 40)[:, None], {"model": "bernoulli", "max_run_length": 33}),
    "bit-columns": (bits([0.1, 0.9], 90).reshape(-1, 3), {"model": "bernoulli", **FIXED}),
    "few": (counts([0.3, 6, 20], 25), {"model": "poisson", "max_run_length": 17}),
    "many": (counts([1e6, 1.01e6], 20), {"model": "poisson", "expected_run_length": 50}),
    "thousands": (counts([2000, 2200, 40], 40), {"model": "poisson"}),
    "every-size": (counts([7, 30, 20000, 9], 20), {"model": "poisson", "max_run_length": 29}),
    "burst": (counts([*[9] * 70, 30000, *[9] * 9], 1), {"model": "poisson"}),
    "count-columns": (counts([2, 12], 20, 2), {"model": "poisson", **FIXED}),
}


@pytest.mark.parametrize(("x", "options"), RECURSIONS.values(), ids=RECURSIONS)
def test_bocpd_matches_the_full_recursion(x, options):
    detector = sp.BOCPD(**options)
    assert_matches(detector.update(x), *reference.bocpd(x, **detector.options), tolerance=1e-6)


@pytest.mark.parametrize("model", ["gaussian", "bernoulli", "poisson"])
def test_bocpd_matches_fast_bocpd(model):
    x, prior, options = {
        "gaussian": (noise([0, 0.6], 90), fast_bocpd.GaussianNIG(0.3, 2.5, 1, 4), {"prior_std": 2}),
        "bernoulli": (bits([0.3, 0.6], 90), fast_bocpd.BernoulliBeta(0.75, 1.75), {}),
        "poisson": (counts([1, 1.6], 90)[:, 0], fast_bocpd.PoissonGamma(0.75, 2.5), {}),
    }[model]
    peer = fast_bocpd.BOCPD(prior, fast_bocpd.ConstantHazard(1000), 200)
    detector = sp.BOCPD(model=model, min_run_length=1, threshold=1 - 1e-12, **FIXED, **options)
    for t, value in enumerate(x):
        peer.update(value)
        (score,) = detector.update([value]).scores
        assert score == pytest.approx(peer.get_posterior()[:t].sum(), rel=1e-8)
        assert detector.run_length == min(peer.get_map_run_length(), t) + 1


def test_bocpd_resumes_exactly_at_small_and_large_counts():
    x, detector, scores = counts([3, 60, 400, 30], 300), sp.BOCPD(model="poisson"), []
    whole = detector.clone().update(x).scores
    for batch in np.array_split(x, 37):
        scores.append(detector.update(batch).scores)
        detector = sp.from_bytes(detector.to_bytes())
    np.testing.assert_array_equal(np.concatenate(scores), whole)


def test_bocpd_sees_spread_and_correlation():
    a, b = noise([0], 600, columns=[2]).T
    later = np.arange(600) >= 300
    for x in a * np.where(later, 4, 1), np.c_[a, np.where(later, -a, a) + 0.4 * b]:
        assert points(sp.BOCPD(), x) == [pytest.approx(300, abs=4)]


def test_bocpd_ignores_a_constant_column():
    x = noise([0, 1.5], 300)
    alone, beside = (sp.BOCPD().update(rows) for rows in (x, np.c_[np.ones(600), x]))
    np.testing.assert_allclose(beside.scores[1:], alone.scores[1:], atol=1e-9)
    assert len(beside.points) == 1


def test_bocpd_takes_rare_blips_in_flat_data_for_noise():
    assert points(sp.BOCPD(), np.arange(3000) % 450 == 300) == []


def test_bocpd_survives_data_far_from_a_fixed_prior():
    x = np.r_[noise([0], 100), 1e130, noise([0, 9], 300)]
    assert points(sp.BOCPD(prior_mean=0, prior_std=1e-3, prior_rows=1e-9), x)[-1] == 401


# All four


@pytest.mark.parametrize("kind", DETECTORS.values())
@pytest.mark.parametrize("size", [12, 1e3, 1e9])
def test_a_step_of_any_size_is_one_change(kind, size):
    assert points(kind(), noise([0, size, 0], 1003)) == [1003, 2006]


@pytest.mark.parametrize("kind", DETECTORS.values())
def test_every_step_between_constants_is_one_change(kind):
    assert points(kind(), np.repeat([3.0, 4, 3, 5, 3], 1000)) == [1000, 2000, 3000, 4000]


@pytest.mark.parametrize("kind", DETECTORS.values())
def test_mcd_finds_a_change_of_pace(kind):
    x = np.r_[noise([0, 12] * 4, 400), noise([0, 12], 3000, seed=1)]
    changes = sp.detect(x, method=sp.MCD(kind())).changes
    assert changes.filter("metachange")["index"].to_list() == [6200]
    assert changes["mcas"][1:].is_finite().all()


@pytest.mark.parametrize(
    ("method", "flags"),
    [
        ("adwin", ["--delta", 0.01, "--clock", 8]),
        ("seed", ["--block-size", 16]),
        ("changefinder", ["--order", 2]),
        ("bocpd", ["--max-run-length", 50, "--metachanges"]),
    ],
)
def test_the_command_line_runs_each(cli, tmp_path, method, flags):
    pl.DataFrame({"x": noise([0, 12], 300)}).write_csv(tmp_path / "in.csv")
    outcome = cli("detect", tmp_path / "in.csv", "--method", method, *flags, "--format", "csv")
    assert outcome.code == 0
    assert pl.read_csv(outcome.out.encode())["index"].to_list() == [300]


@pytest.mark.parametrize(
    "detector",
    [sp.ADWIN(clock=3), sp.SEED(block_size=3), sp.ChangeFinder(), sp.BOCPD(max_run_length=9)],
    ids=repr,
)
def test_state_altered_behind_its_checksum_is_refused_or_runs(detector):
    x, random, refused = noise([0, 12, 0], 40), np.random.default_rng(0), 0
    detector.update(x[:50])
    body = detector.to_bytes()[:-4]
    for at in range(10, len(body)):
        altered = body[:at] + random.bytes(1) + body[at + 1 :]
        try:
            twin = sp.from_bytes(altered + zlib.crc32(altered).to_bytes(4, "little"))
        except sp.StateError:
            refused += 1
        else:
            assert len(twin.update(x[50:]).scores) == 70
    assert refused


@pytest.mark.parametrize(
    ("kind", "width"), [(sp.ADWIN, 2), (sp.SEED, 2), (sp.ChangeFinder, 2), (sp.BOCPD, 65)]
)
def test_too_many_columns_are_refused(kind, width):
    with pytest.raises(sp.DataError, match=f"not {width}; choose"):
        kind().update(np.ones((5, width)))


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (sp.ADWIN, {"delta": 1}, "delta must be above 0 and below 1"),
        (sp.SEED, {"value_range": 0}, "value_range must be"),
        (sp.ChangeFinder, {"order": 2, "max_order": 3}, "not both"),
        (sp.BOCPD, {"max_run_length": 5}, "below max_run_length"),
        (sp.BOCPD, {"prior_mean": 0}, "both or neither"),
        (sp.BOCPD, {"prior_rows": 2}, "weight of prior_mean"),
        (sp.BOCPD, {"model": "poisson", "prior_std": 1}, "gaussian model"),
        (sp.BOCPD, {"model": "bernoulli", "prior_mean": 1}, "prior_mean must be"),
    ],
)
def test_options_that_make_no_sense_are_refused(kind, options, message):
    with pytest.raises(sp.OptionError, match=message):
        kind(**options)
