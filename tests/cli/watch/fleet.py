"""Rows to watch, and the changes that they hold."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp

OPTIONS = ["--by", "host", "--window", "10", "--false-alarm-interval", "1e9"]
FILES = "--state", "state", "--output", "out"
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def fleet(rows=2000):
    row = np.arange(rows)
    cpu = np.random.default_rng(0).normal(30 * (row // 200 % 2)).round(3)
    ts = pl.Series(1_700_000_000_000 + 1000 * row).cast(pl.Datetime("ms"))
    return pl.DataFrame({"ts": ts, "host": np.array(["007", "b"])[row % 2], "cpu": cpu})


def lines_of(frame):
    return frame.write_csv().encode().splitlines(keepends=True)


def expected(frame):
    detector = sp.SMDL(window=10, false_alarm_interval=1e9)
    changes = sp.detect(frame, method=detector, time="ts", by="host", missing="skip").changes
    return sorted((c["host"], c["index"], c["time"].isoformat()) for c in changes.to_dicts())


def printed(text):
    return sorted((c["host"], c["index"], c["time"]) for c in map(json.loads, text.splitlines()))


def start(*arguments, **settings):
    command = [sys.executable, "-m", "shiftpoint", "watch", *OPTIONS, *map(str, arguments)]
    return subprocess.Popen(command, **settings)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)
