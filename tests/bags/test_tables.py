from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp
from tests.reference import bags as reference

TABLE = pl.DataFrame(
    {
        "ts": [datetime(2024, 1, day, 12) for day in (23, 1, 7, 8)],
        "team": ["b", "a", "b", "a"],
        "x": [4, 1, 2, 3],
        "y": [40.0, 10.0, 20.0, 30.0],
    }
)


def contents(bags):
    return dict(zip(bags.labels, (bag[:, 0].tolist() for bag in bags), strict=True))


@pytest.mark.parametrize(
    "table",
    [TABLE, TABLE.lazy(), TABLE.to_arrow(), TABLE.to_pandas(), TABLE.to_pandas().set_index("ts")],
)
def test_weeks_start_on_monday_and_empty_ones_give_no_bag(table):
    bags = sp.bags.split(table, every="1w")
    assert list(contents(bags).items()) == [
        (datetime(2024, 1, 1), [1, 2]),
        (datetime(2024, 1, 8), [3]),
        (datetime(2024, 1, 22), [4]),
    ]
    assert bags.columns == ("x", "y")
    assert contents(bags[1:2]) == {datetime(2024, 1, 8): [3]}


def test_text_keeps_its_order_and_numbers_rise():
    assert list(contents(sp.bags.split(TABLE, by="team")).items()) == [("b", [4, 2]), ("a", [1, 3])]
    assert list(contents(sp.bags.split(TABLE, by="x")).values()) == [[10], [20], [30], [40]]


def test_periods_of_other_kinds():
    def labels(times, every):
        return sp.bags.split(
            pl.DataFrame({"t": times, "x": 1}), time="t", every=every
        ).labels.to_list()

    assert labels([-1, 0, 59, 2**60], 60) == [-60, 0, 2**60 // 60 * 60]
    assert labels([0.25, 0.3], 0.1) == pytest.approx([0.2, 0.3])
    assert labels([date(2024, 2, 29)], "1mo") == [date(2024, 2, 1)]
    assert labels([datetime(2024, 1, 1, 5, 40)], timedelta(minutes=30)) == [
        datetime(2024, 1, 1, 5, 30)
    ]
    local = pl.Series([datetime(2024, 3, 31, 0, 30), datetime(2024, 3, 31, 23, 30)])
    assert len(labels(local.dt.replace_time_zone("Europe/Paris"), "1d")) == 1


def test_gaps_are_named_or_skipped():
    table = pl.DataFrame({"day": [1, 1, None, 2, 3], "x": [1, 2, 3, None, 5]})
    with pytest.raises(sp.DataError, match="row 2, column 'day'"):
        sp.bags.split(table, by="day")
    assert contents(sp.bags.split(table, by="day", missing="skip")) == {1: [1, 2], 3: [5]}
    assert len(sp.bags.split(table.clear(), by="day")) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "say what makes a bag"),
        ({"by": "team", "every": "1d"}, "just one"),
        ({"time": "ts"}, "needs the length"),
        ({"by": "teem"}, "did you mean 'team'"),
        ({"by": ["team"]}, "one column"),
        *(
            ({"every": every}, "must be a period")
            for every in ("weekly", "0d", "-1d", "", 7, "9" * 30 + "d")
        ),
        ({"time": "x", "every": "1d"}, "plain numbers"),
        ({"time": "x", "every": 0}, "above 0"),
        ({"time": "x", "every": 1e-320}, "too short"),
        ({"time": "team", "every": "1d"}, "convert it"),
        ({"by": "x", "columns": "team"}, "is the text"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(sp.ShiftpointError, match=message):
        sp.bags.split(TABLE, **options)


def test_results_carry_the_labels():
    days = [date(2024, 1, 1) + timedelta(2 * at) for at in range(30)]
    table = pl.DataFrame({"day": days, "x": [0] * 15 + [1] * 15})
    result = sp.detect(sp.bags.split(table, every="1d"))
    assert result.changes.select("index", "label").rows() == [(15, days[15])]
    assert result.bags["label"].to_list() == days
    with pytest.raises(sp.OptionError, match="bags need method"):
        sp.detect(sp.bags.split(table, every="1d"), method=sp.SMDL())


@pytest.mark.parametrize(
    "names", [lambda n: n, lambda n: n * 2**40 - 7, lambda n: np.char.add("n", n.astype(str))]
)
def test_graph_features_match_a_dense_matrix(names):
    random = np.random.default_rng(0)
    graph = np.repeat(np.arange(60), random.integers(1, 120, 60))
    source, target = (names(random.zipf(1.3, len(graph)) % (2 + graph)) for _ in "st")
    weight = random.integers(0, 9, len(graph))
    edges = pl.DataFrame({"graph": graph, "source": source, "target": target, "w": weight})
    found = sp.bags.bipartite_features(edges, by="graph", weight="w")
    for at in range(60):
        expected = reference.graph_features(*(x[graph == at] for x in (source, target, weight)))
        assert list(found) == list(expected)
        for name, values in expected.items():
            np.testing.assert_array_equal(found[name][at][:, 0], values)


def test_a_star_too_large_for_a_dense_matrix():
    star = pl.DataFrame({"source": np.arange(300_000), "target": 0})
    features = sp.bags.bipartite_features(star)
    assert set(features["source_second_degree"][0][:, 0]) == {299_999}
    assert features["target_weight"][0].tolist() == [[300_000]]


def test_edges_with_gaps_are_named_or_skipped():
    edges = pl.DataFrame({"source": ["a", None, "a"], "target": [1, 2, 3]})
    with pytest.raises(sp.DataError, match="row 1, column 'source'"):
        sp.bags.bipartite_features(edges)
    assert sp.bags.bipartite_features(edges, missing="skip")["source_degree"][0].tolist() == [[2]]


def test_generators_follow_their_seed_and_refuse_other_datasets():
    first, again, other = (
        sp.datasets.bipartite_graphs(3, nodes=10, seed=s).edges for s in (0, 0, 1)
    )
    assert first.equals(again)
    assert not first.equals(other)
    assert set(first.group_by("graph").agg(pl.sum("weight"))["weight"]) == {250}
    for make in sp.datasets.bipartite_graphs, sp.datasets.gaussian_bags:
        with pytest.raises(sp.OptionError, match="dataset must be from 1"):
            make(6)
