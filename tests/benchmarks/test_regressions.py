"""What `sp.regressions` reports, and what it lets pass."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shiftpoint as sp
from benches.accuracy.regressions import NOISES, as_history, ours, real_histories, replay
from tests.benchmarks.histories import COMMITS, history, timings
from tests.reference import regressions as slow

SLOWED = history(parse=timings({55: 1.2}), render=timings(seed=1))


def blamed(table, **options):
    return [COMMITS.index(commit) for commit in sp.regressions(table, **options)["commit"]]


def test_a_slowdown_is_described():
    (found,) = sp.regressions(SLOWED).to_dicts()
    assert found == {
        "benchmark": "parse",
        **dict.fromkeys(["commit", "first_commit", "last_commit"], COMMITS[55]),
        "before": pytest.approx(100, rel=0.01),
        "after": pytest.approx(120, rel=0.01),
        "unit": None,
        "percent": pytest.approx(20, abs=1),
        "p_value": pytest.approx(0, abs=1e-9),
    }


@pytest.mark.parametrize("rows", [0, 1, 3, 5, 40])
def test_no_slowdown_gives_the_same_schema(rows):
    assert_frame_equal(sp.regressions(SLOWED[:rows]), sp.regressions(SLOWED).clear())


CASES = {
    "the oldest of the last commits": ({50: 1.2}, [50]),
    "older": ({49: 1.2}, []),
    "three commits": ({57: 1.2}, [57]),
    "two commits": ({58: 3}, []),
    "three that differ": ({57: 2, 58: 1.5, 59: 1.5}, [57]),
    "two spoiled runs of three": ({57: 2, 58: 0.5, 59: 2}, []),
    "a speed-up": ({55: 0.5}, []),
    "mended": ({51: 2, 56: 0.5}, []),
    "mended by the last commit": ({52: 2, 59: 0.5}, []),
    "half mended": ({51: 2, 56: 0.75}, [51]),
    "twice": ({51: 1.2, 56: 1.2}, [51, 56]),
    "after a speed-up": ({45: 0.3, 55: 1.2}, [55]),
    "with a spoiled run after it": ({53: 1.2, 56: 4, 57: 0.25}, [53]),
}


@pytest.mark.parametrize(("steps", "expected"), CASES.values(), ids=CASES)
def test_only_a_recent_slowdown_that_holds_is_reported(steps, expected):
    for seed in range(5):
        assert blamed(history(a=timings(steps, seed))) == expected


def test_options_have_their_effect():
    assert blamed(SLOWED, last=4) == blamed(SLOWED, min_size="25%") == []
    assert blamed(SLOWED, min_size=25) == blamed(SLOWED, better="higher") == []
    assert blamed(SLOWED, min_size=15) == blamed(SLOWED, last=10**9) == [55]
    slight = history(a=timings({55: 1.01}, noise=0))
    assert (blamed(slight), blamed(slight, min_size="0.5%")) == ([], [55])


@pytest.mark.parametrize(
    "option",
    [
        {"last": 0},
        {"last": 2.5},
        {"min_size": "big"},
        {"min_size": -1},
        {"better": "up"},
        {"better": {"nothing": "lower"}},
        {"accepted": None},
    ],
    ids=str,
)
def test_a_wrong_option_is_named(option):
    with pytest.raises(sp.OptionError, match=next(iter(option))):
        sp.regressions(SLOWED, **option)


def test_accepting_one_commit_leaves_the_next():
    twice = history(a=timings({51: 1.2, 56: 1.2}))
    assert blamed(twice, accepted=[COMMITS[51][:7]]) == blamed(twice, accepted=COMMITS[51]) == [56]
    numbered = as_history(timings({55: 1.2})[None])
    assert [len(sp.regressions(numbered, accepted=[commit])) for commit in (5, 55)] == [1, 0]


def test_counts_may_be_exact_or_zero():
    found = sp.regressions(history(a=np.repeat([0.0, 2], [55, 5]), b=np.zeros(60), c=np.ones(60)))
    assert found["benchmark", "before", "after", "percent"].rows() == [("a", 0, 2, None)]


def test_units_are_converted_and_say_which_way_is_better():
    size = np.resize([1, 1e3, 1e6], 60)
    times = history(a=timings({55: 1.2}) * 1e6 / size).with_columns(
        unit=np.resize(["ns", "µs", "ms"], 60)
    )
    rates = history(b=timings({54: 0.8}), c=timings({54: 1.2})).with_columns(unit=pl.lit("ops/s"))
    found = sp.regressions(pl.concat([times, rates]))
    rows = found.select("benchmark", "unit", pl.col("after", "percent").round_sig_figs(2)).rows()
    assert rows == [("b", "ops/s", 80, pytest.approx(-20)), ("a", "ms", 120, pytest.approx(20))]
    with pytest.raises(sp.DataError, match="'a' has results in ns and in ops/s"):
        sp.regressions(pl.concat([times, rates.with_columns(benchmark=pl.lit("a"))]))


def test_an_unknown_unit_is_asked_about_and_the_answer_leaves_known_ones():
    table = history(time=timings({55: 1.2}), score=timings({53: 0.8}))
    table = table.with_columns(unit=np.repeat(["ms", "points"], 60))
    with pytest.raises(sp.OptionError, match=r"'score', in 'points'.*better="):
        sp.regressions(table)
    for better in "higher", {"score": "higher"}, {"points": "higher"}, {"sc*": "higher"}:
        assert blamed(table, better=better) == [53, 55]


def test_the_repeats_of_a_commit_are_one_run():
    for seed in range(20):
        machine = np.repeat(timings({59: 1.5}, seed, noise=0.05), 10)
        table = pl.DataFrame({"benchmark": "a", "commit": np.repeat(COMMITS, 10), "value": machine})
        assert blamed(table) == []


@pytest.mark.parametrize(("again", "expected"), [(150.0, [59]), (100.0, [])])
def test_running_the_last_commit_again_settles_it(again, expected):
    once = history(a=timings({59: 1.5}))
    rerun = once[-1].with_columns(value=pl.lit(again))
    assert blamed(pl.concat([once, rerun, rerun])) == expected


def test_an_old_commit_that_is_run_again_keeps_its_place():
    assert blamed(pl.concat([SLOWED, SLOWED[20:24]])) == [55]


def test_commits_are_counted_over_the_whole_suite():
    new = history(new=timings())[52:]
    gone = history(gone=timings({35: 2}, rows=40))
    sparse = history(sparse=timings({52: 2})).gather_every(3)
    found = sp.regressions(pl.concat([new, sparse, gone, SLOWED]), last=9)
    assert found["benchmark"].to_list() == ["parse"]
    found = sp.regressions(pl.concat([new, history(sparse=timings({54: 2}))[1::2], gone, SLOWED]))
    assert found.filter(benchmark="sparse")["first_commit", "last_commit"].row(0) == (
        *COMMITS[54:56],
    )


def test_any_container_gives_the_same_answer():
    gaps = SLOWED.with_columns(SLOWED["value"].clone().scatter([3, 57], None))
    dated = gaps.with_columns(date=pl.Series(np.tile(np.arange(60), 2)).cast(pl.Date))
    coded = gaps.cast({"benchmark": pl.Categorical, "commit": pl.Categorical})
    for table in gaps.to_pandas(), gaps.to_arrow(), gaps.lazy(), coded, dated.reverse():
        assert_frame_equal(sp.regressions(table), sp.regressions(gaps))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([1, 2], "must be a path, or a table"),
        (SLOWED.drop("commit"), "needs the columns"),
        (SLOWED.with_columns(value=pl.lit("slow")), "column 'value'"),
        (SLOWED.with_columns(commit=None), "row 0 has a value but no commit"),
        (SLOWED.with_columns(better=pl.lit("up")), "write lower or higher"),
    ],
)
def test_a_wrong_table_is_refused(table, message):
    with pytest.raises(sp.DataError, match=message):
        sp.regressions(table)


@pytest.mark.parametrize("noise", ["Gaussian", "Student t(3)", "5% spoiled runs", "Two machines"])
def test_a_large_quiet_suite_seldom_fails(noise):
    suites = (NOISES[noise](np.random.default_rng(seed), (200, 60)) for seed in range(20))
    assert sum(len(sp.regressions(as_history(np.exp(logs)))) > 0 for logs in suites) <= 2


@pytest.mark.parametrize("noise", NOISES)
def test_the_core_agrees_with_the_slow_version(noise):
    compared = 0
    for random in map(np.random.default_rng, range(40)):
        logs = NOISES[noise](random, (1, random.integers(20, 250)))
        for row in random.integers(3, 18, 2):
            logs[0, -row:] += random.normal(0.15, 0.2)
        steps = slow.steps(np.exp(logs[0]), slow.Tuning())
        steps = [step for step in steps if step.size >= np.log(1.02) and step.p_value <= 0.005]
        found = sp.regressions(as_history(np.exp(logs)))
        assert found["commit"].to_list() == [step.row for step in steps]
        expected = [(np.expm1(step.size) * 100, step.p_value) for step in steps]
        np.testing.assert_allclose(found["percent", "p_value"].rows(), expected, rtol=1e-6)
        compared += len(steps)
    assert compared > 10


def test_real_histories(real_data):
    real_data("histories.parquet")
    failed, caught, right, doubled = map(float, replay(ours, real_histories(), 15, seed=7))
    assert failed <= 0.02
    assert min(caught - 0.96, right - 0.86, doubled - 0.97) >= 0
