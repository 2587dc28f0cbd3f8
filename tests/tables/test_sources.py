"""`sp.read`, and `sp.detect` on files, pandas indexes and data that looks like a slip."""

import json
import logging

import numpy as np
import pandas as pd
import polars as pl
import pytest

import shiftpoint as sp
from tests.reading.exports import DAYS, ROWS, UNIX, UTC, X, Y, lines, rows

FILES = {
    "csv": (lines("{at},{d},web,{x} ms", above="id,day,host,took\n"), DAYS),
    "parts": (lines("{d:%Y,%m,%d},{x}", above="year,month,day,x\n"), DAYS),
    "keyed": (json.dumps({"a": rows(UNIX, X), "b": rows(UNIX, [5] * ROWS)}), UTC),
    "across": (
        f"land,{str(list(range(1980, 2020)))[1:-1]}\nPeru,{str(X)[1:-1]}\n",
        range(1980, 2020),
    ),
    "parquet": (pd.DataFrame({"x": X, "day": DAYS}, np.arange(ROWS) ** 2)[::-1].to_parquet(), DAYS),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / "file"

    return save


@pytest.mark.parametrize("name", FILES)
def test_a_path_gives_what_the_command_line_prints(cli, saved, name):
    content, times = FILES[name]
    result = sp.detect(path := saved(content))
    assert result.changes.select("index", "time").rows() == [(20, times[20])]
    printed = json.loads(cli("detect", path, "--format", "jsonl").out)
    assert (printed["index"], printed["score"]) == result.changes.select("index", "score").row(0)


def test_read_keeps_the_time_the_signal_and_text_and_logs_its_guesses(saved, caplog):
    with caplog.at_level(logging.INFO, "shiftpoint"):
        frame = sp.read(saved(FILES["csv"][0]))
    assert frame.equals(pl.DataFrame({"day": DAYS, "host": "web", "took": X}))
    assert "read 'took' in ms" in caplog.text
    assert sp.read(saved(FILES["csv"][0]), columns="id", time=False).columns == ["id"]


def test_errors_name_keywords_that_work(saved):
    path = saved("when;x\n01/02/2024;1\n01/03/2024;-999\n01/04/2024;2\n")
    with pytest.raises(sp.DataError, match=r'date_order="dmy" or date_order="mdy"$'):
        sp.read(path)
    with pytest.raises(sp.DataError, match=r"sp\.read takes"):
        sp.detect(path)
    assert sp.read(path, date_order="mdy")["x"].to_list() == [1, None, 2]
    with pytest.raises(sp.DataError, match=r'sentinels=\[\].*missing="skip"'):
        sp.read(path, date_order="mdy", missing="raise")
    assert sp.read(path, date_order="mdy", sentinels=[])["x"][1] == -999


def test_detect_refuses_a_file_with_gaps_until_told_to_skip_them(saved):
    path = saved(lines("{d},{0}", ["unavailable", *X[1:]], above="day,x\n"))
    with pytest.raises(sp.DataError, match=r'line 2.*missing="skip"'):
        sp.detect(path)
    assert sp.detect(path, missing="skip").points.tolist() == [20]


@pytest.mark.parametrize("step", [1, -1])
def test_a_parquet_file_is_streamed_if_it_is_in_order(saved, step):
    frame = pd.DataFrame({"x": X, "day": DAYS}, np.arange(ROWS) ** 2)
    result = sp.detect(saved(frame[::step].to_parquet()), method=sp.SMDL(window=10))
    assert result.changes.select("index", "time").rows() == [(20, DAYS[20])]
    assert len(result.scores) == (0 if step == 1 else ROWS)


@pytest.mark.parametrize(
    "index",
    [pd.DatetimeIndex(DAYS), pd.DatetimeIndex(DAYS, name="x"), pd.PeriodIndex(DAYS, freq="D")],
    ids=["unnamed", "named like a column", "periods"],
)
def test_a_pandas_index_is_the_time(index):
    frame, name = pd.DataFrame({"x": X}, index), index.name
    for data in frame, frame["x"], frame["x"].rename(None):
        result = sp.detect(data)
        assert result.changes.select("index", pl.col("time").dt.date()).rows() == [(20, DAYS[20])]
    assert frame.index.name == name


def test_an_index_out_of_order_keeps_its_rows_and_warns():
    frame = pd.DataFrame({"x": X}, pd.DatetimeIndex(DAYS)).iloc[:4:-1]
    with pytest.warns(UserWarning, match=r"out of order.*sort_index\(\)") as caught:
        assert sp.detect(frame).changes.select("index", "direction").rows() == [(20, "down")]
    assert caught[0].filename == __file__
    assert sp.detect(frame.sort_index()).points.tolist() == [15]


def test_an_index_need_only_rise_within_each_key():
    index = pd.MultiIndex.from_product([["a", "b"], pd.DatetimeIndex(DAYS)], names=["host", None])
    changes = sp.detect(pd.DataFrame({"x": X + X}, index), by="host").changes
    assert changes["time"].dt.date().to_list() == [DAYS[20]] * 2


def test_numbers_as_objects_are_watched_and_as_text_are_mentioned():
    for frame in (
        pd.DataFrame({"x": pd.Series(X, dtype=object), "y": Y}),
        pl.DataFrame({"x": pl.Series(X, dtype=pl.Object), "y": Y}),
    ):
        assert sp.detect(frame).points.tolist() == [20]
    for kind in pd.DataFrame, pl.DataFrame:
        with pytest.warns(UserWarning, match="left out 'x', whose numbers are text"):
            sp.detect(kind({"x": list(map(str, X)), "y": Y}))


def test_a_series_on_its_side_is_asked_about():
    for data in np.array([X]), [X]:
        with pytest.raises(sp.DataError, match=r"shape \(1, 40\).*turned"):
            sp.detect(data)
    with pytest.warns(UserWarning, match="turned"):
        sp.detect(np.array([X, Y]))
    assert sp.detect(np.ones((1, 3))).points.tolist() == []
