"""Histories as tools and people write them."""

import json

import polars as pl
import pytest

import shiftpoint as sp
from tests.benchmarks import histories as made
from tests.benchmarks.histories import COMMITS, data_js, history, timings

SLOWED = timings({55: 1.25})
TOOLS = {
    made.pytest_benchmark: "sort",
    made.google: "sort",
    made.go: "demo.BenchmarkSort",
    made.jmh: "sort (n=9, thrpt)",
    made.hyperfine: "sort",
    made.cargo_criterion: "sort",
}


def found_in(path, **options):
    found = sp.regressions(path, **options)
    return [(name, COMMITS.index(commit)) for name, commit in found["benchmark", "commit"].rows()]


@pytest.mark.parametrize("tool", TOOLS, ids=lambda tool: tool.__name__)
def test_a_folder_of_runs(tool, tmp_path):
    for number, ns in enumerate(SLOWED):
        (tmp_path / f"run-{number}_{COMMITS[number]}.out").write_text(tool(ns, number))
    (tmp_path / "notes.txt").write_text("These are our benchmarks.")
    assert found_in(tmp_path) == [(TOOLS[tool], 55)]
    assert abs(sp.regressions(tmp_path)["percent"][0]) == pytest.approx(22.5, abs=4)


def test_a_folder_for_each_run_of_criterion(tmp_path):
    for number, ns in enumerate(SLOWED):
        made.criterion(tmp_path / f"{number}-{COMMITS[number]}" / "criterion", ns)
    assert found_in(tmp_path) == [("sort/quick", 55)]
    with pytest.raises(sp.DataError, match=r"one run.*--add"):
        sp.regressions(tmp_path / f"0-{COMMITS[0]}")


def test_hashes_are_ordered_by_date_or_refused(tmp_path):
    for number, ns in enumerate(SLOWED):
        (tmp_path / f"{COMMITS[number]}.json").write_text(made.google(ns, number))
    assert found_in(tmp_path) == [("sort", 55)]
    for number, ns in enumerate(SLOWED):
        (tmp_path / f"{COMMITS[number]}.json").write_text(made.hyperfine(ns, number))
    with pytest.raises(sp.DataError, match="give no order"):
        sp.regressions(tmp_path)


def test_the_platforms_of_pytest_benchmark_stay_apart(tmp_path):
    for platform, values in {"Linux-CPython-3.12-64bit": SLOWED, "Mac-3-64bit": timings()}.items():
        (tmp_path / platform).mkdir()
        for number, ns in enumerate(values):
            (tmp_path / platform / f"{number}.json").write_text(made.pytest_benchmark(ns, number))
    assert found_in(tmp_path) == [("Linux-CPython-3.12-64bit/sort", 55)]


def test_one_file_of_go_may_name_its_commits(tmp_path):
    runs = (
        f"commit: {commit}\n{made.go(ns, 0)}" for commit, ns in zip(COMMITS, SLOWED, strict=True)
    )
    (tmp_path / "all.txt").write_text("".join(runs), "utf-16")
    assert found_in(tmp_path / "all.txt") == [("demo.BenchmarkSort", 55)]


def test_data_js(tmp_path):
    def bench(value, unit, name="a"):
        return {"name": name, "value": value, "unit": unit}

    def go(ns, size):
        together = bench(ns, f"ns/op\t {size} B/op\t 1 allocs/op")
        return [together, bench(ns, "ns/op", "a - ns/op"), bench(size, "B/op", "a - B/op")]

    text = data_js(
        units=(
            "catch2",
            [[bench(x / 110, "us") if x > 101 else bench(x / 0.11, "ns")] for x in SLOWED],
        ),
        jmh=("jmh", [[bench(1 / x, "ops/s"), bench(7, "ms/op")] for x in SLOWED]),
        go=("go", [go(100, 64 + 64 * (at >= 53)) for at in range(60)]),
        score=("customBiggerIsBetter", [[bench(x, "points")] for x in SLOWED]),
        errors=("customSmallerIsBetter", [[bench(x, "errors/s")] for x in SLOWED]),
    )
    (tmp_path / "data.js").write_text(text + ";\n")
    assert set(found_in(tmp_path / "data.js")) == {
        ("units/a", 55),
        ("jmh/a (ops/s)", 55),
        ("go/a (B/op)", 53),
        ("errors/a", 55),
    }


DAMAGED = {
    "cut short": made.google(1, 1)[:-9],
    "lacks the field 'median'": json.dumps({"results": [{"command": "sort"}]}),
    "damaged": json.dumps({"results": [{"command": 3, "median": []}]}),
}


@pytest.mark.parametrize("problem", DAMAGED)
def test_a_damaged_run_is_named(problem, tmp_path):
    (tmp_path / "1.json").write_text(DAMAGED[problem])
    with pytest.raises(sp.DataError, match=rf"1\.json .*{problem}"):
        sp.regressions(tmp_path)


TABLE = history(a=SLOWED)
DATED = TABLE.with_columns(date=pl.Series(map(made.date, range(60))))
WRITERS = {
    "semicolons": lambda path: TABLE.write_csv(path, separator=";", decimal_comma=True),
    "capitals": lambda path: TABLE.rename(str.title).write_csv(path),
    "parquet": TABLE.write_parquet,
    "json": TABLE.write_json,
    "json lines": TABLE.write_ndjson,
    "newest first": DATED.reverse().write_csv,
    "named by its unit": TABLE.rename({"value": "time_ms"}).write_csv,
    "units in cells": TABLE.with_columns(
        value=pl.Series(f"{x:.2f} ms" if x < 101 else f"{x / 1e3:.5f} s" for x in SLOWED)
    ).write_csv,
}


@pytest.mark.parametrize("form", WRITERS)
def test_a_plain_table(form, tmp_path):
    WRITERS[form](tmp_path / "history")
    assert found_in(tmp_path / "history") == [("a", 55)]


def test_a_column_for_each_benchmark(tmp_path):
    wide = DATED.select("date", "commit", latency_ms="value", throughput=1e4 / pl.col("value"))
    wide.write_csv(tmp_path / "wide.csv")
    with pytest.raises(sp.OptionError, match="lower or higher better for 'throughput'"):
        sp.regressions(tmp_path / "wide.csv")
    assert found_in(tmp_path / "wide.csv", better="higher") == [
        ("latency_ms", 55),
        ("throughput", 55),
    ]
