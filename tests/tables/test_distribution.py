"""`find="distribution"`."""

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp

rng = np.random.default_rng


def joint(data, **options):
    return sp.detect(data, find="distribution", **options)


def assert_near(result, rows, margin):
    assert len(result.points) == len(rows), result.points
    assert np.abs(result.points - rows).max() <= margin, result.points


def coupled(rows=900, seed=0):
    """Columns `b` and `d` move together in the middle third, and no column changes by itself."""
    values = rng(seed).normal(size=(rows, 4))
    middle = slice(rows // 3, 2 * rows // 3)
    values[middle, 3] = 0.95 * values[middle, 1] + 0.312 * values[middle, 3]
    return pl.DataFrame(values, list("abcd"))


def test_correlation_alone_and_the_columns_that_show_it():
    result = joint(coupled())
    assert_near(result, [300, 600], 12)
    assert result.changes.select("kind", "columns").rows() == [("distribution", "b, d")] * 2
    assert result.changes["column_name"].to_list() == ["b", "b"]
    assert joint(coupled()[:200]).changes.schema == result.changes.schema
    assert result.segments.schema == sp.detect(coupled()).segments.schema
    first = result.segments.row(0, named=True)
    assert first["mean"] == pytest.approx(coupled()["a"][: first["end"]].mean())


def test_text_and_booleans_are_categories():
    random = rng(0)
    plans = np.r_[random.choice(["free", "pro"], 400), random.choice(["pro", "team"], 800)]
    paid = random.random(1200) < np.repeat([0.1, 0.9], [800, 400])
    table = pl.DataFrame({"x": random.normal(size=1200), "plan": plans, "paid": paid})
    for data in table, table.to_pandas():
        result = joint(data)
        assert_near(result, [400, 800], 8)
        assert result.changes["columns"].to_list() == ["plan", "paid"]
    with pytest.warns(UserWarning, match="left out 'plan'.*find=\"distribution\""):
        sp.detect(table)


STEADY = {
    "Gaussian": lambda random: random.normal(size=(600, 5)),
    "one heavy tail": lambda random: random.standard_cauchy(600),
    "ties": lambda random: random.poisson(0.2, (600, 2)),
    "copies": lambda random: np.repeat(random.normal(size=(600, 1)), 3, axis=1),
}


@pytest.mark.parametrize("kind", STEADY)
def test_steady_tables_are_seldom_cut(kind):
    assert sum(len(joint(STEADY[kind](rng(seed))).points) > 0 for seed in range(30)) <= 3


def test_changes_in_a_table_of_several_tiles():
    points = [100, 2050, 4096, 11_000]
    shift = 3 * (np.searchsorted(points, np.arange(12_000), "right") % 2)
    assert_near(joint(rng(0).normal(shift[:, None], size=(12_000, 3))), points, 1)


@pytest.mark.parametrize("rows", [0, 1, 2, 7, 17])
def test_short_and_flat_tables(rows):
    for values in rng(0).normal(size=(rows, 2)), np.ones((rows, 2)):
        assert len(joint(values).points) == 0


def test_a_step_between_constants_is_one_change():
    assert joint(np.repeat([1.0, 2.0], 300)).points.tolist() == [300]


def test_units_and_a_constant_column_do_not_matter():
    table = coupled()
    other = table.with_columns(pl.col("b").exp() * 1e-12, pl.col("d") + 1e6, same=1)
    assert joint(other).points.tolist() == joint(table).points.tolist()


def test_keys_times_and_gaps():
    table = pl.concat([coupled()[:250].with_columns(key=1), coupled().with_columns(key=2)])
    table = table.with_row_index("t").with_columns(pl.when(pl.col("t") != 260).then("a"))
    with pytest.raises(sp.DataError, match="row 260, column 'a'"):
        joint(table, by="key", time="t")
    result = joint(table, by="key", time="t", missing="skip")
    assert_near(result, [300, 600], 12)
    assert result.changes.select("key", "time").rows() == [(2, 250 + row) for row in result.points]


def test_options_are_obeyed_or_refused():
    assert len(joint(coupled(), sensitivity=0.01).points) == 0
    assert [len(joint(coupled(), n_changes=k).points) for k in (0, 1, 2, 5)] == [0, 1, 2, 5]
    assert (
        len(joint(coupled().with_columns(off=pl.int_range(900) >= 300), exclude="off").points) == 0
    )
    for option in {"period": 7}, {"min_size": 1}, {"direction": "up"}:
        with pytest.raises(sp.OptionError, match=next(iter(option))):
            joint(coupled(), **option)


def test_the_figure_draws_categories_too():
    table = coupled().with_columns(plan=pl.lit("free"))
    assert [panel.get_ylabel() for panel in sp.plot(table, joint(table)).axes] == [*"abcd", "plan"]


def test_the_command_line(cli, tmp_path):
    pl.DataFrame({"plan": ["free"] * 100 + ["pro"] * 100}).write_csv(path := tmp_path / "a.csv")
    changes = pl.read_csv(cli("detect", path, "--find=distribution", "--format=csv").out.encode())
    assert changes.select("index", "columns").rows() == [(100, "plan")]
    assert "plan" in cli("detect", path, "--find=distribution").out
