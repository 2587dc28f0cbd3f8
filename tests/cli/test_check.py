"""`shiftpoint check`: its exit codes, its reports, and the history that it keeps."""

import json
import subprocess
import sys

import polars as pl
import pytest
from markdown_it import MarkdownIt

from tests.benchmarks import histories as made
from tests.benchmarks.histories import COMMITS, history, timings

SHORT = [commit[:7] for commit in COMMITS]
NAMES = [
    "=1+1",
    "'@a",
    "# Total",
    "NA",
    "a|b\\|c",
    "``<b>*x*</b>` @me",
    'a,"b"\r\nc',
    "\x1b[2J",
    "007",
]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def check(cli):
    def run(table, *flags):
        table.write_parquet("history")
        return cli("check", "history", *flags)

    return run


def suite(*steps):
    return history(**{f"b{seed}": timings(own, seed) for seed, own in enumerate(steps)})


MIXED = suite({53: 1.2}, {53: 1.5}, {55: 0.5}, {59: 2}, {})


def test_benchmarks_that_move_at_one_commit_are_told_together(check):
    code, out, _ = check(MIXED)
    summary, slower, unsure, faster = out.split("\n\n")
    assert (code, summary) == (4, "2 of 5 benchmarks regressed in the last 10 commits")
    assert [line.split()[0] for line in slower.splitlines()[2:4]] == ["b1", "b0"]
    assert slower.startswith(f"Regression at {SHORT[53]}")
    assert unsure.startswith(f"Unconfirmed slowdown at {SHORT[59]}")
    assert "again" in unsure
    assert faster.startswith(f"Improvement at {SHORT[55]}")
    assert "machine" not in out


def test_only_a_confirmed_regression_that_was_not_accepted_fails(check, tmp_path):
    (tmp_path / "meant").write_text(f"# Ours\n\n{COMMITS[53]} a safer parser\n")
    for accepted in SHORT[53], "meant":
        code, out, _ = check(MIXED, "--accept", accepted, "--format", "jsonl")
        statuses = [json.loads(line)["status"] for line in out.splitlines()]
        assert (code, statuses) == (0, ["unconfirmed", "accepted", "accepted", "improvement"])
    assert check(MIXED, "--accept", "absent.txt").code == 3
    assert check(MIXED, "--last", 5).code == check(MIXED, "--min-size", "60%").code == 0
    assert check(MIXED, "--better", "b[01]=higher").code == 0


def test_when_nearly_all_move_the_machine_is_suspected(check):
    code, out, _ = check(suite(*[{55: 1.3}] * 9, {}))
    assert (code, out.count("the machine may have changed")) == (4, 1)


def test_a_range_is_given_to_bisect(check):
    table = pl.concat(
        [history(a=timings({55: 2})).filter(pl.col("commit") != COMMITS[54]), suite({})]
    )
    assert f"Bisect the 2 commits from {SHORT[54]} to {SHORT[55]}" in check(table).out


def test_names_stay_text(check):
    table = history(**dict.fromkeys(NAMES, timings({55: 2})))
    assert "\x1b" not in check(table).out
    lines = check(table, "--format", "jsonl").out.splitlines()
    assert [json.loads(line)["benchmark"] for line in lines] == NAMES
    tokens = MarkdownIt().enable("table").parse(check(table, "--format", "markdown").out)
    cells = [tokens[at + 1].children for at, one in enumerate(tokens) if one.type == "td_open"]
    assert [[part.type for part in cell] for cell in cells[::5]] == [["code_inline"]] * len(NAMES)
    assert cells[25][0].content == NAMES[5]


def test_markdown_fits_a_comment(check):
    names = {f"{'long/' * 100}{at}": timings({50 + at % 8: 2}, at) for at in range(300)}
    out = check(history(**names), "--format", "markdown").out
    assert len(out) < 65_536
    assert "more than fits" in out


def test_runs_are_added_until_one_fails(cli, tmp_path):
    codes = []
    for number, ns in enumerate(timings({10: 1.5}, rows=14)):
        (tmp_path / "run").write_text(made.jmh(ns, number))
        codes.append(cli("check", "h.csv", "--add", "run", "--commit", COMMITS[number]).code)
    assert codes == [0] * 12 + [4] * 2


def test_added_names_come_back_whole_and_are_no_formulas(cli, tmp_path):
    for number, value in enumerate([1, 1, 1, 1, 2, 2, 2]):
        run = [{"name": name, "value": value, "unit": "ms"} for name in NAMES]
        (tmp_path / "run").write_text(json.dumps(run))
        out = cli("check", "h.csv", "--add=run", f"--commit=0{number}e1", "--format=jsonl").out
    found = [json.loads(line) for line in out.splitlines()]
    assert [(one["benchmark"], one["commit"]) for one in found] == [(n, "04e1") for n in NAMES]
    assert pl.read_csv("h.csv")["benchmark"][0] == "'=1+1"


def test_adding_keeps_a_users_own_table(cli, tmp_path):
    old = b"commit,note,benchmark,unit,value\r\nabc,mine,sort,s,1.50"
    (tmp_path / "h.csv").write_bytes(old)
    (tmp_path / "run").write_text(made.pytest_benchmark(2e9, 0))
    assert cli("check", "h.csv", "--add", "run").code == 0
    assert (tmp_path / "h.csv").read_bytes() == old + f"\r\n{COMMITS[0]},,sort,s,2.0\r\n".encode()


@pytest.mark.parametrize(
    ("old", "run", "flags", "message"),
    [
        ("", made.hyperfine(1, 0), [], "--commit"),
        ("", made.hyperfine(1, 0), ["--commit", ""], "--commit is empty"),
        ("", made.hyperfine(1, 0)[:-3], ["--commit", "a"], "cut short"),
        ("", made.hyperfine(1, 0), ["--commit", "a", "--better", "up"], "better"),
        ("benchmark,commit,value\nsort,a,1\n", made.pytest_benchmark(1, 0), [], "must name"),
        ("benchmark,commit,value,unit\nsort,a,1,B\n", made.pytest_benchmark(1, 0), [], "convert"),
        (made.data_js(), made.pytest_benchmark(1, 0), [], "cannot add"),
    ],
    ids=range(7),
)
def test_a_refused_run_changes_nothing(cli, tmp_path, old, run, flags, message):
    (tmp_path / "h.csv").write_text(old)
    (tmp_path / "run").write_text(run)
    code, _, err = cli("check", "h.csv", "--add", "run", *flags)
    assert code in (1, 2)
    assert message in err
    assert (tmp_path / "h.csv").read_text() == old
    assert {path.name for path in tmp_path.iterdir()} == {"h.csv", "run"}


def test_jobs_that_add_at_once_lose_nothing(tmp_path):
    (tmp_path / "run").write_text(made.hyperfine(1, 0))
    program = """import sys; from shiftpoint._cli import main
for at in range(10):
    assert not main(['check', 'h.csv', '--add=run', f'--commit={sys.argv[1]}{at}'])"""
    jobs = [subprocess.Popen([sys.executable, "-c", program, name]) for name in "abc"]
    assert [job.wait(120) for job in jobs] == [0] * 3
    assert pl.read_csv("h.csv")["commit"].n_unique() == 30
