"""`n_changes` and `fitted`."""

import pickle

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shiftpoint as sp
from tests.reference import segmenter as reference
from tests.tables.kinds import cuts, rng

STEPS = rng(0).normal(np.repeat([0, 4, 24, 32, 33], 100))


@pytest.mark.parametrize("count", range(8))
def test_n_changes_gives_that_many(count):
    result = sp.detect(STEPS, n_changes=count)
    assert len(result.points) == count
    assert set([200, 300, 100][:count]) <= set(result.points)
    assert result.segments["start"].to_list() == [0, *result.points]
    assert result.fitted()["segment"].n_unique() == count + 1


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("seed", range(10))
def test_n_changes_matches_trying_every_set(seed, count):
    random = rng(seed)
    x = random.normal(np.repeat(random.permutation([0, 12, 30, 70]), 20))
    found, best = cuts(x, n_changes=count), reference.best_cuts(x, count)
    assert len(found) == count
    # The two code lengths count a line's parameters a little differently.
    assert reference.total(x, found) <= reference.total(x, best) + 2


def test_n_changes_counts_events_in_each_key():
    frame = pl.DataFrame({"key": np.repeat([1, 2], 500), "a": np.r_[STEPS, STEPS[::-1]]})
    changes = sp.detect(frame.with_columns(b=-pl.col("a")), by="key", n_changes=1).changes
    assert changes.select("key", "index").rows() == [(1, 200), (2, 300)]


def test_n_changes_of_shape_and_of_a_constant():
    wave = sp.datasets.changing_shape(800, segments=4, period=40).values
    assert set(cuts(wave, find="shape", n_changes=2)) < set(cuts(wave, find="shape"))
    assert len(cuts(wave, n_changes=2)) == 2
    assert cuts(np.ones(100), n_changes=3) == []


def test_n_changes_is_refused_where_it_would_be_ignored(cli, tmp_path):
    with pytest.raises(sp.OptionError, match="n_changes is for the default method"):
        sp.detect(STEPS, method=sp.SMDL(), n_changes=1)
    with pytest.raises(sp.OptionError, match="n_changes"):
        sp.detect(STEPS, n_changes=-1)
    pl.DataFrame({"v": STEPS}).write_csv(path := tmp_path / "steps.csv")
    out = cli("detect", path, "--n-changes", 1, "--format", "csv").out
    assert pl.read_csv(out.encode())["index"].to_list() == [200]
    out = cli("detect", path, "--fitted", "--format", "csv").out
    assert pl.read_csv(out.encode())["expected"].round().to_list()[::100] == [0, 4, 24, 32, 33]
    assert "default method" in cli("detect", path, "--fitted", "--method", "smdl").err


def test_the_fit_follows_the_level_and_the_cycle():
    row = np.arange(1200)
    truth = 50 + 10 * np.sin(2 * np.pi * row / 48) * np.where(row < 600, 1, 2) + 9 * (row >= 600)
    x = rng(0).normal(truth)
    x[[100, 900]] = 200, np.nan
    result = sp.detect(x, missing="skip", find="level")
    given = x.copy()
    x[:] = 0
    fitted = result.fitted()
    assert fitted.columns == ["index", "expected", "residual", "segment", "outlier", "column"]
    assert np.nanmax(abs(fitted["expected"].to_numpy() - truth)) < 1.5
    np.testing.assert_allclose(fitted["expected"] + fitted["residual"], given)
    assert fitted["segment"].to_list() == (row >= 600).tolist()
    assert fitted["outlier"].arg_true().to_list() == [100]
    assert fitted["expected"].is_null().arg_true().to_list() == [900]
    assert_frame_equal(pickle.loads(pickle.dumps(result)).fitted(), fitted)


def test_the_fit_of_a_table_is_that_of_each_key():
    parts = [
        pl.DataFrame({"t": range(500), "host": host, "a": x, "b": 7.0})
        for host, x in (("x", STEPS), (None, STEPS[::-1]))
    ]
    fitted = sp.detect(
        pl.concat(parts, how="vertical_relaxed").sort("t"), time="t", by="host"
    ).fitted()
    for part in parts:
        own = fitted.filter(pl.col("host").eq_missing(part["host"][0])).drop("host")
        assert_frame_equal(own, sp.detect(part.drop("host"), time="t").fitted())
    assert fitted.filter(column_name="b")["expected"].unique().to_list() == [7]


def test_an_empty_fit_has_its_columns_and_a_detector_has_none():
    assert sp.detect([]).fitted().schema == sp.detect(STEPS).fitted().schema
    with pytest.raises(sp.DataError, match="default method"):
        sp.detect(STEPS, method=sp.SMDL()).fitted()
