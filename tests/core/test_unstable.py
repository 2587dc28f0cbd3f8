"""We lean on nothing of polars that it marks as unstable."""

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp

STEP = np.repeat([0.0, 8.0], 200)


@pytest.fixture
def path(tmp_path):
    pl.DataFrame({"x": STEP}).write_parquet(path := tmp_path / "in.parquet")
    return path


def test_files_are_read_and_streamed_without_the_parts_that_may_go(path, monkeypatch):
    monkeypatch.delattr(pl.LazyFrame, "collect_batches")
    monkeypatch.delattr(pl, "read_parquet_metadata")
    monkeypatch.setenv("POLARS_WARN_UNSTABLE", "1")
    assert sp.read(path, columns="x")["x"].to_list() == STEP.tolist()
    assert sp.detect(path, method=sp.SMDL(window=20)).points.tolist() == [200]
