import pickle
from datetime import datetime

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

import shiftpoint as sp
from benches.accuracy.bags import enron_features, hasc_f1
from benches.hasc import recordings
from shiftpoint._plotting.bags import classical_scaling
from tests.reference import bags as reference

BAGS = sp.datasets.gaussian_bags(4).bags


def detect(bags, **options):
    return sp.detect(bags, method=sp.BagDetector(**options))


@pytest.mark.parametrize("score", ["kl", "lr"])
@pytest.mark.parametrize("weights", ["equal", "discounted"])
@pytest.mark.parametrize(("before", "after"), [(5, 5), (6, 2), (2, 4)])
def test_scores_and_intervals_match_the_reference(score, weights, before, after):
    bags = [*BAGS, BAGS[-1], *BAGS[:3]]  # Two of them are identical.
    settings = {"draws": 20_000, "level": 0.1}
    found = detect(
        bags, reference=before, test=after, score=score, weights=weights, **settings
    ).bags
    scores, low, high = reference.estimates(
        sp.bags.distances(bags),
        before,
        after,
        getattr(reference, score),
        weights == "discounted",
        **settings,
    )
    np.testing.assert_allclose(found["score"], scores, atol=1e-12)
    for name, bound in ("low", low), ("high", high):
        assert np.nanmax(np.abs(found[name].to_numpy() - bound) / (high - low + 1e-6)) < 0.05
    margin = found["low"] - found["high"].shift(after, fill_value=np.nan)
    np.testing.assert_array_equal(found["margin"], margin)
    np.testing.assert_array_equal(found["alarm"], margin.to_numpy() > 0)


def test_a_run_of_alarms_is_one_change_at_its_best_score():
    result = detect(np.random.default_rng(0).normal(size=(500, 5)), level=0.5)
    runs = result.bags.with_columns(run=pl.col("alarm").rle_id()).filter("alarm").group_by("run")
    best = runs.agg(pl.col("index").get(pl.col("score").arg_max()), pl.len()).sort("index")
    assert best["len"].max() > 2
    np.testing.assert_array_equal(result.points, best["index"])


@pytest.mark.parametrize("length", [1, 2, 3])
def test_a_huge_shift_of_a_few_bags_is_found(length):
    for random in map(np.random.default_rng, range(5)):
        bags = [random.normal(50 * (30 <= bag < 30 + length), 1, 100) for bag in range(50)]
        assert sp.detect(bags, method=sp.BagDetector()).points.tolist() in ([30], [30, 30 + length])


def test_an_endless_run_of_alarms_keeps_the_bound_on_delay():
    detector = sp.BagDetector(test=2, score="lr", draws=2, level=0.99)
    changes = sp.detect(np.random.default_rng(0).normal(size=(3000, 1)), method=detector).changes
    assert (changes["detected_at"] - changes["index"]).max() == detector.max_delay


@pytest.mark.parametrize(
    "option",
    [
        {"reference": 4},
        {"test": 4},
        {"score": "lr"},
        {"signature": "kmedoids"},
        {"signature": "histogram"},
        {"signature": "whole"},
        {"clusters": 3},
        {"metric": "cityblock"},
        {"weights": "discounted"},
        {"normalize": False},
        {"level": 0.2},
        {"draws": 99},
        {"seed": 1},
    ],
    ids=str,
)
def test_each_option_has_an_effect_and_keeps_a_clear_change(option):
    changed = detect(BAGS, **option)
    assert changed.bags["low"][10] != detect(BAGS).bags["low"][10]
    assert 10 in changed.points


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": 1}, "reference must be from 2"),
        ({"test": 10**9}, "test must be from 2"),
        ({"level": 1}, "level must be above 0 and below 1"),
        ({"draws": 0}, "draws must be from 2"),
        ({"draws": 10**6, "test": 1000}, "limit is 1 GiB"),
        ({"clusters": 0}, "clusters must be from 1"),
        ({"clusters": 3, "signature": "whole"}, "leave clusters out"),
        ({"bin_width": 1}, "belongs to the histogram"),
        ({"bin_width": 0, "signature": "histogram"}, "above 0"),
        ({"bin_width": 1, "signature": "histogram", "clusters": 3}, "one of the two"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(sp.OptionError, match=message):
        sp.BagDetector(**options)


@pytest.mark.parametrize(
    ("bags", "message"),
    [
        ([[1], []], "bag 1 is empty"),
        ([[1], [[1, 2]]], "bag 1 has 2 column"),
        ([[1], [1, 2, np.inf]], "in bag 1, row 2, column 0 is infinite"),
        ([[1], [1, "x"]], "in bag 1, row 1, column 0 is the text"),
        ([1.0, 2.0], "push"),
        (np.ones(5), "push"),
        (pl.DataFrame({"x": [1]}), "split"),
        (None, "a list with an array for each bag"),
    ],
)
def test_bad_bags_are_refused(bags, message):
    for take in sp.BagDetector().update, sp.bags.distances:
        with pytest.raises(sp.DataError, match=message):
            take(bags)


def test_a_bag_too_large_to_compare_is_refused_on_arrival():
    detector = sp.BagDetector(signature="whole")
    with pytest.raises(sp.ShiftpointError, match="limit is 1 GiB"):
        detector.push(np.random.default_rng(0).random((9000, 2)))
    assert detector.rows_seen == 0


def test_what_reads_rows_refuses_it():
    detector = sp.BagDetector()
    with pytest.raises(sp.OptionError, match="takes bags"):
        sp.MCD(detector)
    with pytest.raises(sp.OptionError, match="takes bags"):
        sp.Monitor(detector)
    with pytest.raises(sp.OptionError, match="takes bags"):
        sp.calibrate(detector, BAGS, false_alarm_interval=10)
    for option in {"columns": "x"}, {"time": "t"}, {"by": "host"}, {"sensitivity": 2}:
        with pytest.raises(sp.OptionError, match=next(iter(option))):
            sp.detect(BAGS, method=detector, **option)


def test_bands_survive_batches_joining_and_pickling():
    detector = sp.BagDetector()
    parts = [detector.update(BAGS[:3]), detector.update(iter(BAGS[3:])), detector.flush()]
    joined = pickle.loads(pickle.dumps(sp.Result.concat(parts)))
    assert_frame_equal(joined.bags, detect(BAGS).bags, check_exact=True)
    assert_frame_equal(pl.concat(part.bags for part in parts), joined.bags)
    assert detector.flush().bags.is_empty()


def test_skipping_passes_over_gaps_and_still_counts_them():
    gappy = [[], *(np.r_[bag, [[np.nan, 0]]] for bag in BAGS)]
    result = sp.detect(gappy, method=sp.BagDetector(), missing="skip")
    assert result.points.tolist() == [11]
    np.testing.assert_array_equal(result.scores[1:], detect(BAGS).scores)


# Signatures and distances.


@pytest.mark.parametrize(
    ("width", "rows", "options"), [(1, 300, {}), (3, 8, {}), (3, 30, {"signature": "whole"})]
)
@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean"])
def test_bags_that_are_used_whole(width, rows, options, metric):
    random = np.random.default_rng(0)
    bags = [random.integers(0, 4, (rows - at, width)) for at in range(6)]
    expected = [[sp.emd(a, b, metric=metric) for b in bags] for a in bags]
    np.testing.assert_allclose(sp.bags.distances(bags, metric=metric, **options), expected)


def test_the_partial_match_ignores_what_is_left_over():
    assert sp.bags.distances([[0, 1], [0, 1, 50]], normalize=False)[0, 1] == 0


@pytest.mark.parametrize(
    ("options", "points"),
    [
        ({"clusters": 2}, [2, 2, 2, 100]),
        ({"clusters": 2, "signature": "kmedoids"}, [1, 1, 1, 100]),
        ({"clusters": 2, "signature": "histogram"}, [25, 25, 25, 75]),
        ({"bin_width": 4, "signature": "histogram"}, [2, 2, 6, 102]),
    ],
)
def test_what_each_signature_keeps(options, points):
    probes = [[2], [6], [30], [70], [202]]
    found = sp.bags.distances([[0, 1, 5, 100], *probes], **options)[0, 1:]
    np.testing.assert_allclose(found, [sp.emd(points, probe) for probe in probes])


def test_clusters_are_as_tight_as_those_of_scikit_learn():
    ratios = []
    for bag in np.random.default_rng(0).normal(size=(12, 500, 3)):
        # The squared distance to the mean is the spread that the clusters explain.
        ours = sp.bags.distances([bag, [bag.mean(axis=0)]], metric="sqeuclidean")[0, 1]
        theirs = bag.var(axis=0).sum() - KMeans(8, random_state=0).fit(bag).inertia_ / len(bag)
        ratios.append(ours / theirs)
    assert np.mean(ratios) == pytest.approx(1, abs=0.01)


def test_distances_do_not_depend_on_threads():
    bags = np.random.default_rng(0).normal(size=(40, 200, 3))
    np.testing.assert_array_equal(*(sp.bags.distances(bags, threads=count) for count in (1, 3)))
    assert sp.bags.distances([]).shape == (0, 0)


# The paper's experiments.


def test_figure_1_is_found_though_the_means_are_flat():
    data = sp.datasets.mixture_bags()
    assert len(sp.detect([bag.mean() for bag in data.bags], method=sp.SMDL(window=20)).points) == 0
    np.testing.assert_array_equal(detect(data.bags).points, data.changes)


@pytest.mark.parametrize("dataset", range(1, 6))
def test_section_5_1_alarms_only_on_the_jump(dataset):
    for seed in range(20):
        found = detect(sp.datasets.gaussian_bags(dataset, seed=seed).bags).points
        assert found.tolist() == ([10] if dataset == 4 else [])


@pytest.mark.parametrize("dataset", range(1, 5))
def test_the_last_change_of_section_5_3_shows_in_the_weights_of_nodes(dataset):
    graphs = sp.datasets.bipartite_graphs(dataset, nodes=80)
    features = sp.bags.bipartite_features(graphs.edges, weight="weight", by="graph")
    weights = features["source_weight"], features["target_weight"]
    assert any(graphs.changes[-1] in detect(bags).points for bags in weights)


def test_enron_alarms_in_the_week_of_the_bankruptcy(real_data):
    real_data("enron_edges.csv")
    weeks = {name: detect(bags, test=3).bags for name, bags in enron_features().items()}
    assert datetime(2001, 12, 3) in weeks["target_degree"].filter("alarm")["label"]
    for table in weeks.values():
        assert np.isfinite(table.select("score", "low", "high")[5:-2].to_numpy()).all()


def test_hasc_activities_are_told_apart(real_data):
    real_data("hasc")
    assert np.mean([hasc_f1(one, sp.BagDetector()) for one in recordings()]) >= 0.8


# Figures.


def test_the_figure_shows_scores_band_and_alarms():
    result = detect(BAGS)
    figure = sp.plot(BAGS, result, title="$x")
    figure.canvas.draw()
    lines = {line.get_label(): line for line in figure.axes[-1].lines}
    np.testing.assert_array_equal(lines["score"].get_ydata(), result.scores)
    np.testing.assert_array_equal(lines["alarm"].get_xdata(), result.bags.filter("alarm")["index"])
    band = figure.axes[-1].collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == np.nanmax(result.bags["high"].to_numpy())
    plt.close(figure)
    with pytest.raises(sp.DataError, match="covers 20 bags"):
        sp.plot(BAGS[:5], result)


def test_the_map_keeps_distances_that_fit_a_plane():
    points = np.random.default_rng(0).normal(size=(20, 2))
    matrix = cdist(points, points)
    places = classical_scaling(matrix)
    np.testing.assert_allclose(cdist(places, places), matrix, atol=1e-9)
    figure = sp.bags.plot_distances(matrix, detect(BAGS))
    np.testing.assert_array_equal(figure.axes[0].images[0].get_array(), matrix)
    assert [len(regime.get_offsets()) for regime in figure.axes[1].collections] == [10, 10]
    plt.close(figure)
    with pytest.raises(sp.DataError, match="square"):
        sp.bags.plot_distances(points)
