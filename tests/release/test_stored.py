"""What a release saved must open, and carry on, in every later version."""

import json
import shutil

import pytest

import shiftpoint as sp
from tests.helpers import run_python
from tests.release.stored import FOLDER, SPECIMENS


@pytest.mark.parametrize("name", sorted({*SPECIMENS, *(p.stem for p in FOLDER.glob("*.state"))}))
def test_a_stored_state_opens_and_carries_on(name):
    expected = json.loads((FOLDER / f"{name}.json").read_text())
    found = SPECIMENS[name].continued(sp.load(FOLDER / f"{name}.state"))
    assert found["index"] == expected["index"] != []
    if "auto" in name:
        return  # It is migrated, and then scores as this version does.
    assert found["detected_at"] == expected["detected_at"]
    assert found["score"] == pytest.approx(expected["score"], rel=1e-6)


def test_a_stored_checkpoint_of_watch_carries_on(cli, tmp_path):
    shutil.copytree(FOLDER.with_name("watch"), tmp_path, dirs_exist_ok=True)
    command = ["watch", tmp_path / "input.csv", "--no-follow", "--by", "host", "--window", 5]
    resumed = cli(*command, "--state", tmp_path / "checkpoint", "--flush")
    assert "rotated" not in resumed.err
    assert resumed.out.splitlines() == cli(*command).out.splitlines()[1:] != []


@pytest.mark.parametrize("name", ["clock", "parts", "pairs", "numbers"])
def test_a_checkpoint_of_each_kind_of_input_carries_on(cli, tmp_path, name):
    """Version 0.2.0 made each from the first 30 lines, with the flags below."""
    shutil.copytree(FOLDER.with_name("watch-0.2"), tmp_path, dirs_exist_ok=True)
    command = ["watch", tmp_path / f"{name}.log", "--no-follow", "--window", 5]
    resumed = cli(*command, "--state", tmp_path / f"{name}.checkpoint", "--flush")
    assert [json.loads(line)["index"] for line in resumed.out.splitlines()] == [45]
    assert "rotated" not in resumed.err
    assert resumed.out == cli(*command).out


PROGRAM = """
import hashlib, sys, numpy as np, shiftpoint as sp
sys.path.insert(0, sys.argv[1])
from tests.release.stored import SPECIMENS, steps
print(sp._native.instruction_set())
def show(name, values):
    print(name, hashlib.sha256(np.nan_to_num(values, nan=-1).tobytes()).hexdigest())
for name, specimen in SPECIMENS.items():
    result = specimen.started().update(specimen.batches()[1])
    show(name, np.r_[result.scores, result.changes["score"]])
x = steps(3000, 3)
show("segmenter", sp.detect(x).scores)
show("emd", sp.emd(x[:60], x[1000:1070]))
show("psms", sp.psms.fit(x[:, 0], family="gaussian_mean").code_length)
show("order", sp.dms.order(x[:, 0]).code_length)
"""


def test_the_baseline_instructions_give_the_same_bits(monkeypatch):
    monkeypatch.delenv("SHIFTPOINT_BASELINE", raising=False)
    best, *vector = run_python(PROGRAM, FOLDER.parents[3]).splitlines()
    monkeypatch.setenv("SHIFTPOINT_BASELINE", "1")
    baseline, *plain = run_python(PROGRAM, FOLDER.parents[3]).splitlines()
    assert baseline in ("sse2", "neon", "fallback")
    if best == baseline:
        pytest.skip("this processor has only the baseline")
    assert plain == vector
