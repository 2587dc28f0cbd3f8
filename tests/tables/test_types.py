"""Containers and types of time that polars does not take as they are."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import shiftpoint as sp

DETECTOR = sp.SMDL(window=20)
STEP = np.repeat([0.0, 8.0], 200)


@pytest.mark.parametrize(
    "call",
    [
        lambda data: sp.detect(data, columns="cpu", time="ts").points,
        lambda data: sp.detect(data, columns="cpu", by="host", method=DETECTOR).points,
        lambda data: sp.Monitor(DETECTOR, time="ts", by="host").update(data).points,
        lambda data: [len(sp.bags.split(data, by="ts", columns="cpu"))],
    ],
)
def test_an_arrow_stream_is_read_once(call):
    table = pa.table({"ts": np.arange(400), "host": ["a", "b"] * 200, "cpu": STEP})
    assert list(call(table.to_reader(max_chunksize=70))) == list(call(table)) != []


def containers(frame):
    table = pa.table(frame)
    return frame, frame.set_index("t"), table, table.to_reader()


def time_of_change(data):
    return sp.detect(data, time="t", columns="v").changes["time"].item()


def test_a_period_is_its_start():
    frame = pd.DataFrame({"t": pd.period_range("2000-01", periods=400, freq="M"), "v": STEP})
    for data in *containers(frame), frame.astype({"t": "category"}):
        assert time_of_change(data) == datetime.datetime(2016, 9, 1)


@pytest.mark.parametrize("in_arrow", [False, True])
def test_a_zone_that_is_only_an_offset_keeps_its_instants(in_arrow):
    times = pa.array(range(400), pa.timestamp("s", "+05:30"))
    column = pd.array(times, pd.ArrowDtype(times.type)) if in_arrow else times.to_pandas()
    for data in containers(pd.DataFrame({"t": column, "v": STEP})):
        assert time_of_change(data) == datetime.datetime.fromtimestamp(200, datetime.UTC)
