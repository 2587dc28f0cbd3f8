import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from scipy.stats import poisson

import shiftpoint as sp
from benches.accuracy import false_alarms
from tests.helpers import assert_same
from tests.reference import mdl as reference

SEEDS = st.integers(0, 2**32)


def drifting(seed, rows, width):
    random = np.random.default_rng(seed)
    levels = np.repeat(random.normal(0, 2, (4, width)), -(-rows // 4), axis=0)[:rows]
    return (random.normal(levels) * random.uniform(0.1, 10, width)) + random.normal(0, 100, width)


@settings(max_examples=40)
@given(SEEDS, st.sampled_from([1, 2, 3, 8, 13]), st.integers(6, 40))
def test_gaussian_scores_match_the_reference(seed, width, spare):
    window = width + spare
    x = drifting(seed, 4 * window, width)
    found = sp.detect(x, method=sp.SMDL(window=window, mu_max=7, sigma_min=0.02)).scores
    np.testing.assert_allclose(
        found, reference.smdl_gaussian(x, window, 7, 0.02), rtol=0, atol=1e-9
    )


def test_64_columns_match_the_reference():
    x = drifting(0, 300, 64)
    found = sp.detect(x, method=sp.SMDL(window=120, mu_max=2, sigma_min=0.005)).scores
    np.testing.assert_allclose(found, reference.smdl_gaussian(x, 120, 2, 0.005), rtol=0, atol=1e-9)


@settings(max_examples=40)
@given(SEEDS, st.integers(2, 40), st.floats(0, 1))
def test_scores_of_counts_match_their_likelihoods(seed, w, rate):
    random = np.random.default_rng(seed)
    bits, counts = random.random(3 * w) < rate, random.poisson(9 * rate, 3 * w)
    found = sp.detect(bits, method=sp.SMDL(window=w, model="bernoulli")).scores
    np.testing.assert_allclose(found, reference.smdl_bernoulli(bits, w), rtol=0, atol=1e-9)

    def fit(start, end):
        return poisson.logpmf(counts[start:end], counts[start:end].mean()).sum()

    expected = [
        (fit(t - w, t) + fit(t, t + w) - fit(t - w, t + w)) / (2 * w) for t in range(w, 2 * w + 1)
    ]
    found = sp.detect(counts, method=sp.SMDL(window=w, model="poisson")).scores
    np.testing.assert_allclose(found[w : 2 * w + 1], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", false_alarms.NOISES)
def test_the_false_alarm_interval_holds(name):
    ratios = false_alarms.ratios(name, 500_000, (1e4,))
    assert ratios.min() > 1 / 3
    assert ratios.max() < 3 or not name.startswith("Gaussian")


def test_bounds_only_shift_the_score():
    x = drifting(0, 900, 2)
    usual, shifted = (
        sp.detect(x, method=sp.SMDL(**o)) for o in ({}, {"mu_max": 1e3, "sigma_min": 1e-5})
    )
    assert usual.points.tolist() == shifted.points.tolist() != []
    shift = shifted.threshold - usual.threshold
    assert abs(shift) > 0.01
    np.testing.assert_allclose(shifted.scores, usual.scores + shift)


@pytest.mark.parametrize("change", [lambda x: x + 4, lambda x: x * 6])
def test_a_change_tells_what_changed(change):
    x = np.random.default_rng(0).normal(size=(600, 4)) * [1, 1e3, 1e-3, 1]
    x[:, 0] += x[:, 2] * 1e3
    x[300:, 2] = change(x[300:, 2] * 1e3) / 1e3
    (found,) = sp.detect(pl.DataFrame(x, list("abcd")), method=sp.SMDL()).changes.to_dicts()
    before, after = x[found["index"] - 100 :][:200, 2].reshape(2, 100)
    assert (found["column"], found["column_name"]) == (2, "c")
    told = [found[f"{what}_{side}"] for what in ("mean", "std") for side in ("before", "after")]
    assert told == pytest.approx([before.mean(), after.mean(), before.std(), after.std()])


@pytest.mark.parametrize(
    ("options", "batch", "message"),
    [
        ({"threshold": 1, "false_alarm_interval": 1e4}, [], "not both"),
        ({"model": "poisson", "mu_max": 3}, [], "gaussian model"),
        ({"window": 3}, np.zeros((1, 5)), "window"),
        ({"window": 10**6}, np.zeros((1, 64)), "GiB"),
        ({"model": "bernoulli"}, [0, 2], "row 1, column 0 is 2.0"),
        ({"model": "poisson"}, [0.5], "counts"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(options, batch, message):
    with pytest.raises(sp.ShiftpointError, match=message):
        sp.SMDL(**options).update(batch)


def test_mcat_of_a_change_of_pace():
    points = np.cumsum([100] * 40 + [500] * 2)
    found = sp.metachanges(np.zeros(6000), points, window=10, discount=0.5)["mcat"]
    assert found[-3:].to_list() == pytest.approx([5.605, 9.605, 7.370], abs=1e-3)


@settings(max_examples=40)
@given(SEEDS, st.integers(4, 30), st.floats(0.01, 0.99), st.floats(0.01, 5))
def test_metachanges_match_the_reference(seed, window, discount, weight):
    x = drifting(seed, 600, 1)[:, 0]
    points = np.unique(np.random.default_rng(seed).integers(30, 560, 12))
    options = {"discount": discount, "weight": weight, "mu_max": 3, "sigma_min": 0.05}
    found = sp.metachanges(x, points, window=window, threshold=0.3, **options)
    mcat, mcas = reference.mcat(points, discount), reference.mcas(x, points, window, 3, 0.05)
    for name, expected in ("mcat", mcat), ("mcas", mcas), ("mci", mci := mcat + weight * mcas):
        np.testing.assert_allclose(found[name], expected, rtol=1e-9, atol=1e-9)
    assert found["metachange"].to_list() == (reference.change_rate(mci) > 0.3).tolist()


@pytest.mark.parametrize("width", [1, 3])
def test_mcd_is_metachanges_online(width):
    x = np.vstack([drifting(seed, 800, width) for seed in range(3)])
    online = sp.detect(x, method=sp.MCD(sp.SMDL(window=40), window=70))
    offline = sp.metachanges(x, online.points, window=70)
    assert offline["mci"].is_finite().sum() > 3
    assert_frame_equal(online.changes.select(offline.columns), offline, check_exact=True)


def test_mcas_of_many_columns_rises_when_steps_change():
    levels = np.repeat([0, 3] * 4 + [0, 20], 200)[:, None] * [1, 0, -1]
    x = np.random.default_rng(0).normal(levels)
    mcas = sp.metachanges(x, np.arange(200, 2000, 200), window=100)["mcas"]
    assert mcas[-1] > 10 * mcas[1:-1].abs().max()


def test_the_factory_gives_the_papers_97_changes(real_data):
    x = (
        pl.read_csv(real_data("factory_sensor.csv"), infer_schema_length=None)
        .select("^X\\d$")
        .to_numpy()
    )
    x = (x - x[:250].mean(0)) / x[:250].std(0)
    smdl = sp.SMDL(window=250, mu_max=60, sigma_min=0.001, threshold=0.3, peaks="runs")
    detector = sp.MCD(smdl, discount=0.1, weight=0.2, mu_max=60, sigma_min=0.001)
    result = sp.detect(x, method=detector)
    points = result.points.tolist()
    assert (len(points), points[:5], points[-1]) == (97, [490, 942, 996, 1000, 1199], 26185)
    assert result.changes["mci"][2:].is_finite().all()
    assert_same(
        sp.Result.concat([*map(detector.update, np.array_split(x, 71)), detector.flush()]), result
    )
    scores = reference.smdl_gaussian(x, 250, 60, 0.001)
    np.testing.assert_allclose(result.scores, scores, rtol=0, atol=1e-9)
    assert reference.run_peaks(scores, 0.3).tolist() == points


@pytest.mark.parametrize(("before", "after"), [(400, 30), (400, 70), (50, 400)])
def test_a_step_near_an_end_is_never_put_on_a_quiet_row(before, after):
    x = np.random.default_rng(0).normal(np.repeat([0, 10], [before, after]))
    assert sp.detect(x, method=sp.SMDL()).points.tolist() in ([], [before])


def test_a_clipped_outlier_is_no_change():
    x = np.random.default_rng(0).normal(np.repeat([0, 5], 1000))
    x[500] = 1000
    assert len(sp.detect(x, method=sp.SMDL()).points) > 1
    assert sp.detect(x, method=sp.SMDL(clip=True)).points.tolist() == [1000]
