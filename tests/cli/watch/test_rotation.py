"""Files that are rotated, with and without a watch running."""

import os
import shutil
from pathlib import Path

import pytest

from tests.cli.watch.fleet import FILES, expected, fleet, lines_of, printed

HEADER, *LINES = lines_of(fleet())


def append(start, stop=None, header=b""):
    with Path("in.log").open("ab") as file:
        file.write(header + b"".join(LINES[start:stop]))
    os.utime("in.log", (start, 10 + start))  # Files made within one tick have no order.


def rotate(name="in.log", copy=False):
    for number in reversed(range(1, 5)):
        if Path(f"{name}.{number}").exists():
            Path(f"{name}.{number}").rename(f"{name}.{number + 1}")
    if copy:
        shutil.copy2(name, f"{name}.1")
        os.truncate(name, 0)
    else:
        Path(name).rename(f"{name}.1")


def output():
    return "".join(path.read_text() for path in sorted(Path().glob("out*"), reverse=True))


@pytest.mark.parametrize("rotations", [1, 3])
@pytest.mark.parametrize("rows_seen", [None, 0, 4, 600])
def test_a_kill_before_any_timed_checkpoint_loses_nothing(follow, watch, log, rows_seen, rotations):
    log.write_bytes(b"" if rows_seen is None else HEADER + b"".join(LINES[:rows_seen]))
    follow(lambda: None)
    append(rows_seen or 0, 700, HEADER if rows_seen is None else b"")
    for start in range(700, 700 + 300 * rotations, 300):
        rotate()
        append(start, start + 300, HEADER)
    append(700 + 300 * rotations)
    watch(*FILES, "--flush")
    assert printed(output()) == expected(fleet())


@pytest.mark.parametrize("copy", [False, True])
@pytest.mark.parametrize("header", [HEADER, b""])
def test_short_files_are_read_before_the_next(follow, watch, copy, header):
    def next_file(start, stop):
        rotate(copy=copy)
        append(start, stop, header)

    append(0, 6, HEADER)
    follow(lambda: next_file(6, 7), lambda: next_file(7, 900), lambda: next_file(900, 902))
    append(902)
    watch(*FILES, "--flush")
    assert printed(output()) == expected(fleet())


def test_rows_written_just_before_a_truncation_are_found_in_the_copy(follow, watch):
    append(0, 500, HEADER)
    follow(lambda: (append(500, 900), rotate(copy=True), append(900)))
    assert printed(output()) == expected(fleet())


def test_a_file_that_is_truncated_is_read_from_its_start(follow, log):
    append(0, 500, HEADER)
    follow(lambda: (log.write_bytes(b""), append(500)))
    assert printed(output()) == expected(fleet())


def test_a_restart_between_the_rename_and_the_new_file_carries_on(watch):
    append(0, 500, HEADER)
    watch(*FILES)
    append(500)
    rotate()
    watch(*FILES, "--flush")
    assert printed(output()) == expected(fleet())


def test_a_short_file_that_cannot_be_read_does_not_block_the_next(follow, log, capsys):
    append(0, 500, HEADER)
    follow(
        lambda: (rotate(), log.write_text("oops,no\nsuch,luck\n")),
        lambda: (rotate(), append(500, None, HEADER + b"a,b,c,d,e\n")),
    )
    assert "passed over a file of 2 line(s)" in capsys.readouterr().err
    assert printed(output()) == expected(fleet())


@pytest.mark.parametrize("copy", [False, True])
@pytest.mark.parametrize("seconds", [0, 99])
def test_rotated_output_goes_to_the_new_file_and_repeats_nothing(follow, watch, copy, seconds):
    append(0, 500, HEADER)
    watch(*FILES)
    follow(
        lambda: append(500, 900),
        lambda: (rotate("out", copy), append(900, 1300)),
        flags=(*FILES, "--checkpoint-seconds", seconds),
    )
    assert [len(printed(Path(name).read_text())) for name in ("out.1", "out")] == [8, 4]
    append(1300)
    watch(*FILES, "--flush")
    assert output() == watch().out


def test_the_folder_is_synchronised_after_the_checkpoint_is_renamed(watch, tmp_path, monkeypatch):
    append(0, 500, HEADER)
    synced = []

    def sync(descriptor):
        is_folder = os.path.samestat(os.fstat(descriptor), tmp_path.stat())
        synced.append((is_folder, Path("state").exists()))

    monkeypatch.setattr(os, "fsync", sync)
    watch("--state", "state")
    assert synced[:2] == [(False, False), (True, True)]
