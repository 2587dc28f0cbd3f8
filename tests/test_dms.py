"""`select`, `Selector` and `test`."""

import math
import os
import signal
import threading

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shiftpoint as sp
from tests.helpers import CONTAINERS, run_python
from tests.reference import dms as reference

each_transition = pytest.mark.parametrize("transition", ["kt", "sm", "willems"])
each_renewal = pytest.mark.parametrize("transition", ["sm", "willems"])
each_switching = pytest.mark.parametrize("switching", ["adjacent", "free"])


def regimes(rows, models, length=100, seed=0):
    """Noise, on which the best model walks up and down."""
    table = np.random.default_rng(seed).exponential(0.3, (rows, models))
    truth = np.abs(np.arange(rows) // length % (2 * models - 2) - (models - 1))
    return table + 0.5 * (np.arange(models) != truth[:, None])


def awkward_tables(rows):
    random = np.random.default_rng(1)
    for scale, models in [(0.1, 2), (0.5, 3), (1, 4), (2, 2), (30, 3)]:
        yield random.exponential(scale, (rows, models))
    yield regimes(rows, 3, 40)
    yield random.integers(0, 3, (rows, 3)).astype(float)
    # Busy and calm stretches, where the price of a switch matters most.
    busy = np.where(np.arange(rows) < rows // 3, 5.0, 0.3)[:, None]
    yield random.exponential(1, (rows, 3)) * busy
    yield random.exponential(1, (rows, 3)) * busy[::-1]
    # Never switching and always switching are nearly tied.
    yield np.resize([[0, 1.39], [1.39, 0]], (rows, 2)) + random.normal(0, 0.01, (rows, 2))


@each_transition
@each_switching
def test_select_equals_brute_force(transition, switching):
    random = np.random.default_rng(0)
    for _ in range(200):
        models = int(random.integers(1, 5))
        rows = int(random.integers(1, {1: 9, 2: 9, 3: 6, 4: 5}[models]))
        table = random.normal(0, random.choice([0.3, 1, 4]), (rows, models))
        length, path = reference.brute_force(table, transition, switching)
        found = sp.dms.select(table, transition=transition, switching=switching)
        assert found.code_length == pytest.approx(length, abs=1e-10)
        assert tuple(found.path) == path


@each_transition
@each_switching
def test_pruning_loses_nothing(transition, switching):
    for table in awkward_tables(250):
        found = sp.dms.select(table, transition=transition, switching=switching)
        least = pytest.approx(reference.unpruned(table, transition, switching), abs=1e-8)
        assert found.code_length == least
        assert reference.code_length(table, found.path, transition, switching) == least


@each_transition
def test_long_segments_cost_what_the_definition_says(transition):
    table = regimes(60_000, 3, length=20_000)
    found = sp.dms.select(table, transition=transition)
    assert found.points == pytest.approx([20_000, 40_000], abs=10)
    expected = reference.code_length(table, found.path.tolist(), transition)
    assert found.code_length == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("epsilon", [1e-6, 0.05, 1])
def test_epsilon_is_obeyed(epsilon):
    table = np.random.default_rng(2).normal(0, 3, (6, 3))
    length, _ = reference.brute_force(table, "sm", "adjacent", epsilon)
    assert sp.dms.select(table, transition="sm", epsilon=epsilon).code_length == pytest.approx(
        length
    )


@each_transition
def test_a_huge_cost_leaves_no_trace(transition):
    table = regimes(600, 3)
    paths = []
    for huge in (1e3, 1e100):
        table[50, 1] = table[250, 2] = huge
        paths.append(sp.dms.select(table, transition=transition).path)
    np.testing.assert_array_equal(*paths)


def test_every_cpu_gives_the_same_bits():
    program = """
import numpy as np, shiftpoint as sp
x = np.random.default_rng(0).exponential(size=(2000, 3))
print(sp.dms.select(x).code_length, sp.psms.encode(x.ravel().round()).hex())
"""
    assert run_python(program) == run_python(program, env=os.environ | {"SHIFTPOINT_BASELINE": "1"})


def test_changes_name_both_models():
    found = sp.dms.select(np.repeat(9 - 9 * np.eye(3)[[0, 2, 1]], 5, axis=0), switching="free")
    assert found.changes.rows() == [(5, 0, 2), (10, 2, 1)]


@each_transition
def test_no_rows_are_fine(transition):
    found = sp.dms.select(np.empty((0, 3)), transition=transition)
    assert (len(found.path), len(found.changes), found.code_length) == (0, 0, 0)


@pytest.mark.parametrize("container", CONTAINERS)
def test_any_container_gives_the_same_path(container):
    table = np.round(regimes(300, 3) * 3)
    found = sp.dms.select(CONTAINERS[container](table))
    np.testing.assert_array_equal(found.path, sp.dms.select(table).path)


def test_a_table_past_the_limit_is_refused():
    with pytest.raises(sp.DataError, match="at most 1000000 rows of 10 models"):
        sp.dms.select(np.zeros((1_000_001, 10)))
    with pytest.raises(sp.DataError, match="a column for each model"):
        sp.dms.select(np.zeros((2, 100_000)), transition="sm")


@pytest.mark.parametrize("function", [sp.dms.select, sp.dms.test, sp.dms.Selector().update])
@pytest.mark.parametrize("value", [np.nan, None, np.inf, -1e101])
def test_a_bad_value_is_named(function, value):
    with pytest.raises(sp.DataError, match="row 1, column 'b' is"):
        function(pl.DataFrame({"a": [1.0, 2.0], "b": [1.0, value]}))
    with pytest.raises(sp.DataError, match="column"):
        function([1.0, 2.0])


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (sp.dms.select, {"transition": "viterbi"}),
        (sp.dms.select, {"switching": 1}),
        (sp.dms.select, {"epsilon": 0.5}),
        *((sp.dms.select, {"epsilon": e, "transition": "sm"}) for e in (0, -1, 2, np.nan, "1")),
        *((sp.dms.test, {"at": at}) for at in (0, -1, 5, 2**70, 1.5)),
        *((sp.dms.test, {"divergence": value}) for value in (0, -1, np.inf)),
    ],
)
def test_a_bad_option_is_named(function, options):
    with pytest.raises(sp.OptionError, match=next(iter(options))):
        function(np.ones((5, 2)), **options)


@each_renewal
@each_switching
def test_the_stream_gives_the_switches_of_select(transition, switching):
    options = {"transition": transition, "switching": switching}
    for table in [regimes(2000, 4), np.random.default_rng(0).exponential(size=(2000, 3))]:
        whole, selector, runs = sp.dms.select(table, **options), sp.dms.Selector(**options), []
        for batches in (1, 300):
            selector.reset()
            parts = [selector.update(part) for part in np.array_split(table, batches)]
            runs.append(pl.concat([*parts, selector.flush()]))
        assert_frame_equal(*runs)
        assert_frame_equal(runs[0].drop("detected_at"), whole.changes)
        assert (selector.rows_seen, selector.model) == (2000, whole.path[-1])
        assert selector.code_length == pytest.approx(whole.code_length)


@each_renewal
def test_a_reported_switch_survives_any_future(transition):
    table, random = regimes(400, 3), np.random.default_rng(3)
    reported = sp.dms.Selector(transition=transition).update(table)
    assert len(reported) >= 3
    for index, detected_at, *models in reported.rows():
        assert index <= detected_at < index + 100
        for scale in (0, 0.1, 1, 50):
            future = np.r_[table[: detected_at + 1], random.normal(0, scale, (200, 3))]
            assert (index, *models) in sp.dms.select(future, transition=transition).changes.rows()


def test_a_refused_batch_changes_nothing():
    table, selector = regimes(400, 3), sp.dms.Selector()
    first = selector.update(table[:150])
    for bad in (np.r_[table, [[0, np.nan, 0]]], table[:, :2]):
        with pytest.raises(sp.DataError):
            selector.update(bad)
    assert selector.update([]).schema == first.schema
    rest = selector.update(table[150:])
    assert_frame_equal(pl.concat([first, rest]), sp.dms.Selector().update(table))
    selector.flush()
    assert selector.flush().is_empty()
    with pytest.raises(sp.StateError, match="reset"):
        selector.update(table)


def test_the_stream_refuses_kt():
    with pytest.raises(sp.OptionError, match="ever certain"):
        sp.dms.Selector(transition="kt")


def test_ctrl_c_stops_long_calls(request):
    # A background job starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    table, selector = np.random.default_rng(0).exponential(size=(300_000, 10)), sp.dms.Selector()
    counts = table.ravel().round()
    for call in (
        lambda: sp.dms.select(table),
        lambda: selector.update(table),
        lambda: sp.psms.fit(counts, family="poisson"),
        lambda: sp.psms.encode(counts),
    ):
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            call()
    assert selector.rows_seen == 0


@pytest.mark.parametrize(("transition", "f"), [("kt", 4.7791), ("willems", 5.8106), ("sm", 5.5220)])
def test_penalties_are_exact(transition, f):
    verdict = sp.dms.test(np.zeros((60, 2)), at=25, transition=transition)
    assert verdict.penalty == pytest.approx(f, abs=5e-5)
    assert verdict.type1_bound == verdict.overall_type1_bound == pytest.approx(math.exp(-f), 1e-4)


@each_transition
def test_the_scan_is_definition_5(transition):
    penalties = np.array([reference.penalty(transition, 40, at) for at in range(1, 40)])
    outcomes = set()
    for seed in range(30):
        table = np.random.default_rng(seed).normal(size=(40, 2))
        margins = np.cumsum((table[:, 0] - table[:, 1])[::-1])[::-1][1:] - penalties
        verdict = sp.dms.test(table, transition=transition)
        assert verdict.index == next(iter(np.flatnonzero(margins >= 0) + 1), None)
        assert verdict.best_index == margins.argmax() + 1
        margin = margins[(verdict.index or verdict.best_index) - 1]
        assert verdict.statistic - verdict.penalty == pytest.approx(margin)
        assert verdict.overall_type1_bound == pytest.approx(min(1, np.exp(-penalties).sum()))
        outcomes.add(verdict.changed)
    assert outcomes == {True, False}


@each_transition
def test_errors_behave_as_theorem_8_says(transition):
    def alarms(mean, delay):
        x = np.random.default_rng(0).normal(
            np.r_[[0] * 10, [mean] * delay], size=(1000, 10 + delay)
        )
        tables = np.stack([x**2, (x - 1) ** 2], axis=-1) / 2
        verdicts = [sp.dms.test(t, at=10, transition=transition, divergence=0.5) for t in tables]
        return np.mean([verdict.changed for verdict in verdicts]), verdicts[0]

    rate, verdict = alarms(0, 10)
    assert rate <= verdict.type1_bound
    (early, short), (later, _), (late, long) = (alarms(1, delay) for delay in (4, 16, 64))
    assert early < later < late
    assert short.type2_exponent == 0
    assert long.type2_exponent == pytest.approx(64 * (0.5 - long.penalty / 64) ** 2)


@pytest.mark.parametrize("rows", [0, 1])
def test_too_few_rows_have_no_switch(rows):
    verdict = sp.dms.test(np.ones((rows, 2)))
    assert (verdict.changed, verdict.best_index) == (False, None)
