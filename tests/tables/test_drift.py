"""`sp.drift` and `shiftpoint drift`."""

import pickle

import numpy as np
import polars as pl
import pytest
from scipy.stats import rankdata, wasserstein_distance

import shiftpoint as sp
from benches.drifting import drifted, since, steady

rng = np.random.default_rng
STEADY = steady(0, rows=1000)
DRIFTED = drifted(STEADY)
PLANTED = [(20, "amount0"), (35, "plan1"), (50, "visits3")]


def found(table, every="1d", **options):
    return sp.drift(table, every=every, **options).changes.select("index", "column_name").rows()


def scaled(table, where, factor):
    return table.with_columns(amount0=pl.col("amount0") * pl.when(where).then(factor).otherwise(1))


def test_each_change_is_found_on_its_day_and_described():
    changes = sp.drift(DRIFTED, every="1d").changes
    assert changes.select("index", "column_name").rows() == PLANTED
    assert changes["time"].dt.strftime("%m-%d").to_list() == ["01-25", "02-09", "02-24"]
    assert changes["summary"][0].startswith("`amount0`: median from 20")
    assert changes["summary"][1:].to_list() == [
        "`plan1`: `trial` from 0% to 5% (new)",
        "`visits3`: nulls from 0% to 10%",
    ]
    assert sp.drift(STEADY, every="1d").changes.schema == changes.schema


def test_a_category_that_vanishes_and_a_spread_that_grows():
    table = STEADY.with_columns(
        plan1=pl.when(since(30)).then(pl.col("plan1").replace("team", "pro")).otherwise("plan1"),
        score2=pl.col("score2") * pl.when(since(40)).then(1.4).otherwise(1),
    )
    gone, wider = sp.drift(table, every="1d").changes["summary"]
    assert gone == "`plan1`: `team` from 10% to 0% (vanished)"
    assert wider.startswith("`score2`: middle 80% from [-1.3, 1.29] to [-1.8")


@pytest.mark.parametrize("daily", [0, 0.3])
def test_wide_steady_tables_raise_no_alarm(daily):
    alarms = [found(steady(seed, 100, rows=50, daily=daily)) for seed in range(10)]
    assert sum(map(bool, alarms)) <= 1


def test_a_trifle_in_many_rows_is_no_drift():
    assert found(scaled(steady(0, 1, rows=20_000), since(30), 1.04)) == []


@pytest.mark.parametrize("every", ["1d", "6h"])
def test_weekends_are_no_drift_and_hide_none(every):
    table = scaled(STEADY, pl.col("time").dt.weekday() > 5, 2)
    assert found(table, every) == []
    day = 1 if every == "1d" else 4
    assert found(scaled(table, since(31), 1.4), every) == [(31 * day, "amount0")]


@pytest.mark.parametrize("days", [1, 2, 3])
def test_a_huge_shift_of_a_few_periods(days):
    assert found(scaled(STEADY, since(30, days), 100)) == [(30, "amount0"), (30 + days, "amount0")]


def test_the_last_day_counts_unless_it_is_unfinished():
    table = scaled(STEADY, since(59), 3)
    assert found(table) == [(59, "amount0")]
    result = sp.drift(table[:-700], every="1d")
    assert result.changes.is_empty()
    assert result.distances.filter(pl.col("distance").is_null())["index"].to_list() == [59] * 4


def test_a_reference_shows_what_moved_slowly_or_before_the_data():
    training = steady(1).drop("time")
    assert found(STEADY, reference=training) == []
    older = STEADY.with_columns(pl.col("amount0") * 1.5)
    assert found(older) == []
    assert found(older, reference=training) == [(0, "amount0")]
    creeping = STEADY.with_columns(pl.col("score2") + np.linspace(0, 0.12, len(STEADY)))
    assert found(creeping) == []
    changes = sp.drift(creeping, every="1d", reference=training).changes
    assert changes["column_name"].to_list() == ["score2"]
    assert changes["summary"][0].endswith("against the reference")


def test_distances_match_the_earth_movers_on_ranks():
    table = DRIFTED.select("time", "amount0", "plan1")
    distances = sp.drift(table, every="1d").distances.filter(index=59)["distance"]
    ranks = rankdata(table["amount0"]) / len(table)
    assert distances[0] == pytest.approx(wasserstein_distance(ranks[:20_000], ranks[-1000:]), 0.03)
    plans = table["plan1"].to_dummies().cast(pl.Float64)
    moved = abs(plans[:35_000].mean().to_numpy() - plans[-1000:].mean().to_numpy()).sum() / 2
    assert distances[1] == pytest.approx(moved)


def test_identifiers_are_left_out_with_a_word():
    number = pl.int_range(pl.len())
    table = DRIFTED.with_columns(row=number, user_id=number // 7, key=pl.format("k{}", number))
    with pytest.warns(UserWarning, match=r"'row' \(identifiers\), 'user_id' .*, 'key' "):
        assert found(table) == PLANTED


def test_order_units_types_and_containers_do_not_matter():
    table = DRIFTED.sample(fraction=1, shuffle=True, seed=0)
    table = table.with_columns(
        -pl.col("amount0") + 1e9, pl.col("plan1").cast(pl.Categorical), same=1
    )
    assert found(table.lazy()) == found(table.to_pandas().set_index("time")) == PLANTED


def test_keys_are_searched_alone():
    table = pl.concat([STEADY.with_columns(site=1), DRIFTED.with_columns(site=2)])
    changes = sp.drift(table, every="1d", by="site").changes
    assert changes.select("index", "column_name", "site").rows() == [(*own, 2) for own in PLANTED]


@pytest.mark.parametrize("rows", [0, 1, 1500])
def test_short_tables_and_empty_columns_have_no_drift(rows):
    table = STEADY[:rows].with_columns(none=None, text=pl.lit(None, pl.String))
    assert found(table) == []


def test_bad_input_is_refused():
    untimed = DRIFTED.with_columns(pl.when(pl.int_range(pl.len()) != 7).then("time"))
    with pytest.raises(sp.DataError, match="row 7, column 'time'"):
        found(untimed)
    assert found(untimed, missing="skip") == PLANTED
    with pytest.raises(sp.DataError, match="numbers in one table and text in the other"):
        found(STEADY, reference=STEADY.with_columns(amount0=pl.lit("a")))
    with pytest.raises(sp.DataError, match="reference lacks 'plan1'"):
        found(STEADY, reference=STEADY.drop("plan1"), columns=["amount0", "plan1"])
    with pytest.raises(sp.OptionError, match="every must be"):
        found(STEADY, "often")
    with pytest.raises(sp.OptionError, match="sensitivity"):
        found(STEADY, sensitivity=0)


def test_the_figure_shows_each_change_even_after_pickling():
    result = pickle.loads(pickle.dumps(sp.drift(DRIFTED, every="1d")))
    titles = {panel.get_title("left").split(":")[0] for panel in result.plot().axes[::2]}
    assert titles == {name for _, name in PLANTED}
    assert sp.drift(STEADY, every="1d").plot().axes[0].get_title("left") == "No drift"


def test_files_and_the_command_line(cli, tmp_path):
    DRIFTED.with_row_index("id").write_csv(live := tmp_path / "live.csv")
    steady(1).drop("time").write_csv(training := tmp_path / "training.csv")
    assert found(live, reference=training) == PLANTED
    _, out, err = cli("drift", live, "--every=1d", "--reference", training, "--format=csv")
    assert pl.read_csv(out.encode()).select("index", "column_name").rows() == PLANTED
    assert "left out 'id'" in err
    assert "`trial` from 0% to 5%" in cli("drift", live, "--every=1d", "--columns=plan1").out
