"""A writer appends and rotates while `watch` is killed. The output must equal an unbroken run's.

Each run is forked, which saves the imports and the building of the parser. So this process must
never compute with polars, whose threads would be missing in the child. The seed fixes the rows and
the rotations; where a kill lands also depends on the machine.
"""

import collections
import contextlib
import datetime
import itertools
import json
import os
import random
import signal
import sys
import time
import traceback
from pathlib import Path

import numpy.ma  # noqa: F401 - or each child would import it

from shiftpoint._cli import _parser

PARSER = _parser()
RUNS = {"smdl": ("csv", ["--window", "20"]), "auto": ("json", [])}
START = datetime.datetime(2024, 1, 1)
HOSTS, LINES_PER_KILL = 12, 600
BAD_LINES = [b"a,b,c,d,e\n", b'{"ts": \n', b'"open,1\n', b"\xff\xfe\x00\n", b"   \n", b"[1]\n"]


def lines(form, draw, counts):
    """A row a minute from hosts that come and go. After the first 1,000, some are spoiled."""
    for number in itertools.count():
        minute, slot = divmod(number, HOSTS)
        host = f"host-{slot}-{(minute + 170 * slot) // 2000}"
        cpu = round(draw.gauss(30 * ((minute + 41 * slot) // 300 % 2), 1), 3)
        spoiler = draw.randrange(3000) if number > 1000 else None
        if spoiler in (0, 1):
            counts["bad lines"] += 1
            yield draw.choice(BAD_LINES)
        elif spoiler == 2:
            counts["bad lines"] += 1
            cpu = "oops"
        elif spoiler in (3, 4, 5):
            counts["wrong clocks"] += 1
            minute += draw.choice([-500, 60, 1440, 40_000_000])
            host = draw.choice([host, host, f"stray-{number}"])
        stamp = (START + datetime.timedelta(minutes=minute)).isoformat()
        if form == "csv":
            yield f"{stamp},{host},{cpu}\n".encode()
        else:
            yield json.dumps({"ts": stamp, "host": host, "cpu": cpu}).encode() + b"\n"


class Writer:
    """Appends pieces that end anywhere in a line, and keeps a copy that is never rotated."""

    def __init__(self, folder, form, draw):
        self.folder, self.draw, self.counts = folder, draw, collections.Counter()
        self.header = b"ts,host,cpu\n" if form == "csv" else b""
        self.lines, self.unwritten = lines(form, draw, self.counts), b""
        for name in "in.log", "whole":
            self.append(name, self.header)

    def append(self, name, content):
        with (self.folder / name).open("ab") as file:
            file.write(content)

    def write(self, count):
        new = b"".join(itertools.islice(self.lines, count))
        self.append("whole", new)
        self.counts["lines"] += count
        content = self.unwritten + new
        cut = max(len(content) - self.draw.randrange(40), 0) if count else len(content)
        self.append("in.log", content[:cut])
        self.unwritten = content[cut:]

    def rotate(self, name):
        self.write(0)
        if (self.folder / name).exists():
            self.counts[f"rotations of {name}"] += 1
            (self.folder / name).rename(self.folder / f"{name}.{self.counts.total():012}")
            if name == "in.log":
                time.sleep(0.02)  # Files that were last written within one tick have no order.
                self.append(name, self.header)

    def step(self):
        self.write(self.draw.choice([1, 5, LINES_PER_KILL // 4, LINES_PER_KILL // 2]))
        if self.draw.random() < 0.06:
            self.rotate(self.draw.choice(["in.log", "in.log", "out.jsonl"]))


def start(folder, *arguments):
    if child := os.fork():
        return child
    code = 70
    try:
        os.chdir(folder)
        os.dup2(os.open("messages", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), sys.stderr.fileno())
        parsed = PARSER.parse_args(["watch", *arguments])
        parsed.run(parsed)
        code = 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def expect(folder, child, code):
    ended = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert ended == code, (ended, (folder / "messages").read_text()[-2000:])


def marks(folder):
    """What changes when a watch gets something done."""
    found = {}
    for name in "state", "out.jsonl":
        if (folder / name).exists():
            found[name] = ((status := (folder / name).stat()).st_mtime_ns, status.st_size)
    return found


def is_busy(child):
    """Whether any of its threads is running, or waiting for a core or the disk."""
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        threads = Path(f"/proc/{child}/task").iterdir()
        return any((each / "stat").read_text().rpartition(") ")[2][0] in "RD" for each in threads)
    return True


def soak(folder, method, kills, seed):
    draw, (form, options) = random.Random(seed), RUNS[method]
    flags = ["--by", "host", "--idle", "2h", "--method", method, *options]
    files = ["in.log", "--state", "state", "--output", "out.jsonl"]
    writer, phases, began = Writer(folder, form, draw), collections.Counter(), time.monotonic()
    writer.write(5)
    for kill in range(kills):
        before, seconds = marks(folder), draw.choice(["0", "0", "0.02", "10"])
        child = start(folder, *files, *flags, "--checkpoint-seconds", seconds)
        try:
            # Nothing tells a restart of the input until the first checkpoint is there.
            while kill == 0 and "state" not in marks(folder):
                assert time.monotonic() < began + 300, (folder / "messages").read_text()
                time.sleep(0.01)
            # However busy the machine, most kills must come after the watch has done something.
            for _ in range(draw.choice([0, 1, 1, 2, 3])):
                seen = marks(folder)
                writer.step()
                while marks(folder) == seen and is_busy(child):
                    time.sleep(0.01)
            writer.step()
            time.sleep(draw.uniform(0, 0.05))
        finally:
            os.kill(child, signal.SIGKILL)
        expect(folder, child, -signal.SIGKILL)
        after = marks(folder)
        phases["after a checkpoint"] += after.get("state") != before.get("state")
        phases["inside one"] += any(folder.glob(".*.tmp"))
        ahead = after.get("out.jsonl", (0,))[0] > after["state"][0]
        phases["with the output ahead of it"] += ahead
        writer.step()
    writer.write(0)
    expect(folder, start(folder, *files, *flags, "--no-follow", "--flush"), 0)
    expect(folder, start(folder, "whole", *flags, "--no-follow", "--output", "unbroken"), 0)

    parts = [*sorted(folder.glob("out.jsonl.*")), *folder.glob("out.jsonl")]
    found, unbroken = b"".join(map(Path.read_bytes, parts)), (folder / "unbroken").read_bytes()
    for number, pair in enumerate(itertools.zip_longest(found.split(b"\n"), unbroken.split(b"\n"))):
        assert pair[0] == pair[1], f"line {number + 1} of the output differs: {pair}"
    changes = unbroken.count(b"\n")
    assert changes > writer.counts["lines"] / 1000, f"only {changes} changes"
    return (
        f"{method}, {form}: {kills:,} kills ({listed(phases)}); {listed(writer.counts)}; "
        f"the same {len(found):,} bytes, {changes:,} changes; {time.monotonic() - began:.0f} s"
    )


def listed(counts):
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())
