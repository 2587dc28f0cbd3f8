"""`shiftpoint detect`, and the tables that commands print."""

import datetime
import gzip
import io
import json
import sys

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shiftpoint as sp
from shiftpoint._cli import output

START = datetime.datetime(2024, 1, 1)
FRAME = pl.DataFrame(
    {
        "id": range(400),
        "ts": [START + datetime.timedelta(hours=row) for row in range(400)],
        "host": ["web"] * 400,
        "load": np.random.default_rng(0).normal(np.repeat([10, 20], 200)).round(3),
    }
)
SMDL = ("--method", "smdl", "--window", 50)


@pytest.fixture
def detect(cli, tmp_path):
    """Runs the command on a frame, saved as CSV."""

    def run(*flags, frame=FRAME, name="data.csv"):
        (tmp_path / name).write_text(frame.write_csv(), encoding="utf-8")
        return cli("detect", tmp_path / name, *flags)

    return run


def parsed(outcome):
    assert outcome.code == 0, outcome.err
    return pl.read_csv(outcome.out.encode(), try_parse_dates=True)


def test_it_prints_a_table_and_says_what_it_chose(detect):
    code, out, err = detect()
    header, _, row = (line.split() for line in out.splitlines())
    assert code == 0
    assert header == ["index", "time", "score", "kind", "direction", "size", "before", "after"]
    assert row[:3] == ["200", "2024-01-09", "08:00:00"]
    assert err.splitlines() == [
        "shiftpoint: 400 rows; time from 'ts'; watching 'load'",
        "shiftpoint: left out 'id' (row numbers), 'host' (text)",
        "shiftpoint: found 1 change",
    ]


def test_csv_and_json_lines_hold_what_the_library_finds(detect):
    result = sp.detect(FRAME, columns="load", time="ts")
    for flags, expected in [((), result.changes), (("--segments",), result.segments)]:
        assert_frame_equal(parsed(detect("--format", "csv", *flags)), expected, check_dtypes=False)
    record = json.loads(detect("--format", "jsonl").out)
    assert record == result.changes.row(0, named=True) | {"time": "2024-01-09T08:00:00"}


def test_no_change_is_no_failure(detect):
    code, out, err = detect(frame=FRAME.head(200))
    assert (code, out) == (0, "")
    assert "found no changes" in err
    assert detect("--format", "csv", frame=FRAME.head(200)).out.startswith("index,")


def test_newest_first_equals_oldest_first(detect):
    assert detect("--format", "csv", frame=FRAME.reverse()).out == detect("--format", "csv").out


@pytest.mark.parametrize("file", [(), ("-",)])
def test_standard_input(cli, detect, monkeypatch, file):
    packed = gzip.compress(FRAME.write_ndjson().encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert cli("detect", *file).out == detect().out != ""


def test_a_name_is_neither_a_glob_nor_a_url(cli, detect, tmp_path, monkeypatch):
    assert detect(name="data[1].csv").code == 0
    assert cli("detect", tmp_path / "*.csv").code == 3
    monkeypatch.chdir(tmp_path)
    assert cli("detect", (tmp_path / "data[1].csv").as_uri()).code == 3


def test_keys(detect):
    other = FRAME.with_columns(
        host=pl.lit("=cmd()"), load=pl.col("load").shift(-100, fill_value=20)
    )
    fleet = pl.concat([FRAME, other.head(300)]).sort("ts")
    changes = parsed(detect("--by", "host", "--format", "csv", frame=fleet))
    assert changes.select("host", "index").rows() == [("'=cmd()", 100), ("web", 200)]
    assert detect("--by", "host", frame=fleet).out.split()[0] == "host"
    assert "--by 'host'" in detect(frame=fleet).err


def test_gaps_are_passed_over_and_keep_the_indices(detect):
    gappy = FRAME.with_columns(FRAME["load"].clone().scatter([5, 6], None))
    assert "line 7, column 'load' is missing" in detect("--missing", "raise", frame=gappy).err
    skipped = detect("--format", "csv", frame=gappy)
    assert parsed(skipped)["index"].to_list() == [200]
    assert "skipped 2 row(s)" in skipped.err


def test_sensitivity_has_an_effect(detect):
    assert len(parsed(detect("--sensitivity", 20, "--format", "csv"))) > 1


def test_scaling_is_by_the_first_rows_of_each_key(detect):
    fleet = pl.concat([FRAME, FRAME.with_columns(host=pl.lit("db"), load=pl.col("load") * 7 + 1)])
    flags = ("--by", "host", "--scale-by-first", 10, "--format", "csv")
    load = FRAME["load"].to_numpy()
    size = sp.detect(load).changes["size"][0] / load[:10].std()
    assert parsed(detect(*flags, frame=fleet))["size"].to_list() == pytest.approx([size] * 2)


def test_batching_changes_nothing(detect):
    assert detect(*SMDL, "--batch-rows", 7).out == detect(*SMDL).out != ""


def test_the_papers_changes_in_the_factory_data(cli, real_data):
    command = (
        "--columns X1,X2,X3,X4,X5,X6,X7,X8 --scale-by-first 250 --method smdl --window 250 "
        "--mu-max 60 --sigma-min 0.001 --threshold 0.3 --peaks runs --metachanges --format csv"
    )
    flags = command.split()
    whole = cli("detect", real_data("factory_sensor.csv"), *flags)
    points = parsed(whole)["index"].to_list()
    assert (len(points), points[:5], points[-1]) == (97, [490, 942, 996, 1000, 1199], 26185)
    batched = cli("detect", real_data("factory_sensor.csv"), *flags, "--batch-rows", 137)
    assert batched.out == whole.out


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml")])
def test_a_figure_takes_names_as_text(detect, tmp_path, name, start):
    frame = FRAME.rename({"load": r"$\oops$"})
    assert detect("--plot", tmp_path / name, frame=frame, name="$_$.csv").code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--columns lod", 2, "did you mean 'load'"),
        ("--columns load,", 2, "names with commas"),
        ("--columns load --by load", 2, "named twice"),
        ("--columns host", 1, "'host' is text"),
        ("--by load", 1, "no column of numbers"),
        ("--time when", 2, "no column 'when'"),
        ("--no-time --sort", 2, "need a time column"),
        ("--sensitivity nan", 2, "sensitivity"),
        ("--sensitivity 0", 2, "sensitivity"),
        ("--method smdl --sensitivity 1", 2, "default method"),
        ("--method smdl --segments", 2, "default method"),
        ("--batch-rows 5", 2, "needs a --method"),
        ("--method smdl --batch-rows 0", 2, "from 1"),
        ("--scale-by-first 1", 1, "does not vary"),
        ("--scale-by-first 401", 1, "400 rows"),
        ("--header-line 999999999999999999", 1, "has no names"),
        ("--separator ab", 2, "one ASCII character"),
        ("--plot a.gif", 2, ".png or .svg"),
        ("--plot absent/folder/a.png", 3, "cannot write"),
    ],
)
def test_a_mistake_gets_a_message_and_an_exit_code(detect, flags, code, message):
    outcome = detect(*flags.split())
    assert outcome.code == code
    assert message in outcome.err


def cells(capsys, values, name="x"):
    output.print_frame(pl.DataFrame({name: values}))
    return [line.strip() for line in capsys.readouterr().out.splitlines()[2:]]


def test_a_column_has_one_count_of_decimals(capsys):
    assert cells(capsys, [1.5, 20.0, 300.126]) == ["1.50", "20.00", "300.13"]
    assert cells(capsys, [123456.7, 0.0]) == ["123457", "0"]
    assert cells(capsys, [1.5e-12, 2e-12]) == ["1.500e-12", "2.000e-12"]
    assert cells(capsys, [1700000000.25, 1700000001.0], "time") == [
        "1700000000.25",
        "1700000001.00",
    ]


def test_text_reaches_a_terminal_as_text(capsys):
    assert cells(capsys, ["\x1b[31mred"]) == [r"\x1b[31mred"]


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical, pl.Enum(["=1+1"])])
def test_csv_holds_no_formula(capsys, kind):
    output.print_frame(pl.DataFrame({"@name": pl.Series(["=1+1"], dtype=kind), "x": -1}), "csv")
    assert capsys.readouterr().out == "'@name,x\n'=1+1,-1\n"


def test_the_demo(cli, tmp_path):
    code, out, _ = cli("demo", "--plot", tmp_path / "demo.png")
    assert code == 0
    assert "15 changes" in out
    assert "3 changes in 6,048 rows" in out
    assert [out.count(f"Latency {verb}") for verb in ("rose", "recovered")] == [2, 1]
    assert (tmp_path / "demo.png").exists()


def test_a_key_may_be_named_like_a_column_of_the_result(cli, tmp_path):
    path = tmp_path / "cars.csv"
    path.write_text("model,speed\n" + "a,1.5\n" * 50 + "a,9.5\n" * 50)
    header, row = cli("detect", path, "--by", "model", "--format", "csv").out.splitlines()
    assert (header.endswith(",key_model"), row[:3], row[-2:]) == (True, "50,", ",a")


def test_cycles_and_outliers_are_said_in_words(cli, tmp_path):
    sp.datasets.service_latency().write_csv(path := tmp_path / "latency.csv")
    err = cli("detect", path).err
    assert "allowed for a cycle of 1 day and one of 1 week" in err
    assert "set aside" in err
    assert "a cycle of 1 day\n" in cli("detect", path, "--period", "1d").err
    assert "found 2 changes" in cli("detect", path, "--min-size", "30%").err
