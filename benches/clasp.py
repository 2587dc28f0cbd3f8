"""ClaSP (Ermshaus, Schäfer and Leser, 2023), from the `claspy` package at its defaults.

claspy holds NumPy and numba back, so it runs in an environment of its own. Install it there, and
set `CLASPY_PYTHON` to that environment's Python, which runs this file. Without that, the
benchmarks leave claspy out.
"""

import importlib.metadata
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

PYTHON = os.environ.get("CLASPY_PYTHON")


class Run(NamedTuple):
    name: str
    points: list[list[int]]
    seconds: float
    """Of one processor, without compilation."""


def run(series: Sequence[np.ndarray]) -> Run:
    assert PYTHON, "set CLASPY_PYTHON"
    given = json.dumps([values.tolist() for values in series]).encode()
    done = subprocess.run([PYTHON, "-P", __file__], input=given, stdout=subprocess.PIPE, check=True)
    return Run(*json.loads(done.stdout))


def _serve() -> None:
    from claspy.segmentation import BinaryClaSPSegmentation

    def points(values: np.ndarray) -> list[int]:
        return BinaryClaSPSegmentation(n_jobs=1).fit_predict(values).tolist()

    series = [np.array(values) for values in json.load(sys.stdin)]
    points(series[0][:2000])
    started = time.process_time()
    found = [points(values) for values in series]
    name = f"claspy {importlib.metadata.version('claspy')}"
    json.dump(Run(name, found, time.process_time() - started), sys.stdout)


if __name__ == "__main__":
    _serve()
