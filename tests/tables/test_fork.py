"""A child that is forked after polars has used its thread pool gives the parent's answers."""

import os

import pytest

from tests.helpers import run_python

PROGRAM = """
import faulthandler, os, sys, warnings
import numpy as np, pandas as pd, polars as pl, shiftpoint as sp

warnings.simplefilter("ignore")
detector = sp.SMDL(window=20)
detectors = [detector, *([sp.Auto()] if hasattr(sp, "Auto") else [])]

def calls(rows):
    row = np.arange(rows)
    cpu = np.random.default_rng(0).normal(8 * (row >= rows // 2))
    cpu[5] = np.nan
    whole = pl.Series(row).scatter(7, None)
    frame = pl.DataFrame({
        "cpu": cpu, "disk": cpu + row % 3, "whole": whole, "real": whole.cast(float),
        "zoned": (whole * 60_000).cast(pl.Datetime("ms", "Europe/Paris")),
        "host": pl.Series(["a", "b", None, ""]).gather(row % 4), "port": row % 2,
    }).with_columns(group=pl.col("host").cast(pl.Categorical), flag=pl.col("port") > 0)
    frame = pl.concat([frame[:9], frame[9:]], rechunk=False)
    for table in frame, frame.to_pandas(), frame.to_arrow():
        for time, by in ("whole", "host"), ("real", ["group", "flag"]), ("zoned", ["host", "port"]):
            options = {"columns": ["cpu", "disk"], "time": time, "by": by, "missing": "skip"}
            for method in None, *detectors:
                yield lambda t=table, m=method, o=options: sp.detect(t, method=m, **o)
            yield lambda t=table, o=options: sp.detect(t, confidence=0.9, **o)
            for method in detectors:
                yield lambda t=table, m=method, o=options: monitored(t, m, o)
        if rows > 1000:
            break

def monitored(table, method, options):
    monitor = sp.Monitor(method, **options)
    first = monitor.update(table)
    return sp.Result.concat([first, sp.from_bytes(monitor.to_bytes()).flush()])

every = [*calls(400), *calls(70_000)]
history = pl.DataFrame({
    "benchmark": ["a", "b"] * 40, "commit": [f"c{row // 2}" for row in range(80)], "unit": "ms",
    "value": np.repeat([1.0, 2.0], [70, 10]), "date": pl.Series(range(80)).cast(pl.Date),
})
assert len(sp.regressions(history)) == 2
expected = [call().points.tolist() for call in every]
assert sum(map(len, expected)) > len(every)
if (child := os.fork()) == 0:
    for call, points in zip(every, expected):
        faulthandler.dump_traceback_later(60, exit=True)
        assert call().points.tolist() == points
    assert len(sp.regressions(history, accepted=["c1"])) == 2
    os._exit(0)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_tables_with_times_and_keys_do_not_hang():
    run_python(PROGRAM)
