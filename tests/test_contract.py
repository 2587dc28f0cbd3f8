"""The twelve promises that every detector keeps, in the order of docs/streaming.md."""

import copy
import os
import pickle
import signal
import threading
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shiftpoint as sp
from shiftpoint._core.errors import BusyError
from tests.cases import CASES
from tests.helpers import CONTAINERS, assert_same, run_python


@pytest.fixture(params=CASES.values(), ids=CASES)
def case(request):
    if reason := request.param.departures.get(request.node.originalname):
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True, raises=AssertionError))
    return request.param


def only(case, values):
    if case.values not in values:
        pytest.skip(f"it reads only {case.values}")


def assert_finite(result):
    """Scores are defined at a steady pace, from one end of the stream to the other, and finite."""
    defined = np.flatnonzero(~np.isnan(result.scores))
    assert len(set(np.diff(defined))) == 1
    assert not np.isinf(result.scores).any()
    assert np.isfinite(result.changes["score"].to_numpy()).all()


def test_results_have_the_promised_shape(case):
    rows = case.series()
    result = case.run(rows)
    assert result.changes.columns[:3] == ["index", "detected_at", "score"]
    assert result.changes.schema == case.new().flush().changes.schema
    assert (result.offset, len(result.scores), result.points.dtype) == (0, len(rows), np.int64)
    delays = result.changes["detected_at"] - result.changes["index"]
    assert delays.is_between(0, case.detector.max_delay or len(rows)).all()
    assert (np.diff(result.points) > 0).all()


# 1. Batching changes nothing.


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
@settings(max_examples=6)
@given(cuts=st.lists(st.floats(0, 1), min_size=1, max_size=12), seed=st.integers(0, 99))
def test_any_split_gives_the_same_bits(case, cuts, seed):
    rows = case.series(seed=seed)
    parts = np.split(rows, sorted(int(cut * len(rows)) for cut in cuts))
    assert_same(case.run(*parts), case.run(rows))


def test_push_reports_each_change_at_the_row_that_settles_it(case):
    rows, detector = case.series(), case.new()
    expected = case.new().update(case.batch(rows)).changes
    pushed = [(at, detector.push(row)) for at, row in enumerate(case.batch(rows))]
    found = [(at, vars(change)) for at, change in pushed if change is not None]
    assert found
    np.testing.assert_equal(found, [(row["detected_at"], row) for row in expected.to_dicts()])


def test_push_and_update_can_be_mixed(case):
    rows, detector, cut = case.series(), case.new(), case.segment // 2
    whole = case.run(rows)
    for row in case.batch(rows[:cut]):
        detector.push(row)
    rest = case.run(rows[cut:], detector=detector)
    np.testing.assert_array_equal(rest.scores, whole.scores[rest.offset :])


def test_threads_give_the_same_bits(case):
    if "threads" not in case.detector.options:
        pytest.skip("it has one thread")
    rows = case.series((0, 1) * (300 if isinstance(case.detector, sp.SMDL) else 4))
    one, three = (case.detector._with(threads=threads) for threads in (1, 3))
    assert_same(case.run(rows[:33], rows[33:], detector=three), case.run(rows, detector=one))


# 2. State resumes exactly.


@pytest.mark.parametrize("share", [0, 0.01, 0.26, 0.3, 0.77])
def test_saved_state_resumes(case, share):
    rows, detector = case.series(), case.new()
    cut, whole = int(share * len(rows)), case.run(rows)
    before = detector.update(case.batch(rows[:cut]))
    state = detector.to_bytes()
    for twin in sp.from_bytes(state), pickle.loads(pickle.dumps(detector)), copy.deepcopy(detector):
        assert (type(twin), repr(twin), twin.rows_seen) == (type(detector), repr(detector), cut)
        assert_same(sp.Result.concat([before, case.run(rows[cut:], detector=twin)]), whole)


def test_state_resumes_in_another_process(tmp_path):
    expected = {}
    for name, case in CASES.items():
        rows, detector, cut = case.series(), case.new(), case.segment + 7
        detector.update(case.batch(rows[:cut]))
        detector.save(tmp_path / f"{name}.state")
        (tmp_path / f"{name}.rows").write_bytes(pickle.dumps(case.batch(rows[cut:])))
        expected[name] = detector.update(case.batch(rows[cut:]))
    program = """
import pathlib, pickle, sys, shiftpoint as sp
for path in pathlib.Path(sys.argv[1]).glob("*.state"):
    result = sp.load(path).update(pickle.loads(path.with_suffix(".rows").read_bytes()))
    path.with_suffix(".result").write_bytes(pickle.dumps(result))
"""
    run_python(program, tmp_path)
    for name, result in expected.items():
        assert_same(pickle.loads((tmp_path / f"{name}.result").read_bytes()), result)


def test_damaged_or_newer_state_is_refused(case):
    detector = case.new()
    detector.update(case.batch(case.series()))
    state = detector.to_bytes()
    for at in np.linspace(0, len(state) - 1, 25, dtype=int):
        for damaged in state[:at], state[:at] + bytes([state[at] ^ 1]) + state[at + 1 :]:
            with pytest.raises(sp.StateError):
                sp.from_bytes(damaged)
    with pytest.raises(sp.StateError, match="upgrade shiftpoint"):
        sp.from_bytes(state[:8] + b"\xff\x00" + state[10:])


def test_reset_and_clone_forget_history(case):
    rows, detector = case.series(), case.new()
    first = case.run(rows, detector=detector)
    with pytest.raises(sp.StateError, match="reset"):
        detector.update(case.batch(rows))
    assert_same(case.run(rows, detector=detector.clone()), first)
    detector.reset()
    assert detector.rows_seen == 0
    assert_same(case.run(rows, detector=detector), first)


# 3. Memory is bounded.


def test_state_does_not_grow_with_the_stream(case):
    detector, sizes = case.new(), []
    for segments in 4, 16:
        detector.update(case.batch(case.series([0] * segments, seed=segments)))
        sizes.append(len(detector.to_bytes()))
    assert sizes[1] < 1.5 * sizes[0]


# 4. Units don't matter.


def test_units_do_not_matter(case):
    only(case, ["reals"])
    rows = case.series()
    expected = case.run(rows).points
    assert len(expected)
    for scale, offset in (1e-12, 0), (1e12, 0), (3.7, 1e9), (1e-7, -1e6):
        scales = np.where(np.arange(case.width) % 2, 1 / scale, scale)
        np.testing.assert_array_equal(case.run((rows + offset) * scales).points, expected)


# 5. A value that has left the window leaves no trace.


def test_an_outlier_leaves_no_trace(case):
    only(case, ["reals", "counts"])
    rows, at = case.series(), case.segment // 2
    gone = at + (case.memory or case.segment)
    if gone > len(rows) - case.segment:
        rows = np.r_[rows, case.series([0] * (gone // case.segment), seed=1), rows]
    spiked = rows.copy()
    spiked[at] = 1e300
    np.testing.assert_array_equal(case.run(spiked).scores[gone:], case.run(rows).scores[gone:])


# 6. Flat data is ordinary data.


@pytest.mark.parametrize("level", [0.0, 1.0])
def test_a_constant_has_no_change(case, level):
    scale = 0.1 if case.values == "reals" else 1
    result = case.run(np.full((3 * case.segment, case.width), level * scale))
    assert_finite(result)
    assert len(result.points) == 0


def test_a_step_between_constants_is_one_change(case):
    levels = {"reals": (0.1, 0.7), "bits": (0, 1), "counts": (2, 9)}[case.values]
    result = case.run(np.repeat(levels, 2 * case.segment)[:, None] * np.ones(case.width))
    assert_finite(result)
    assert len(result.points) == 1
    assert abs(result.points[0] - 2 * case.segment) <= case.slack


def test_degenerate_data_gives_finite_scores(case):
    rows = case.series()
    mostly_zero = (np.random.default_rng(0).random(rows.shape) < 0.01).astype(float)
    duplicated = rows[:, :1] * np.ones(case.width)
    one_varying = rows * (np.arange(case.width) == 0)
    for degenerate in mostly_zero, duplicated, one_varying, np.repeat(rows[::10], 10, axis=0):
        assert_finite(case.run(degenerate))


# 7. One change, one event.


def test_each_clear_step_is_one_change_at_its_row(case):
    points = case.run(case.series()).points
    assert len(points) == 3
    assert np.abs(points - case.segment * np.arange(1, 4)).max() <= case.slack


# 8. Short input is fine.


@pytest.mark.parametrize("count", [0, 1, 3])
def test_short_input_has_no_changes(case, count):
    result = case.run(case.series()[:count])
    assert (len(result.points), len(result.scores)) == (0, count)


# 9. A bad batch changes nothing.


@pytest.mark.parametrize("bad", [np.nan, np.inf, None, "n/a"])
def test_a_bad_value_is_named_and_changes_nothing(case, bad):
    rows, detector, cut = case.series(), case.new(), case.segment + 3
    before = detector.update(case.batch(rows[:cut]))
    for size in 2, len(rows):
        spoiled = rows[:size].astype(float if isinstance(bad, float) else object)
        spoiled[-1, -1] = bad
        with pytest.raises(sp.DataError, match=rf"\b{size - 1}\b.*column {case.width - 1}"):
            detector.update(case.batch(spoiled))
    with pytest.raises(sp.DataError):
        detector.push(case.batch(spoiled)[-1])
    assert detector.rows_seen == cut
    assert_same(sp.Result.concat([before, case.run(rows[cut:], detector=detector)]), case.run(rows))


def test_another_width_is_refused(case):
    detector = case.new()
    detector.update(case.batch(case.series()[:5]))
    state = detector.to_bytes()
    with pytest.raises(sp.DataError, match="column"):
        detector.update(case.batch(np.ones((4, case.width + 1))))
    assert detector.to_bytes() == state


# 10. Any container gives the same answer.


def test_any_container_gives_the_same_answer(case):
    rows = case.series((0, 1)).round() + 0.0
    batch, expected = case.batch(rows), case.run(rows)
    for convert in CONTAINERS.values():
        held = convert(batch) if isinstance(batch, np.ndarray) else [convert(bag) for bag in batch]
        detector = case.new()
        assert_same(sp.Result.concat([detector.update(held), detector.flush()]), expected)
    np.testing.assert_array_equal(rows, case.series((0, 1)).round())


# 11. No panic, abort or hang. test_hostile.py sweeps the values of every option.


def test_an_unknown_option_is_refused(case):
    with pytest.raises(TypeError, match="no_such_option"):
        case.detector._with(no_such_option=1)


def test_extreme_values_give_a_result(case):
    only(case, ["reals"])
    random, shape = np.random.default_rng(0), (2 * case.segment, case.width)
    rows = random.choice([0, 5e-324, 1e-300, 1, -1e300, 1.7e308, -1.7e308], shape)
    assert not np.isinf(case.run(rows).scores).any()


# 12. A good guest.


def signalled_during(detector, batch):
    """Whether an update was stopped by a thread that saw it at work, and so ran beside it.

    A signal that is handled once the native call has returned has missed it, and raises nothing.
    """
    finished = threading.Event()

    def is_busy():
        try:
            repr(detector)
        except BusyError:
            return True
        return False

    def signal_once_busy():
        while not finished.wait(0.001):
            if is_busy():
                os.kill(os.getpid(), signal.SIGUSR1)
                return

    def stop(*_):
        if is_busy():
            raise InterruptedError

    previous = signal.signal(signal.SIGUSR1, stop)
    watcher = threading.Thread(target=signal_once_busy)
    watcher.start()
    try:
        detector.update(batch)
    except InterruptedError:
        return True
    finally:
        finished.set()
        watcher.join()
        signal.signal(signal.SIGUSR1, previous)
    return False


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_long_call_frees_the_gil_and_stops_on_a_signal(case):
    rows, detector = case.series(), case.new()
    detector.update(case.batch(rows))
    state, long = detector.to_bytes(), case.batch(np.tile(rows, (2_000_000 // rows.size, 1)))
    # Only a signal that missed the call is tried again.
    for _ in range(20):
        twin = sp.from_bytes(state)
        if signalled_during(twin, long):
            assert twin.to_bytes() == state
            return
    pytest.fail("no signal reached a call")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_threads_work_after_fork(case):
    long = case.batch(case.series((0, 1) * (200 if isinstance(case.detector, sp.SMDL) else 2)))
    expected = case.new().update(long).scores
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Python and polars warn of any fork beside threads.
        child = os.fork()
    if child == 0:
        same = False
        try:
            signal.alarm(120)
            same = np.array_equal(case.new().update(long).scores, expected, equal_nan=True)
        finally:
            os._exit(0 if same else 1)
    assert os.waitpid(child, 0)[1] == 0
