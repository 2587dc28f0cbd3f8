import io
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp


@pytest.fixture
def requests(tmp_path):
    """Thirty days of rows in no order. The spread of `ms` grows on the sixteenth."""
    random = np.random.default_rng(0)
    days = random.permutation(np.repeat(np.arange(30), 60))
    table = {
        "day": [date(2024, 1, 1) + timedelta(int(day)) for day in days],
        "batch": days,
        "ms": random.normal(50, np.where(days < 15, 1, 9)),
        "bytes": random.normal(size=len(days)) * 1e6,
    }
    pl.DataFrame(table).write_csv(tmp_path / "requests.csv")
    return tmp_path / "requests.csv"


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    path = tmp_path_factory.mktemp("bags") / "edges.csv"
    sp.datasets.bipartite_graphs(1, nodes=12).edges.filter(pl.col("graph") >= 120).write_csv(path)
    return path


def read(outcome):
    assert outcome.code == 0, outcome.err
    return pl.read_csv(io.StringIO(outcome.out))


@pytest.mark.parametrize(
    ("flags", "label"),
    [
        (["--every", "1d"], "2024-01-16"),
        (["--by", "batch"], 15),
        (["--time", "batch", "--every", "1"], 15),
    ],
)
def test_each_way_to_cut_finds_the_change(cli, requests, flags, label):
    changes = read(cli("bags", requests, "--columns", "ms", "--format", "csv", *flags))
    assert changes.select("index", "label").rows() == [(15, label)]


def test_scores_are_those_of_the_library(cli, requests):
    flags = "--every", "1d", "--columns", "ms", "--test", 3, "--scores", "--format", "csv"
    bags = sp.bags.split(pl.read_csv(requests), by="batch", columns="ms")
    expected = sp.detect(bags, method=sp.BagDetector(test=3)).scores
    np.testing.assert_array_equal(read(cli("bags", requests, *flags))["score"], expected)


def test_standardizing_lets_a_small_column_be_heard(cli, requests):
    flags = "--by", "batch", "--columns", "ms,bytes", "--format", "csv"
    assert read(cli("bags", requests, *flags)).is_empty()
    assert read(cli("bags", requests, *flags, "--standardize"))["index"].to_list() == [15]


def test_an_edge_list_is_watched_by_every_feature(cli, edges, tmp_path):
    flags = "--by", "graph", "--source", "source", "--target", "target", "--format", "csv"
    assert read(cli("bags", edges, *flags, "--scores"))["feature"].n_unique() == 7
    two = "--edge-weight", "weight", "--feature", "edge_weight", "--feature", "source_weight"
    changes = read(cli("bags", edges, *flags, *two, "--plot", tmp_path / "two.svg"))
    assert changes.select("label", "feature").rows() == [
        (140, "edge_weight"),
        (140, "source_weight"),
    ]
    assert "<svg" in (tmp_path / "two.svg").read_text()


def test_both_figures_are_written(cli, requests, tmp_path):
    scores, distances = tmp_path / "scores.png", tmp_path / "distances.png"
    cli("bags", requests, "--every", "1d", "--plot", scores, "--plot-distances", distances)
    assert scores.read_bytes()[:4] == distances.read_bytes()[:4] == b"\x89PNG"


def test_too_few_bags_are_pointed_out(cli, requests):
    assert "an alarm needs 15 bags" in cli("bags", requests, "--every", "1w").err


def test_a_blank_name_is_refused_or_skipped(cli, tmp_path):
    (tmp_path / "mail.csv").write_text("week,from,to\n1,a,b\n1, ,b\n2,a,c\n")
    flags = tmp_path / "mail.csv", "--by", "week", "--source", "from", "--target", "to"
    assert "'from' is empty in 1 row" in cli("bags", *flags).err
    assert cli("bags", *flags, "--missing", "skip").code == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "--every --by is required"),
        ("--every weekly", "must be a period"),
        ("--every 1d --no-time", "nothing to cut"),
        ("--by batch --time day", "is for --every"),
        ("--by batch --source ms", "needs both"),
        ("--by batch --feature edge_weight", "needs both"),
        ("--by batch --source ms --target day --standardize", "not for edge lists"),
        ("--by batch --source ms --target day --plot-distances x.png", "draws one feature"),
        ("--by batch --level 2", "level must be"),
    ],
)
def test_wrong_flags_are_refused(cli, requests, flags, message):
    outcome = cli("bags", requests, *flags.split())
    assert outcome.code == 2
    assert message in outcome.err
