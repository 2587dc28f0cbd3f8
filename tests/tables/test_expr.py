import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shiftpoint as sp

METHODS = [None, sp.SMDL(window=20), sp.MCD(sp.SMDL(window=20)), sp.BOCPD(max_run_length=40)]


@pytest.fixture(scope="module")
def fleet():
    """Interleaved hosts, each with steps at rows of its own, and one host too short for any."""
    random = np.random.default_rng(0)
    hosts = pl.Series("host", ["a", "b", None, "short"])
    frame = hosts.gather(random.permutation(np.repeat(range(4), [300, 300, 300, 1]))).to_frame()
    row, period = pl.int_range(pl.len()).over("host"), 70 + 15 * pl.col("host").rank("dense") % 60
    level = 9 * (row // period.over("host").fill_null(110) % 2)
    noise = random.normal(size=(2, len(frame)))
    return frame.with_columns(cpu=level + pl.Series(noise[0]), load=noise[1]).with_row_index("row")


def expected(table, **options):
    result, rows = sp.detect(table, **options), range(len(table))
    return pl.DataFrame(
        {
            "score": pl.Series(result.scores).fill_nan(None),
            "change": [row in result.points for row in rows],
            "detected": [row in result.changes["detected_at"] for row in rows],
        }
    )


def fields(frame):
    return frame["detection"].struct.unnest()


@pytest.mark.parametrize("method", METHODS, ids=repr)
@pytest.mark.parametrize("columns", ["cpu", ["load", "cpu"]], ids=str)
@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_each_key_gets_what_it_would_alone(fleet, method, columns, engine):
    query = fleet.lazy().with_columns(sp.expr(columns, method=method).over("host"))
    found = query.collect(engine=engine)
    assert found.schema == query.collect_schema()
    assert fields(found)["change"].sum() >= 6
    for group in found.partition_by("host"):
        alone = expected(group, columns=columns, method=method)
        assert_frame_equal(fields(group), alone, check_exact=True)


def test_a_later_filter_or_slice_does_not_reach_the_detector(fleet):
    query = fleet.lazy().filter(host="a").with_columns(sp.expr("cpu", method=METHODS[1]))
    whole, later = query.collect(), pl.col("row") > 200
    assert_frame_equal(fields(whole), expected(whole, columns="cpu", method=METHODS[1]))
    assert_frame_equal(query.filter(later).collect(), whole.filter(later))
    assert_frame_equal(query.head(90).collect(), whole.head(90))


def test_over_can_order_the_rows(fleet):
    shuffled = fleet.sample(fraction=1, shuffle=True, seed=0)
    found = shuffled.with_columns(sp.expr("cpu").over("host", order_by="row"))
    assert_frame_equal(found.sort("row"), fleet.with_columns(sp.expr("cpu").over("host")))


def test_in_an_aggregation(fleet):
    count = sp.expr("cpu").struct.field("change").sum()
    found = fleet.group_by("host").agg(count).filter(pl.col("change") > 0)
    counts = sp.detect(fleet, columns="cpu", by="host").changes["host"].value_counts()
    assert dict(found.rows()) == dict(counts.rows())


def test_expressions_and_gaps():
    frame = pl.DataFrame({"total": np.repeat([1, 5], 100).cumsum()})
    rate = pl.col("total").diff()
    found = frame.select(sp.expr(rate, method=sp.SMDL(window=20), missing="skip"))
    assert fields(found)["change"].arg_true().to_list() == [100]
    with pytest.raises(sp.DataError, match="row 0, column 'total'"):
        frame.select(sp.expr(rate))


def test_text_is_refused_and_not_passed_over(fleet):
    with pytest.raises(sp.DataError, match="column 'host'"):
        fleet.select(sp.expr(["cpu", "host"]))


def test_sensitivity_has_an_effect(fleet):
    counts = [fields(fleet.select(sp.expr("load", sensitivity=s)))["change"].sum() for s in (1, 9)]
    assert counts[0] < counts[1]


def test_the_detector_gives_only_its_options(fleet):
    used = sp.SMDL(window=20)
    used.update(np.arange(77))
    found = fleet.select(sp.expr("cpu", method=used))
    assert_frame_equal(found, fleet.select(sp.expr("cpu", method=used.clone())))
    assert used.rows_seen == 77


def test_no_rows(fleet):
    query = sp.expr("cpu").over("host")
    assert_frame_equal(fleet.clear().select(query), fleet.select(query).clear())


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        (sp.SMDL(), {}, "method="),
        ([], {}, "at least one"),
        ("cpu", {"method": "smdl"}, "must be a detector"),
        ("cpu", {"missing": "fill"}, "missing"),
        ("cpu", {"sensitivity": 0}, "sensitivity"),
        ("cpu", {"sensitivity": 2, "method": sp.SMDL()}, "sensitivity"),
    ],
)
def test_bad_options_are_refused_before_any_query(columns, options, words):
    with pytest.raises(sp.OptionError, match=words):
        sp.expr(columns, **options)
