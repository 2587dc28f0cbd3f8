"""Limits and their cures, idle keys, the lock, signals and metrics."""

import json
import os
from pathlib import Path

import polars as pl
import pytest
from prometheus_client.parser import text_string_to_metric_families

import shiftpoint as sp
from shiftpoint._cli.watch import sources
from tests.cli.watch.fleet import expected, fleet, lines_of, posix, printed, start, wait_for

FUTURE = b"2100-01-01T00:00:00.000,b,1\n"


@pytest.mark.parametrize("late", ["drop", "raise"])
def test_a_wrong_clock_costs_one_row_across_restarts_too(watch, log, late):
    lines, out = lines_of(fleet()), ""
    lines[900:900], lines[300:300] = [FUTURE], [FUTURE]
    for end in 301, None:
        log.write_bytes(b"".join(lines[:end]))
        _, more, err = watch("--state", "state", "--late", late)
        out += more
    assert "dated far ahead" in err
    assert (printed(out), sp.load("state").late_rows) == (expected(fleet()), 2)


@pytest.mark.parametrize(
    ("line", "limit", "cure"),
    [
        (b"2001-01-01T00:00:00.000,b,1\n", ["--late", "raise"], ["--late", "drop"]),
        (b"2030-01-01T00:00:00.000,c,1\n", ["--max-keys", 2], ["--max-keys", 3]),
    ],
)
def test_the_cure_that_an_error_names_is_accepted(watch, log, line, limit, cure):
    lines = lines_of(fleet())
    log.write_bytes(b"".join([*lines[:900], line, *lines[900:]]))
    stopped = [watch("--state", "state", *limit, code=1) for _ in range(2)]
    assert all("line 901" in err and cure[0] in err for _, _, err in stopped)
    out = stopped[0].out + stopped[1].out + watch("--state", "state", *cure).out
    assert printed(out) == expected(fleet())


def test_a_mistyped_column_does_not_spoil_the_state(watch, log):
    log.write_bytes(b"")
    watch("--state", "state", "--columns", "cup")
    fleet().write_csv(log)
    assert printed(watch("--state", "state", "--columns", "cpu").out) == expected(fleet())


def coming_and_going(rows=6000):
    """Each key lives for 450 rows, and its last step is settled only by its end."""
    return fleet(rows).with_columns(host=pl.format("{}{}", "host", pl.int_range(rows) // 430))


@pytest.mark.parametrize(
    ("time", "flags"),
    [
        (pl.col("ts"), ["--idle", "2m"]),
        (pl.col("ts"), ["--idle", "120"]),
        (pl.int_range(pl.len()) / 4, ["--idle", "30", "--time", "ts"]),
        (pl.col("ts"), ["--idle", "120", "--no-time", "--columns", "cpu"]),
    ],
)
def test_idle_keys_are_ended_wherever_chunks_end(watch, log, monkeypatch, time, flags):
    coming_and_going().with_columns(ts=time).write_csv(log)
    whole = watch(*flags, "--max-keys", 4).out
    assert sorted(whole.splitlines()) == sorted(watch(*flags[2:]).out.splitlines())
    assert whole != watch(*flags[2:]).out
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 7001)
    content, out = log.read_bytes(), ""
    for end in 50_000, 90_001, None:
        log.write_bytes(content[:end])
        out += watch(*flags, "--state", "state").out
    assert sp.load("state").key_count == 2
    assert out + watch(*flags, "--state", "state", "--flush").out == whole


@pytest.mark.parametrize("host", [b"b", b"new"])
@pytest.mark.parametrize("time", [b"2023-11-14T22:35:00.000", b"2100-01-01T00:00:00.000"])
def test_a_wrong_clock_ends_no_key(watch, log, time, host):
    lines = lines_of(fleet())
    log.write_bytes(b"".join([*lines[:700], b"%s,%s,1\n" % (time, host), *lines[700:]]))
    assert printed(watch("--idle", "60").out) == expected(fleet())


def test_idle_is_refused_where_it_has_no_meaning(watch, cli, log):
    fleet().write_csv(log)
    assert "needs --by" in cli("watch", log, "--idle", 5).err
    assert "no span such as" in watch("--idle", "soon", code=2).err
    assert "give a plain number" in watch("--idle", "5m", "--no-time", code=2).err


def metrics():
    families = text_string_to_metric_families(Path("watch.prom").read_text())
    samples = [sample for family in families for sample in family.samples]
    return {sample.name.removeprefix("shiftpoint_"): sample.value for sample in samples}


def test_metrics_count_across_restarts(watch, log):
    lines, flags = lines_of(fleet()), ["--state", "state", "--metrics-file", "watch.prom"]
    lines[500:500] = [b"a,b,c,d\n", lines[1], FUTURE, lines[499].rpartition(b",")[0] + b",oops\n"]
    for content in b"".join(lines[:900]), b"".join(lines) + b"half":
        log.write_bytes(content)
        watch(*flags)
    found = metrics()
    assert 0 <= found.pop("checkpoint_age_seconds") < 100
    assert found.pop("heartbeat_timestamp_seconds") > log.stat().st_mtime - 1
    assert found == {
        "rows_total": 2003,
        "changes_total": len(expected(fleet())),
        "bad_rows_total": 2,
        "late_rows_total": 2,
        "keys": 2,
        "bytes_behind": 4,
    }
    assert "cannot write" in watch("--metrics-file", "absent/watch.prom", code=3).err


@posix
def test_a_watch_that_waits_for_a_fifo_is_alive_locked_and_obeys_sigterm(watch, log):
    os.mkfifo(fifo := 'a "fifo\\')
    fleet().write_csv(log)
    Path("link").symlink_to("state")
    with start(fifo, "--state", "state", "--metrics-file", "watch.prom") as child:
        try:
            wait_for(Path("watch.prom").exists)
            first = metrics()["heartbeat_timestamp_seconds"]
            for name in "state", "link":
                assert "locked by another watch" in watch("--state", name, code=3).err
            wait_for(lambda: metrics()["heartbeat_timestamp_seconds"] > first)
            child.terminate()
            assert child.wait(60) == 0
        finally:
            child.kill()
    assert printed(watch("--state", "state").out) == expected(fleet())


def test_control_characters_in_a_key_are_escaped(watch, log):
    key = "\x1b[31m\x7f\x9b"
    fleet().with_columns(pl.col("host") + key).write_csv(log)
    out = watch().out
    assert out.replace("\n", "").isprintable()
    assert json.loads(out.splitlines()[0])["host"].endswith(key)
