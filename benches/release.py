"""The same code under this version and under a release, which runs in a Python of its own.

Install it in another environment, and set `RELEASE_PYTHON` to that environment's Python.
"""

import functools
import os
import pickle
import subprocess
from collections.abc import Iterator

from benches.timing import Check, Comparison, Contender, Kind, race

PYTHON = os.environ.get("RELEASE_PYTHON")
_IMPORTS = "import numpy as np, polars as pl, shiftpoint as sp\n"
_SERVE = """
import pickle, sys
for _ in sys.stdin:
    sys.stdout.buffer.write(pickle.dumps({work}))
    sys.stdout.buffer.flush()
"""


@functools.cache
def _version() -> str:
    command = [str(PYTHON), "-P", "-c", "import shiftpoint; print(shiftpoint.__version__)"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def beside_release(
    name: str,
    setup: str,
    work: str,
    count: int,
    agree: Check,
    *,
    ours: str | None = None,
    unit: str = "rows/s",
) -> Iterator[Comparison]:
    """Race the expression `work` after the statements `setup`, if there is a release to run.

    Its value crosses a pipe, so keep that small. `ours` replaces it on our side, for a new option.
    """
    if PYTHON is None:
        return
    names: dict[str, object] = {}
    exec(_IMPORTS + setup, names)
    command = [PYTHON, "-P", "-c", _IMPORTS + setup + _SERVE.format(work=work)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as release:

        def theirs() -> object:
            release.stdin.write(b"\n")
            release.stdin.flush()
            return pickle.load(release.stdout)

        mine = Contender(name, lambda: eval(ours or work, names), count)
        yield race(mine, Contender(_version(), theirs, count, Kind.RELEASE), agree, unit=unit)
