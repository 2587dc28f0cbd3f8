"""Gives every argument of every public call a range of hostile values. Run by test_hostile.py."""

import inspect
import math
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import polars as pl

import shiftpoint as sp
from shiftpoint._core.detector import METHODS

HOSTILE = [0, -1, 1, 0.5, 1e-300, math.nan, math.inf, 1e300, 10**6, 2**62, 10**30]
HOSTILE += [True, None, "", "x", b"x", 1j, [], [None], {"a": 1}, object(), np.zeros((2, 2, 2))]

RANDOM = np.random.default_rng(0)
X = RANDOM.normal(np.repeat([0, 9], 120))
POINTS = RANDOM.normal(size=(9, 2))
LENGTHS = RANDOM.exponential(size=(60, 2))
BAGS = list(X.reshape(12, 10, 2))
TABLE = pl.DataFrame({"t": np.arange(240) // 12, "k": np.arange(240) % 3, "j": 1, "x": X})
SMDL = sp.SMDL(window=10)
TIMES = np.cumsum(RANDOM.exponential(size=99))
CURVE = {"times": TIMES, "statistic": X[:99], "truth": 50, "tolerance": 9}


def streaming(batch):
    def use(made):
        made.update(batch)
        twin = sp.from_bytes(made.to_bytes())
        return repr(twin), twin.flush()

    return use


CALLS = {kind: ({}, streaming(X)) for kind in METHODS.values()} | {
    sp.MCD: ({"detector": SMDL}, streaming(X)),
    sp.BagDetector: ({}, streaming(BAGS)),
    sp.Monitor: ({"detector": SMDL, "time": "t", "by": "k"}, streaming(TABLE)),
    sp.Monitor.expire: {"self": sp.Monitor(SMDL, by="k"), "idle": 1},
    sp.Detector.update: {"self": SMDL.clone(), "batch": X},
    sp.Result.concat: {"results": [SMDL.clone().flush()]},
    sp.calibrate: {"detector": SMDL, "quiet_data": np.tile(X, 9), "false_alarm_interval": 99},
    sp.confidence: {"data": X, "points": [120]},
    sp.density_ratio: ({"numerator": POINTS, "denominator": POINTS + 1}, lambda r: r(POINTS)),
    sp.detect: {"data": TABLE},
    sp.drift: {"data": TABLE, "time": "t", "every": 10},
    sp.emd: {"a": POINTS, "b": POINTS + 1},
    sp.expr: ({"columns": "x"}, TABLE.with_columns(**{"": 1}).select),
    sp.from_bytes: {"state": SMDL.to_bytes()},
    sp.load: {"path": "absent"},
    sp.metachanges: {"data": X, "points": [60, 120, 180], "window": 20},
    sp.plot: ({"data": X, "result": sp.detect(X)}, plt.close),
    sp.read: {"path": Path(__file__).parent / "fixtures/v1/watch/input.csv"},
    sp.regimes: {"data": TABLE},
    sp.bags.bipartite_features: {"edges": TABLE, "source": "k", "target": "j", "by": "t"},
    sp.bags.distances: {"bags": BAGS},
    sp.bags.plot_distances: ({"distances": sp.bags.distances(BAGS)}, plt.close),
    sp.bags.split: {"table": TABLE, "by": "t"},
    sp.datasets.bipartite_graphs: {"dataset": 1, "nodes": 10},
    sp.datasets.gaussian_bags: {"dataset": 1},
    sp.dms.Selector: ({}, lambda selector: selector.update(LENGTHS)),
    sp.dms.order: {"data": X},
    sp.dms.select: {"code_lengths": LENGTHS},
    sp.dms.test: {"code_lengths": LENGTHS},
    sp.intervals.bursts: {"times": TIMES},
    sp.intervals.volatility: {"times": TIMES},
    sp.metrics.benefit_auc: CURVE,
    sp.metrics.benefit_curve: CURVE,
    sp.metrics.covering: {"truth": [9], "predicted": [8], "n": 20},
    sp.metrics.detection_delay: {"truth": [9], "detected_at": [12]},
    sp.metrics.f1: {"truth": [9], "predicted": [8]},
    sp.metrics.peak_auc: {"scores": X, "truth": [120]},
    sp.metrics.peak_curve: {"scores": X, "truth": [120]},
    sp.regressions: {
        "history": pl.DataFrame({"benchmark": "a", "commit": range(len(X)), "value": X + 99}),
        "better": "lower",
    },
    sp.psms.decode: {"compressed": sp.psms.encode(X > 4)},
    sp.psms.encode: {"data": X > 4},
    sp.psms.fit: {"data": X, "family": "gaussian_mean"},
    sp.psms.redundancy_bounds: {"rows": 99, "changes": 2},
}


def public_calls():
    """Every public function, so that a new one cannot be left out, and the classes listed."""
    modules = [sp, *filter(inspect.ismodule, (getattr(sp, name) for name in sp.__all__))]
    names = (getattr(module, name) for module in modules for name in module.__all__)
    return dict.fromkeys(filter(inspect.isfunction, names), {}) | CALLS  # noqa: RUF024


def failures():
    for call, entry in public_calls().items():
        arguments, use = entry if isinstance(entry, tuple) else (entry, repr)
        signature = inspect.signature(call.__init__ if inspect.isclass(call) else call)
        for name in signature.parameters.keys() - {"self"}:
            for value in HOSTILE:
                trial = f"{call.__qualname__}({name}={value!r:.20})"
                print(trial, flush=True)
                try:
                    use(call(**arguments | {name: value}))
                except Exception as error:
                    if not isinstance(error, sp.ShiftpointError) or "a bug in" in str(error):
                        yield f"FAILED {trial}: {error!r:.200}"


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    for failure in failures():
        print(failure)
    print("done")
