"""RuLSIF, ULSIF and KLIEP as detectors."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

import shiftpoint as sp
from tests.reference import density_ratio as reference

KINDS = [sp.RuLSIF, sp.ULSIF, sp.KLIEP]
SMALL = {"window": 12, "length": 3, "threshold": 1e6}


def run(detector, x):
    return sp.Result.concat([detector.update(x), detector.flush()])


def defined(detector, x):
    scores = run(detector, x).scores
    return scores[~np.isnan(scores)]


def shifting(rows, width=1, seed=0):
    """Noise whose level and spread both change half way."""
    later = np.arange(rows)[:, None] >= rows // 2
    return np.random.default_rng(seed).normal(1.5 * later, 1 + later, (rows, width))


def windows(x, start, window, length):
    return np.split(reference.subsequences(x[start : start + 2 * window + length - 1], length), 2)


@pytest.mark.parametrize(("kind", "alpha"), [(sp.RuLSIF, 0.1), (sp.ULSIF, 0.0)])
def test_cross_validation_matches_the_reference_at_the_papers_sizes(kind, alpha):
    x = shifting(190)
    scores = run(kind(tuning="cv", standardize=False, threshold=1e6), x).scores
    assert np.flatnonzero(~np.isnan(scores)).tolist() == list(range(54, 136))
    for start in range(0, 82, 9):
        expected = reference.rulsif_score(x, start, alpha=alpha)
        assert scores[start + 54] == pytest.approx(expected, abs=1e-8)


@settings(max_examples=10)
@given(st.integers(5, 35), st.integers(1, 6), st.integers(1, 3), st.sampled_from([0, 0.1, 0.6]))
def test_cross_validation_matches_the_reference_at_any_size(window, length, width, alpha):
    x = shifting(2 * window + length + 5, width, seed=window)
    options = {"window": window, "length": length, "alpha": alpha, "threshold": 1e6}
    scores = defined(sp.RuLSIF(tuning="cv", standardize=False, **options), x)
    expected = [reference.rulsif_score(x, start, window, length, alpha) for start in (0, 3, 6)]
    np.testing.assert_allclose(scores[::3], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("sigma", [None, 1.3])
def test_each_window_is_standardized_by_its_own_rows(width, sigma):
    x = shifting(90, width) * 10.0 ** np.arange(1, width + 1)
    scores = defined(sp.RuLSIF(direction="forward", sigma=sigma, **SMALL), x)
    assert len(scores) == 65
    for start, score in enumerate(scores):
        earlier, later = windows(x / x[start : start + 26].std(axis=0), start, 12, 3)
        median_rule = 0.35 * np.median(pdist(np.vstack([earlier, later])))
        expected = reference.pearson(earlier, later, 0.1, sigma or median_rule, 0.01)
        assert score == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("sigma", [0.7, 2.0, 5.0, 10.0])
def test_kliep_matches_the_reference(sigma):
    x = shifting(170)
    scores = defined(sp.KLIEP(sigma=sigma, standardize=False, threshold=1e6), x)
    for start in 0, 30, 60:
        earlier, later = windows(x, start, 50, 10)
        expected = reference.kliep(earlier, later, sigma) + reference.kliep(later, earlier, sigma)
        assert scores[start] == pytest.approx(expected, abs=1e-4)


def test_kliep_reaches_the_optimum_where_the_likelihood_is_nearly_flat():
    # The reference stops early here. The best single kernel is a feasible fit, and the optimum.
    x = shifting(170)[:109]
    design = reference.kliep_design(*windows(x, 0, 50, 10)[::-1], 50)
    scores = defined(sp.KLIEP(sigma=50, standardize=False, direction="backward", threshold=1), x)
    assert scores == pytest.approx([np.log(design).mean(axis=0).max()], abs=1e-6)


def test_kliep_solves_windows_of_repeated_points():
    x = np.random.default_rng(0).integers(0, 2, 60).astype(float)
    scores = defined(sp.KLIEP(sigma=0.5, standardize=False, direction="backward", **SMALL), x)
    expected = [reference.kliep(*windows(x, start, 12, 3)[::-1], 0.5) for start in range(35)]
    np.testing.assert_allclose(scores, expected, rtol=0, atol=1e-4)


@pytest.mark.parametrize(
    "detector",
    [
        sp.KLIEP(sigma=1e-3, standardize=False),
        sp.KLIEP(sigma=1e-200, threshold=1),
        sp.RuLSIF(ridge=1e-9, sigma=1),
        sp.ULSIF(ridge=1e-9, tuning="cv", threshold=5),
    ],
    ids=repr,
)
def test_singular_and_underflowing_problems_still_show_a_change(detector):
    scores = defined(detector.clone(), np.repeat([0.0, 1e6], 60))
    assert np.isfinite(scores).all()
    assert scores.min() > 5


@pytest.mark.parametrize("kind", KINDS)
def test_both_directions_add_up(kind):
    forward, backward, both = (
        defined(kind(direction=way, **SMALL), shifting(60))
        for way in ("forward", "backward", "both")
    )
    assert (forward != backward).all()
    np.testing.assert_array_equal(forward + backward, both)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("width", [1, 2])
def test_stride_skips_rows_and_changes_no_score(kind, width):
    every, some = (run(kind(stride=n, **SMALL), shifting(120, width)).scores for n in (1, 7))
    np.testing.assert_array_equal(some, np.where(np.arange(120) % 7, np.nan, every))


@pytest.mark.parametrize("kind", KINDS)
def test_each_option_has_an_effect(kind):
    changed = [
        {"window": 13},
        {"length": 2},
        {"tuning": "cv"},
        {"sigma": 2},
        {"standardize": False},
    ]
    if kind is not sp.KLIEP:
        changed += [{"ridge": 0.3}, {"tuning": "cv", "ridge": 0.3}, {"tuning": "cv", "sigma": 2}]
    if kind is sp.RuLSIF:
        changed.append({"alpha": 0.3})
    x = shifting(60, 2) * [1, 5]
    totals = {defined(kind(**SMALL | options), x).sum() for options in [{}, *changed]}
    assert len(totals) == len(changed) + 1


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        (sp.RuLSIF, {"window": 4}, "window must be from 5 to 500"),
        (sp.RuLSIF, {"length": 1001}, "length must be from 1 to 1000"),
        (sp.RuLSIF, {"alpha": 1}, "below 1"),
        (sp.RuLSIF, {"stride": 51}, "from 1 to the window"),
        (sp.ULSIF, {"ridge": 0}, "ridge must be from"),
        (sp.ULSIF, {"tuning": "cv", "sigma": 1, "ridge": 1}, "nothing left to choose"),
        (sp.KLIEP, {"tuning": "cv", "sigma": 1}, "nothing left to choose"),
        (sp.KLIEP, {"sigma": -1}, "sigma must be"),
    ],
)
def test_bad_options_are_refused(kind, options, words):
    with pytest.raises(sp.OptionError, match=words):
        kind(**options)


def test_each_direction_favours_one_change_of_figure_3():
    heights = {}
    for way in "forward", "backward":
        series = [sp.datasets.variance_dip(seed=seed).values for seed in range(4)]
        scores = [run(sp.RuLSIF(direction=way, stride=5, threshold=9), x).scores for x in series]
        heights[way] = np.nanmax(np.array(scores)[:, np.r_[180:220, 380:420]].reshape(4, 2, 40), 2)
    # The ratio is large where the narrow density is the numerator.
    assert (heights["backward"][:, 0] > heights["backward"][:, 1]).all()
    assert (heights["forward"][:, 1] > heights["forward"][:, 0]).all()


@pytest.mark.parametrize("tuning", ["median", "cv"])
def test_the_symmetric_score_peaks_at_both_changes_of_figure_3(tuning):
    data = sp.datasets.variance_dip()
    scores = run(sp.RuLSIF(tuning=tuning, stride=2, threshold=9), data.values).scores
    assert sp.metrics.peak_auc(scores, data.changes, margin=20, gap=60) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_defaults_find_a_step_and_a_tripled_spread(kind):
    random, later = np.random.default_rng(0), np.arange(400) >= 200
    for x in random.normal(3 * later), random.normal(0, 1 + 2 * later):
        assert run(kind(), x).points == pytest.approx([200], abs=8)


@pytest.mark.parametrize("kind", KINDS)
def test_clear_steps_are_at_their_exact_row(kind):
    later = np.arange(300) >= 147
    for x in later, np.random.default_rng(0).normal(1e3 * later):
        assert run(kind(stride=4), x).points.tolist() == [147]


def test_noise_seldom_raises_an_alarm():
    assert len(run(sp.RuLSIF(), np.random.default_rng(0).normal(size=20_000)).points) <= 2


@pytest.mark.parametrize("kind", KINDS)
def test_sparse_and_repeated_data_raises_no_run_of_alarms(kind):
    random = np.random.default_rng(0)
    sparse = [random.random(1500) < share for share in (0.01, 0.05)]
    held = [np.repeat(random.normal(size=1500 // rows), rows) for rows in (3, 10)]
    for x in *sparse, *held, np.tile(random.normal(size=7), 100), np.arange(700) % 70 == 0:
        assert len(run(kind(stride=5), x).points) <= 1


def test_the_default_threshold_follows_the_options():
    short, usual, long = (sp.RuLSIF(window=window).threshold for window in (15, 50, 90))
    assert 9 > short > usual > long > 0
    assert sp.RuLSIF(stride=5, threads=1).threshold == usual
    assert sp.RuLSIF(threshold=1.5).threshold == 1.5


def test_calibration_quiets_correlated_noise():
    noise = np.convolve(np.random.default_rng(0).normal(size=12_000), np.ones(8), "valid")
    detector = sp.RuLSIF(window=20, length=3)
    calibrated = sp.calibrate(detector, noise[:8000], false_alarm_interval=2000)
    assert len(run(calibrated, noise[8000:]).points) <= 5 < len(run(detector, noise[8000:]).points)


@pytest.mark.parametrize("kind", KINDS)
def test_they_run_under_mcd_detect_and_the_command_line(kind, cli, tmp_path):
    x = np.random.default_rng(0).normal(np.repeat([0, 12, 0], 130))
    result = sp.detect(x, method=sp.MCD(kind(stride=5)))
    assert result.points.tolist() == [130, 260]
    assert np.isfinite(result.changes["mcas"][-1])
    np.savetxt(tmp_path / "x.csv", x, header="x", comments="")
    outcome = cli("detect", tmp_path / "x.csv", "--method", kind.__name__.lower(), "--stride", 5)
    assert outcome.code == 0
    assert "130" in outcome.out
    assert "260" in outcome.out


@settings(max_examples=10)
@given(st.integers(80, 160), st.integers(1, 3), st.sampled_from([1e-5, 0.01, 1]))
def test_conjugate_gradients_match_a_direct_solve(window, width, ridge):
    x = shifting(2 * window + 6, width, seed=window)
    options = {"window": window, "length": 3, "sigma": 2, "ridge": ridge, "threshold": 1e6}
    scores = defined(sp.RuLSIF(direction="forward", standardize=False, **options), x)
    expected = [reference.pearson(*windows(x, at, window, 3), 0.1, 2, ridge) for at in range(5)]
    np.testing.assert_allclose(scores, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("centers", [1, 5, 11])
def test_centers_match_least_squares_on_those_kernels(centers):
    x, edges = shifting(70, 2), np.arange(centers + 1) * 12 // centers
    residues = edges[:-1] + (np.arange(centers) * 0.618033988749895 % 1 * np.diff(edges)).astype(
        int
    )
    options = {"sigma": 2, "ridge": 0.1, "standardize": False, "direction": "forward"}
    for start, score in enumerate(defined(sp.RuLSIF(centers=centers, **options, **SMALL), x)):
        earlier, later = windows(x, start, 12, 3)
        chosen = earlier[(residues - start - 2) % 12]
        own, other = (np.exp(-cdist(side, chosen, "sqeuclidean") / 8) for side in (earlier, later))
        products = (0.1 * own.T @ own + 0.9 * other.T @ other) / 12
        weights = np.linalg.solve(products + 0.1 * np.eye(centers), own.mean(0))
        expected = own.mean(0) @ weights - weights @ products @ weights / 2 - 0.5
        assert score == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_several_lengths_and_smoothing_are_means_of_plain_scores(kind):
    x, options = shifting(120), {"window": 12, "threshold": 1e6}
    plain = np.mean([run(kind(length=length, **options), x).scores for length in (2, 7)], axis=0)
    scores = run(kind(length=(2, 7), smoothing=5, **options), x).scores
    assert np.isfinite(scores).sum() == 87
    np.testing.assert_allclose(scores, np.convolve(plain, np.ones(5) / 5, "same"), atol=1e-9)
