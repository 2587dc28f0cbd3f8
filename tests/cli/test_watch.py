import errno
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp
from shiftpoint._cli.watch import sources

OPTIONS = ["--by", "host", "--window", "10", "--false-alarm-interval", "1e9"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals")


def fleet(rows=2000):
    row = np.arange(rows)
    cpu = np.random.default_rng(0).normal(30 * (row // 200 % 2)).round(3)
    ts = pl.Series(1_700_000_000_000 + 1000 * row).cast(pl.Datetime("ms"))
    return pl.DataFrame({"ts": ts, "host": np.array(["007", "b"])[row % 2], "cpu": cpu})


def lines_of(frame):
    return frame.write_csv().encode().splitlines(keepends=True)


def expected(frame):
    detector = sp.SMDL(window=10, false_alarm_interval=1e9)
    changes = sp.detect(frame, method=detector, time="ts", by="host", missing="skip").changes
    return sorted((c["host"], c["index"], c["time"].isoformat()) for c in changes.to_dicts())


def printed(text):
    return sorted((c["host"], c["index"], c["time"]) for c in map(json.loads, text.splitlines()))


def start(*arguments, **settings):
    command = [sys.executable, "-m", "shiftpoint", "watch", *OPTIONS, *map(str, arguments)]
    return subprocess.Popen(command, **settings)


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.fixture
def watch(cli, tmp_path, monkeypatch):
    """Runs to the end of `in.log`, in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        outcome = cli("watch", "in.log", "--no-follow", *OPTIONS, *arguments)
        assert outcome.code == code, outcome.err
        return outcome

    return run


@pytest.fixture
def log(tmp_path):
    return tmp_path / "in.log"


@pytest.mark.parametrize(
    "write",
    [
        pl.DataFrame.write_csv,
        pl.DataFrame.write_ndjson,
        lambda frame: "\ufeff" + frame.write_csv(line_terminator="\r\n", quote_style="always"),
        lambda frame: frame.write_csv(separator=";").replace(".", ",").rstrip(),
    ],
)
def test_it_finds_what_detect_finds(watch, log, write):
    log.write_bytes(write(fleet()).encode())
    assert printed(watch().out) == expected(fleet()) != []


@pytest.mark.parametrize("chunk_bytes", [300, 5000, 1 << 20])
def test_malformed_lines_are_reported_by_number(watch, log, monkeypatch, chunk_bytes):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", chunk_bytes)
    frame = fleet()
    frame[[50, 700], "cpu"] = None
    lines = lines_of(frame)
    lines[701] = lines[701].rstrip() + b"\xff oops\n"
    lines[900:900] = [b"a,b,c,d\n", b"\n", b'"open,b,1\n', b"2001-01-01T00:00:00.000,b,1\n"]
    log.write_bytes(b"".join(lines))
    _, out, err = watch()
    assert printed(out) == expected(frame)
    for told in "line 52, column 'cpu' is missing", "line 702, column 'cpu' is 'ÿ oops'", "1 late":
        assert told in err
    assert ["line 901 " in err, "line 902" in err, "line 903 " in err] == [True, False, True]
    assert "line 52," not in watch("--missing", "skip").err
    assert "line 904, column 'ts' is late" in watch("--late", "raise", code=1).err


def test_malformed_json_is_reported_by_number(watch, log):
    lines = fleet().write_ndjson().splitlines(keepends=True)
    lines[500:500] = ['{"ts": \n', "[1]\n", '{"other": 1}\n', "\n"]
    log.write_text("".join(lines))
    _, out, err = watch()
    assert printed(out) == expected(fleet())
    assert all(f"line {number}" in err for number in (501, 502, 503))


def test_a_value_that_the_model_cannot_read_is_passed_over(cli, log):
    log.write_text("n\n" + "1\n" * 50 + "0.5\n" + "1\n" * 50 + "20\n" * 100)
    _, out, err = cli("watch", log, "--no-follow", "--model", "poisson", "--window", "20")
    assert json.loads(out)["index"] == 101
    assert "line 52, column 'n' is 0.5" in err


def test_a_restart_waits_for_a_half_written_line(watch, log):
    content, out = b"".join(lines_of(fleet())), ""
    for end in [5, 40, 2001, 30_003, 30_004, len(content)]:
        log.write_bytes(content[:end])
        outcome = watch("--state", "state")
        out += outcome.out
        assert "passed over" not in outcome.err
    assert sp.load("state").rows_seen == 2000
    assert printed(out + watch("--state", "state", "--flush").out) == expected(fleet())


@pytest.mark.parametrize("how", ["renamed", "truncated"])
def test_rotation_between_runs_is_noticed(watch, log, how):
    header, *lines = lines_of(fleet())
    log.write_bytes(b"".join([header, *lines[:500]]))
    out = watch("--state", "state").out
    if how == "renamed":
        log.rename("in.log.1").write_bytes(b"".join([header, *lines[:900]]))
        log.write_bytes(b"".join(lines_of(fleet()[900:].select("cpu", "ts", "host"))))
    else:
        log.write_bytes(b"".join(lines[500:]))
    _, rest, err = watch("--state", "state", "--flush")
    assert "rotated" in err
    assert printed(out + rest) == expected(fleet())


def test_a_followed_file_can_be_rotated_and_truncated(log):
    notes = []
    log.write_bytes(b"a\nb")
    source = sources.GrowingFile(log, None, True, notes.append)
    assert [source.read(), source.read()] == [(b"a\n", 1, 1), (b"", 2, 0)]
    log.rename(log.with_suffix(".old"))
    log.write_bytes(b"c\n")
    assert [source.read() for _ in range(3)] == [(b"b\n", 2, 1), (b"", 1, 0), (b"c\n", 1, 1)]
    log.write_bytes(b"d\ne\n")
    assert source.read() == (b"d\ne\n", 1, 2)
    assert ["rotated" in notes[0], "truncated" in notes[1]] == [True, True]
    source.close()


def test_other_options_or_files_are_refused(watch, log):
    log.write_bytes(b"".join(lines_of(fleet())))
    watch("--state", "state")
    assert "the method was SMDL(window=10" in watch("--state", "state", "--window", 9, code=2).err
    assert "different files" in watch("--output", "in.log", code=2).err
    sp.SMDL().save("other")
    assert "not a checkpoint" in watch("--state", "other", code=1).err


def test_old_code_pages_and_line_ends_are_named(watch, log):
    text = fleet().write_csv().replace(",b,", ",Дава,")
    log.write_bytes(text.encode("utf-8-sig"))
    assert "--encoding" not in watch().err
    log.write_bytes(text.encode("cp1251"))
    assert "--encoding" in watch().err
    assert "Дава" in watch("--encoding", "cp1251").out
    log.write_bytes(text.replace("\n", "\r").encode())
    assert "line feed" in watch(code=1).err


def test_a_full_disk_leaves_the_previous_checkpoint_whole(watch, log, tmp_path, monkeypatch):
    lines = lines_of(fleet())
    log.write_bytes(b"".join(lines[:900]))
    out, state = watch("--state", "state").out, (tmp_path / "state").read_bytes()
    log.write_bytes(b"".join(lines))

    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        err = watch("--state", "state", "--checkpoint-seconds", 0, code=3).err
    assert "No space left on device; the previous checkpoint stands" in err
    assert (tmp_path / "state").read_bytes() == state
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.log", "state"]
    assert printed(out + watch("--state", "state", "--flush").out) == expected(fleet())


@posix
def test_a_trickle_is_answered_at_once_and_sigterm_saves(tmp_path):
    lines, state = lines_of(fleet()), tmp_path / "state"
    with start("--state", state, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as child:
        try:
            for line in lines[:240]:  # The last of these settles the first change.
                child.stdin.write(line)
            assert json.loads(child.stdout.readline())["detected_at"] == 119
        finally:
            child.terminate()
        assert child.wait() == 0
    assert sp.load(state).rows_seen == 239


@posix
def test_twenty_kills_lose_and_repeat_nothing(watch, log, tmp_path):
    content, random = b"".join(lines_of(fleet(200_000))), np.random.default_rng(0)
    output, flags = (
        tmp_path / "killed",
        ["--state", tmp_path / "state", "--output", tmp_path / "killed"],
    )
    output.touch()
    with log.open("wb", buffering=0) as file:
        for part in np.array_split(np.frombuffer(content, np.uint8), 20):
            first, *others = np.array_split(part, 30)
            size = output.stat().st_size
            file.write(first)
            with start(log, *flags, "--checkpoint-seconds", random.choice([0, 0.03, 9])) as child:
                try:
                    wait_for(lambda size=size: output.stat().st_size > size)
                    for piece in others[: (written := random.integers(30))]:
                        file.write(piece)
                        time.sleep(random.uniform(0, 0.008))
                finally:
                    child.kill()
                assert child.wait() == -signal.SIGKILL
            file.write(b"".join(others[written:]))
    watch(*flags, "--flush")
    assert output.read_text() == watch().out
    assert len(output.read_text().splitlines()) > 1900


def test_output_that_is_ahead_of_the_checkpoint_is_completed(watch, log, tmp_path):
    lines = lines_of(fleet())
    log.write_bytes(b"".join(lines))
    whole = watch().out
    log.write_bytes(b"".join(lines[:500]))
    watch("--state", "state", "--output", "out")
    (tmp_path / "out").write_text(whole[: len(whole) * 2 // 3])
    log.write_bytes(b"".join(lines))
    watch("--state", "state", "--output", "out", "--flush")
    assert (tmp_path / "out").read_text() == whole
