"""Whatever the options or the saved bytes, there is a result or an error of ours."""

import contextlib
import os
import subprocess
import sys
import zlib
from pathlib import Path

import msgpack
import numpy as np
import pytest

import shiftpoint as sp
from shiftpoint._core.errors import InternalError
from tests.release.stored import SPECIMENS

MUTANTS = int(os.environ.get("SHIFTPOINT_MUTANTS", "40"))
ODD_VALUES = [0, 1, -1, 2**31, 2**63 - 1, 2**64 - 1, 0.0, -1.0, 1e308, 5e-324, np.nan, np.inf]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_every_option_survives_hostile_values(tmp_path):
    program = (
        "import resource, runpy; resource.setrlimit(resource.RLIMIT_DATA, (4 << 30, 4 << 30));"
        f"runpy.run_path({str(Path(__file__).with_name('sweep.py'))!r}, run_name='__main__')"
    )
    settings = {"cwd": tmp_path, "env": os.environ | {"MPLBACKEND": "agg"}, "timeout": 600}
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, **settings
    )
    lines = done.stdout.splitlines()
    assert lines[-1:] == ["done"], done.stderr
    assert [line for line in lines if line.startswith("FAILED")] == []
    assert len(lines) > 3000


def mutated(node, random):
    """A MessagePack tree with one thing changed, looking into the states nested in it as bytes."""
    if isinstance(node, bytes):
        with contextlib.suppress(ValueError, TypeError):
            if isinstance(inner := msgpack.unpackb(node), dict):
                return msgpack.packb(mutated(inner, random))
    if isinstance(node, dict) and node:
        key = random.choice(list(node))
        return node | {str(key): mutated(node[key], random)}
    if isinstance(node, list | bytes | str) and len(node):
        at = random.integers(len(node))
        if isinstance(node, list) and random.random() < 0.7:
            return [*node[:at], mutated(node[at], random), *node[at + 1 :]]
        return [node[:at], node + node[at:], node[:at] + node[at + 1 :]][random.integers(3)]
    if isinstance(node, bool):
        return not node
    if isinstance(node, int) and 0 < node < 2**62 and random.random() < 0.4:
        return node + int(random.choice([-1, 1, node]))
    alike = [value for value in ODD_VALUES if node is None or type(value) is type(node)]
    return [*alike, None][random.integers(len(alike) + 1)]


@pytest.mark.parametrize("name", SPECIMENS)
def test_state_that_is_wrong_behind_a_right_checksum(name):
    specimen, refused = SPECIMENS[name], 0
    state = specimen.started().to_bytes()
    header, body = state[:10], msgpack.unpackb(state[10:-4])
    for seed in range(MUTANTS):
        forged = header + msgpack.packb(mutated(body, np.random.default_rng(seed)))
        try:
            twin = sp.from_bytes(forged + zlib.crc32(forged).to_bytes(4, "little"))
            twin.update(specimen.batches()[1])
            twin.to_bytes()
            twin.flush()
        except InternalError as error:
            pytest.fail(f"seed {seed}: {error}")
        except sp.ShiftpointError:
            refused += 1
    assert refused


def test_state_with_an_unknown_time_zone_is_refused():
    forged = SPECIMENS["monitor"].started().to_bytes()[:-4].replace(b'"UTC"', b'"UTX"')
    with pytest.raises(sp.StateError, match="UTX"):
        sp.from_bytes(forged + zlib.crc32(forged).to_bytes(4, "little"))
