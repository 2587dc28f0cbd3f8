"""The reader's rules, a line at a time."""

import datetime
import json

import pytest

from shiftpoint._cli.watch import sources
from tests.reading.exports import DAYS, MINUTES, UNIX, X, lines

GAPS = [*X[:14], -999, "unavailable", *X[16:]]
MIXED = [f"{x * 30:.0f} ms" if x < 30 else f"{x * 0.03:.3f} s" for x in X]
EXCEL = [(day - datetime.date(1899, 12, 30)).days for day in DAYS]
DAY, MINUTE = str(DAYS[20]), MINUTES[20].isoformat()


def interrupted(text, clutter):
    found = text.splitlines(keepends=True)
    return "".join([*found[:15], clutter, *found[15:]])


FILES = {
    "units": (lines("{d},{0}", MIXED, above="day,x\n"), DAY, "read 'x' in ms"),
    "gaps": (lines("{d},{0}", GAPS, above="day,x\n"), DAY, "line 16, column 'x' is -999"),
    "excel": (lines("{0},{x}", EXCEL, above="Date,x\n"), DAY, "a spreadsheet's dates"),
    "digits": (lines("{d:%Y%m%d},{x}", above="Date,x\n"), DAY, ""),
    "unix": (lines("{unix},{x}", above="created,x\n"), str(UNIX[20]), "--time-format unix"),
    "parts": (lines("{d:%Y,%m,%d},{x}", above="year,month,day,x\n"), DAY, ""),
    "date and clock": (lines("{t:%F,%T},{x}", above="date,time,x\n"), MINUTE, ""),
    "halves": (lines("{t:%F,%I:%M,%p},{x}", above="date,time,half,x\n"), MINUTE, ""),
    "rewritten": (lines("[{t:%d/%b/%Y:%T} +0000],{x}", above="time,x\n"), MINUTE, ""),
    "header in a comment": (lines("{d} {x}", above="# day x\n"), DAY, ""),
    "header again": (
        interrupted(
            lines("{d},{x}", above="day,x\n,ms\n"), "day,x\n,ms\n# restarted, twice, now\n"
        ),
        DAY,
        "",
    ),
    "pairs": (
        interrupted(lines("time={iso} x={x}ms"), "panic\n"),
        MINUTE,
        "line 16 has no name=value pair",
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_a_rule_holds_through_chunks_and_a_restart(cli, log, tmp_path, monkeypatch, name):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 200)
    content, time, told = FILES[name]
    command = ["watch", log, "--no-follow", "--window", "8", "--state", tmp_path / "state"]
    log.write_text("".join(content.splitlines(keepends=True)[:13]))
    first = cli(*command)
    log.write_text(content)
    second = cli(*command, "--flush")
    change = json.loads(first.out + second.out)
    assert (change["index"], str(change["time"])[: len(time)]) == (20, time)
    assert "watching 'x'\n" in first.err
    assert told in first.err + second.err
    assert ("passed over;" in second.err.replace("\n", ";")) == told.startswith("line")


def test_a_stream_may_grow_through_a_sentinel_and_all_may_be_kept(cli, log):
    log.write_text("x\n" + "".join(f"{x}\n" for x in X * 30) + "999\n-999\n")
    assert cli("watch", log, "--no-follow").err.count("a gap") == 1
    assert "a gap" not in cli("watch", log, "--no-follow", "--sentinels", "none").err


def test_series_that_share_times_are_mentioned(cli, log):
    log.write_text(lines("{iso},a,{x}\n{iso},b,{y}", above="time,host,x\n"))
    assert "--by 'host'" in cli("watch", log, "--no-follow").err
    assert "--by" not in cli("watch", log, "--no-follow", "--by", "host").err
