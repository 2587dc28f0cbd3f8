"""Control characters in users' text reach neither a terminal nor a figure."""

import json
import sys
from xml.dom import minidom

import numpy as np
import polars as pl
import pytest

ODD = "\x1b[31m\x07\x9b\u202e\uffff"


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


@pytest.mark.parametrize("form", ["table", "jsonl"])
def test_text_that_would_turn_a_line_around_is_escaped(cli, path, form):
    _, out, err = cli("detect", path, "--by", f"h{ODD}", "--format", form)
    assert "\u202e" not in out + err
    assert r"\u202e" in out
    if form == "jsonl":
        assert json.loads(out)[f"h{ODD}"] == ODD


@pytest.mark.parametrize("by", [[], ["--by", "host"]])
@pytest.mark.parametrize("unset", ["0100-01-01", "9999-12-31", "9000-01-01"])
def test_a_time_at_the_end_of_the_calendar_is_drawn(cli, tmp_path, unset, by):
    days = [*(np.datetime64("2024-01-01") + np.arange(99)), unset]
    rows = (f"{day} 00:00:00,a,{8 * (at > 50) + at % 3}\n" for at, day in enumerate(days))
    (path := tmp_path / "in.csv").write_text("time,host,x\n" + "".join(rows))
    assert cli("detect", path, *by, "--plot", figure := tmp_path / "out.png").code == 0
    assert figure.stat().st_size > 10_000
