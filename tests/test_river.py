import copy
import pickle

import numpy as np
import pytest
from river import base, drift, forest, naive_bayes

import shiftpoint as sp
from shiftpoint.river import DriftDetector
from tests.helpers import run_python

STEPS = np.random.default_rng(0).normal(np.repeat([0, 8, 0, 8], 200))


def drifts(adapter, values):
    found = []
    for value in values:
        adapter.update(value)
        assert adapter.drift_detected == (adapter.change is not None)
        if adapter.drift_detected:
            found.append((adapter.change.index, adapter.change.detected_at))
    return found


@pytest.mark.parametrize("detector", [sp.SMDL(window=30), sp.ADWIN(), sp.BOCPD()], ids=repr)
def test_a_drift_is_flagged_on_the_row_that_settles_a_change(detector):
    adapter = DriftDetector(detector)
    assert isinstance(adapter, base.DriftDetector)
    assert not adapter.drift_detected
    found = drifts(adapter, STEPS)
    assert detector.rows_seen == 0
    assert len(found) == 3
    assert found == detector.clone().update(STEPS).changes.select("index", "detected_at").rows()


def test_a_clone_has_the_options_and_no_history():
    adapter = DriftDetector(sp.SMDL(window=30))
    first = drifts(adapter, STEPS)
    assert drifts(adapter.clone(), STEPS) == first
    assert "window=30" in repr(adapter.clone())
    other = adapter.clone({"detector": sp.ADWIN()})
    assert drifts(other, STEPS) == drifts(DriftDetector(sp.ADWIN()), STEPS) != first


@pytest.mark.parametrize(
    "duplicate",
    [
        copy.deepcopy,
        lambda adapter: pickle.loads(pickle.dumps(adapter)),
        lambda adapter: adapter.clone(include_attributes=True),
    ],
)
def test_a_copy_carries_on_alone(duplicate):
    adapter = DriftDetector(sp.SMDL(window=30))
    (_, settled_at), *rest = drifts(adapter.clone(), STEPS)
    drifts(adapter, STEPS[: settled_at + 1])
    twin = duplicate(adapter)
    assert twin.drift_detected
    assert twin.change == adapter.change
    assert drifts(twin, STEPS[settled_at + 1 :]) == drifts(adapter, STEPS[settled_at + 1 :]) == rest


def test_bad_input_is_refused_and_changes_nothing():
    with pytest.raises(sp.OptionError, match="must be a detector"):
        DriftDetector(drift.ADWIN())
    adapter = DriftDetector(sp.SMDL(window=30))
    with pytest.raises(sp.DataError):
        adapter.update(float("nan"))
    assert drifts(adapter, STEPS) == drifts(adapter.clone(), STEPS)


def learn(model, rows):
    """The share of right predictions. The labels are reversed from row 600."""
    values, hits = np.random.default_rng(0).normal(size=rows.stop).tolist(), []
    for row in rows:
        features, label = {"x": values[row]}, (values[row] > 0) != (row >= 600)
        hits.append(model.predict_one(features) == label)
        model.learn_one(features, label)
    return np.mean(hits)


def on_errors():
    return DriftDetector(sp.SMDL(window=30, model="bernoulli"))


def test_a_retraining_classifier_recovers_with_it_and_not_without():
    accuracies = []
    for detector in (on_errors(), drift.NoDrift()):
        model = drift.DriftRetrainingClassifier(
            naive_bayes.GaussianNB(), detector, train_in_background=False
        ).clone()
        learn(model, range(610))
        model = pickle.loads(pickle.dumps(model))
        learn(model, range(610, 700))
        accuracies.append(learn(model, range(700, 800)))
    assert accuracies[0] > 0.9
    assert accuracies[1] < 0.5


def test_each_tree_of_a_forest_sees_the_drift_once():
    model = forest.ARFClassifier(
        n_models=2, drift_detector=on_errors(), warning_detector=on_errors(), seed=0
    )
    learn(model, range(600))
    assert model.n_drifts_detected() == 0
    learn(model, range(600, 700))
    assert [model.n_drifts_detected(tree) for tree in range(2)] == [1, 1]


def test_extras_are_imported_on_use_and_named_if_absent():
    program = """
import sys
sys.modules.update(river=None, pyspark=None, pandas=None)
import shiftpoint.spark
for use in ("import shiftpoint.river", "shiftpoint.spark.detect(None, time='t')"):
    try:
        exec(use)
    except shiftpoint.ShiftpointError as error:
        print(error)
"""
    for line, extra in zip(run_python(program).splitlines(), ("river", "spark"), strict=True):
        assert f'".[{extra}]"' in line
