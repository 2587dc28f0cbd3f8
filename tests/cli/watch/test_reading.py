import errno
import json
import os
import subprocess

import polars as pl
import pytest

import shiftpoint as sp
from shiftpoint._cli.watch import sources
from tests.cli.watch.fleet import expected, fleet, lines_of, posix, printed, start

DEEP = '{"a":' * 400 + "1" + "}" * 400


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


@pytest.mark.parametrize("chunk_bytes", [700, 1 << 20])
def test_a_json_key_is_read_alike_in_any_company(watch, log, monkeypatch, chunk_bytes):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", chunk_bytes)
    frame = fleet().with_columns(host=pl.lit(7))
    lines = frame.write_ndjson().splitlines(keepends=True)
    for at, odd in enumerate(["7.5", "true", '"x"', "[7]", "1e30"], 1):
        lines.insert(300 * at, lines[300 * at].replace('"host":7', f'"host":{odd}'))
    log.write_text("".join(lines))
    assert printed(watch().out) == expected(frame.cast({"host": str})) != []


def test_a_column_that_first_appears_late_is_mentioned_once(watch, log):
    frame = fleet(3000)
    late = frame[1500:].with_columns(disk=1, net=pl.struct(lost=2))
    log.write_text(frame[:1500].write_ndjson() + late[:700].write_ndjson())
    assert "line 1501 adds 'disk' and 1 more" in watch("--state", "state").err
    with log.open("a") as file:
        file.write(late[700:].write_ndjson())
    assert "adds" not in watch("--state", "state").err

    frame[:500].write_csv(log)
    watch("--state", "csv")
    log.rename("in.log.1")
    frame[500:].with_columns(disk=1).write_csv(log)
    assert "adds 'disk'" in watch("--state", "csv").err


@pytest.mark.parametrize("chunk_bytes", [200, 1 << 20])
@pytest.mark.parametrize("form", ["csv", "one column", "json"])
def test_a_line_of_spaces_is_no_row(cli, log, monkeypatch, form, chunk_bytes):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", chunk_bytes)
    frame = fleet(400).select("cpu") if form == "one column" else fleet(400).drop("host")
    lines = (frame.write_ndjson() if form == "json" else frame.write_csv()).splitlines(True)
    lines[50:50] = ["   \n", "\t\n", " \r\n"]
    log.write_text("".join(lines))
    _, out, err = cli("watch", log, "--no-follow", "--window", 20)
    assert json.loads(out)["index"] == 200
    assert "passed over" not in err


def test_empty_lines_of_one_column_are_gaps_wherever_chunks_end(cli, log, monkeypatch):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 16)
    log.write_text("n\n" + "1\n" * 50 + "\n" * 40 + "1\n" * 50 + "20\n" * 100)
    assert json.loads(cli("watch", log, "--no-follow", "--window", 20).out)["index"] == 140


@pytest.mark.parametrize("at", [3, 700])
def test_a_line_that_is_too_long_is_passed_over(watch, log, monkeypatch, at):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 5000)
    lines = lines_of(fleet())
    log.write_bytes(b"".join(lines[:at]) + b"x" * 12_000)
    out = watch("--state", "state").out
    log.write_bytes(b"".join([*lines[:at], b"x" * 99_000 + b"\n", *lines[at:]]))
    _, rest, err = watch("--state", "state", "--flush")
    assert f"line {at + 1} is longer than" in err
    assert printed(out + rest) == expected(fleet())


def test_a_line_that_is_too_long_is_passed_over_in_a_pipe():
    lines = lines_of(fleet())
    content = b"".join([*lines[:700], b"x" * (40 << 20) + b"\n", *lines[700:]])
    child = start(stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    out, err = child.communicate(content)
    assert b"line 701 is longer than 16 MiB" in err
    assert printed(out) == expected(fleet())


@pytest.mark.parametrize("named", [[], ["--columns", "cpu"]])
@pytest.mark.parametrize(
    "tags", [lambda at: f'{{"r{at}":1}}', lambda at: "1" if at % 900 else DEEP]
)
def test_unwatched_json_fields_do_not_stall_it(watch, log, tags, named):
    frame = fleet(10_000)
    lines = frame.write_ndjson().splitlines()
    log.write_text("".join(f'{line[:-1]},"tags":{tags(at)}}}\n' for at, line in enumerate(lines)))
    _, out, err = watch(*named)
    assert len(printed(out)) == len(expected(frame))
    assert len(err.splitlines()) < 20


def test_too_many_columns_are_refused(watch, log):
    log.write_text(
        "\n".join([",".join(f"c{at}" for at in range(100_000)), *["1," * 99_999 + "1"] * 12, ""])
    )
    assert "100,000 columns" in watch(code=1).err


def test_auto_is_suggested_only_if_no_method_is_given(watch, log):
    fleet(20).write_csv(log)
    assert watch().err.count("--method auto") == 1
    assert "--method auto" not in watch("--method", "smdl").err
