"""One of each thing that can be pickled. `python -m tests.release.pickled` stores new ones.

What is stored under fixtures/ was written by a release. It is never rewritten.
"""

import inspect
import pickle

import numpy as np
import polars as pl

import shiftpoint as sp
from shiftpoint.river import DriftDetector
from tests.release.stored import FOLDER as STATES
from tests.release.stored import SPECIMENS, steps

FOLDER = STATES.with_name("pickles")
X = steps(80, 1)[:, 0]
TABLE = pl.DataFrame({"t": np.arange(80) // 4, "x": X})


def public_names():
    """Classes and functions are pickled by where they were defined."""
    modules = {"": sp, "bags": sp.bags, "datasets": sp.datasets}
    found = {(at, name): getattr(of, name) for at, of in modules.items() for name in of.__all__}
    return {path: value for path, value in found.items() if not inspect.ismodule(value)}


def _error():
    try:
        sp.SMDL().update([1.0, np.nan])
    except sp.DataError as error:
        return error


def _river():
    detector = DriftDetector(sp.SMDL(window=5))
    for value in X[:18]:
        detector.update(value)
    return detector


STREAMS = ("bags-numbers", "mcd", "monitor", "smdl-poisson")
MAKERS = {name: SPECIMENS[name].started for name in STREAMS} | {
    "bag-result": lambda: sp.detect(sp.bags.split(TABLE, by="t")),
    "bags": lambda: sp.bags.split(TABLE, by="t"),
    "change": lambda: next(filter(None, map(sp.SMDL(window=5).push, X))),
    "dataset": lambda: sp.datasets.gaussian_bags(1),
    "density-ratio": lambda: sp.density_ratio(X[:10], X[10:30]),
    "error": _error,
    "names": public_names,
    "psms-fit": lambda: sp.psms.fit(X > 6),
    "result": lambda: sp.detect(TABLE, time="t"),
    "river": _river,
    "selection": lambda: sp.dms.select(steps(20, 2)),
}

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, make in MAKERS.items():
        if not (path := FOLDER / f"{name}.pickle").exists():
            path.write_bytes(pickle.dumps(make()))
