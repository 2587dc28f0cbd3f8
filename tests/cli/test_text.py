"""Control characters in users' text reach neither a terminal nor a figure."""

import sys
from xml.dom import minidom

import numpy as np
import polars as pl
import pytest

ODD = "\x1b[31m\x07\x9b\uffff"


@pytest.fixture
def path(tmp_path):
    columns = {f"t{ODD}": range(400), f"h{ODD}": ODD, f"v{ODD}": np.repeat([0, 8], 200)}
    pl.DataFrame(columns).write_parquet(path := tmp_path / "odd.parquet")
    return path


@pytest.mark.parametrize("by", [[], ["--by", f"h{ODD}"]])
def test_a_figure_is_well_formed_xml(cli, path, by):
    figure = path.with_suffix(".svg")
    assert cli("detect", path, "--time", f"t{ODD}", *by, "--plot", figure).code == 0
    assert minidom.parse(str(figure)).documentElement.tagName == "svg"


def test_csv_is_escaped_for_a_terminal_only(cli, path, monkeypatch):
    command = "detect", path, "--by", f"h{ODD}", "--format", "csv"
    assert cli(*command).out.count(ODD) == 2
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    out = cli(*command).out
    assert out.replace("\n", "").isprintable()
    assert out.count(r"\x1b[31m") == 2
