"""Rotation by the real logrotate, while the watch is down or held up."""

import itertools
import shutil
import subprocess
from pathlib import Path
from time import sleep

import pytest

from tests.cli.watch.fleet import FILES, expected, fleet, lines_of, printed

pytestmark = pytest.mark.skipif(not shutil.which("logrotate"), reason="needs logrotate")
HEADER, *LINES = lines_of(fleet())
HABITS = [
    "delaycompress\ncompress",
    "compress",
    "olddir old\ncreateolddir",
    "olddir old\ncreateolddir\ncompress\ndelaycompress",
    "copytruncate\ncompress",
    "dateext\ndateformat -%Y%m%d-TURN",
    "extension .log\ncompress\ndelaycompress",
]


def append(start, stop=None, header=b""):
    sleep(0.01)  # Files that were last written within one tick have no order.
    with Path("in.log").open("ab") as file:
        file.write(header + b"".join(LINES[start:stop]))


def turns(habits, starts=(700, 1000, 1300, None)):
    """Rows that no one has read, and then a rotation before each further file."""
    append(500, starts[0])
    for start, stop in itertools.pairwise(starts):
        rules = habits.replace("TURN", f"{start:04}")
        Path("rules").write_text(f'"{Path.cwd()}/in.log" {{\nrotate 5\n{rules}\n}}\n')
        Path("rules").chmod(0o644)
        subprocess.run(["logrotate", "--force", "--state", "turns", "rules"], check=True)
        append(start, stop, HEADER)


@pytest.mark.parametrize("is_running", [False, True])
@pytest.mark.parametrize("habits", HABITS)
def test_three_turns_lose_no_row(follow, watch, capsys, habits, is_running):
    append(0, 500, HEADER)
    said = ""
    if is_running:
        follow(lambda: turns(habits))
        said = capsys.readouterr().err
    else:
        watch(*FILES)
        turns(habits)
    said += watch(*FILES, "--flush").err
    assert printed(Path("out").read_text()) == expected(fleet())
    assert "lost" not in said
    assert "late" not in said


@pytest.mark.parametrize("is_running", [False, True])
def test_files_that_are_gone_are_told_of_and_the_rest_is_read(follow, watch, capsys, is_running):
    append(0, 500, HEADER)
    if is_running:
        follow(lambda: turns("rotate 1"))
        said = capsys.readouterr().err
    else:
        watch(*FILES)
        turns("rotate 1")
        said = watch(*FILES).err
    assert "are lost" in said
    assert "reading in.log.1" in said


def test_a_folder_elsewhere_needs_its_flag(watch, tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    append(0, 500, HEADER)
    watch(*FILES)
    shutil.copy("state", "spare")
    turns(f"olddir {folder}")
    assert "--olddir" in watch("--state", "spare").err
    watch(*FILES, "--flush", "--olddir", folder)
    assert printed(Path("out").read_text()) == expected(fleet())


def test_a_compressed_file_that_is_damaged_is_told_of(watch):
    append(0, 500, HEADER)
    watch(*FILES)
    turns("compress")
    Path("in.log.2.gz").write_bytes(Path("in.log.2.gz").read_bytes()[:-50])
    assert "cannot read in.log.2.gz" in watch(*FILES).err


def test_another_logs_files_are_left_alone(watch):
    append(0, 500, HEADER)
    watch(*FILES)
    turns("rotate 0", (700, None))
    Path("other").mkdir()
    for name in "other/in.log", "other/in.log.1", "in2.log", "in.log.bak":
        Path(name).write_bytes(HEADER + b"".join(LINES[:50]))
    assert "reading in.log\n" in watch(*FILES).err
