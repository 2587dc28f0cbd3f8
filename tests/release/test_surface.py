"""Programs written against a release, and what they pickled, work in every later version."""

import pickle

import numpy as np
import pytest
from polars.testing import assert_frame_equal

import shiftpoint as sp
from tests.helpers import run_python
from tests.release import surface
from tests.release.pickled import FOLDER, MAKERS, STREAMS, TABLE, X, public_names
from tests.release.stored import SPECIMENS


def unpickled(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def test_nothing_has_left_the_public_surface():
    released = set(FOLDER.with_name("surface.txt").read_text().splitlines())
    assert len(released) > 1000
    assert surface.breaks(released, surface.facts()) == []


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda data, *, size=1, more=2: None, False),
        (lambda data=None, size=1: None, False),
        (lambda data: None, True),
        (lambda rows, *, size=1: None, True),
        (lambda data, *, size: None, True),
        (lambda data, *, size=1, more: None, True),
        (lambda first=None, data=None, *, size=1: None, True),
    ],
)
def test_only_additions_to_a_signature_are_free(later, breaks):
    def facts(function):
        return {"f", *surface.signature_facts("f", function)}

    assert bool(surface.breaks(facts(lambda data, *, size=1: None), facts(later))) == breaks


@pytest.mark.parametrize("name", STREAMS)
def test_a_pickled_stream_carries_on(name):
    specimen = SPECIMENS[name]
    found, expected = map(specimen.continued, (unpickled(name), specimen.started()))
    assert found["index"] == expected["index"] != []
    assert found["score"] == pytest.approx(expected["score"], rel=1e-6)


def test_a_pickle_may_name_the_module_that_defined_from_bytes(tmp_path):
    sp.SMDL(window=7).save(tmp_path / "state")
    program = """
import pathlib, pickle, sys
state = pickle.dumps(pathlib.Path(sys.argv[1]).read_bytes(), 3)[2:-1]
print(pickle.loads(b"cshiftpoint._detector\\nfrom_bytes\\n(" + state + b"tR."))
"""
    assert run_python(program, tmp_path / "state") == "SMDL(window=7)\n"


def test_pickled_classes_and_functions_are_the_public_ones():
    names = unpickled("names")
    assert len(names) > 30
    assert names.items() <= public_names().items()


def test_a_pickled_result_is_whole():
    result = unpickled("result")
    assert type(result) is sp.Result
    assert result.points.tolist() == [20, 40, 60]
    assert result.changes["time"].to_list() == [5, 10, 15]
    assert len(result.segments) == 4
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert sp.plot(TABLE, result).axes[0].get_xlabel() == "t"


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("bags", np.concatenate),
        ("change", lambda change: [change.index, change.score, change.mean_after]),
        ("dataset", lambda dataset: len(dataset.bags)),
        ("density-ratio", lambda ratio: ratio(X)),
        ("error", lambda error: error.row),
        ("psms-fit", lambda fit: [*fit.points, fit.code_length]),
        ("river", lambda drift: [drift.update(x) or drift.drift_detected for x in X[18:]]),
        ("selection", lambda selection: [*selection.path, selection.code_length]),
    ],
)
def test_a_pickled_value_equals_a_new_one(name, read):
    old, new = unpickled(name), MAKERS[name]()
    assert type(old) is type(new)
    np.testing.assert_allclose(read(old), read(new))


def test_a_pickled_result_of_bags_keeps_its_verdicts():
    assert_frame_equal(unpickled("bag-result").bags, MAKERS["bag-result"]().bags)
