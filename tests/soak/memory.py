"""Rows without end through keys that come and go. The memory of `watch` must stay flat."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

SLOTS, TICKS = 1000, 1000
"""A block has a row for each slot at each tick. In each, a quarter of the slots get a new key."""
MAX_GROWTH = 1.15


def digits(numbers, count):
    return (np.asarray(numbers)[..., None] // 10 ** np.arange(count)[::-1] % 10 + 48).astype("u1")


def blocks(count, seed):
    """Lines of one width, so that a block is the last one with a few digits changed."""
    line = np.frombuffer(b"bbbbbttt,kgggggsss,vvv\n", np.uint8)
    block, slot, tick = (
        np.tile(line, (TICKS, SLOTS, 1)),
        np.arange(SLOTS),
        np.arange(TICKS)[:, None],
    )
    noise = np.random.default_rng(seed).normal(300, 20, (TICKS, SLOTS))
    block[..., 5:8], block[..., 15:18] = digits(tick, 3), digits(slot, 3)
    block[..., 19:22] = digits(noise.astype(int) + 300 * ((slot < 10) & (tick >= 500)), 3)
    for number in range(count):
        block[..., :5], block[..., 10:15] = digits(number, 5), digits((number + slot) // 4, 5)
        yield block.data


def megabytes(process):
    return int(Path(f"/proc/{process.pid}/status").read_text().split("VmRSS:")[1].split()[0]) / 1024


def metric(folder, name):
    lines = (folder / "metrics").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"shiftpoint_{name}"))


def soak(folder, rows, seed):
    count, sizes, began = rows // (SLOTS * TICKS), [], time.monotonic()
    flags = "--by host --time ts --method smdl --window 50 --idle 600 --max-keys 2000"
    files = "--state state --output out --metrics-file metrics"
    command = [sys.executable, "-m", "shiftpoint", "watch", *flags.split(), *files.split()]
    with subprocess.Popen(command, stdin=subprocess.PIPE, cwd=folder) as watch:
        watch.stdin.write(b"ts,host,cpu\n")
        for block in blocks(count, seed):
            watch.stdin.write(block)
            sizes.append(megabytes(watch))
    assert watch.returncode == 0
    assert metric(folder, "rows_total") == count * SLOTS * TICKS
    peaks = [max(part) for part in np.array_split(sizes, min(10, count))]
    report = (
        f"{metric(folder, 'rows_total'):,} rows, {SLOTS + (count - 1) * SLOTS // 4:,} keys, "
        f"{metric(folder, 'keys'):,} left, {metric(folder, 'changes_total'):,} changes; peak MB by "
        f"tenths: {', '.join(f'{peak:.0f}' for peak in peaks)}; {time.monotonic() - began:.0f} s"
    )
    # A short run is over before the buffers are full.
    assert count < 100 or max(peaks[2:]) <= MAX_GROWTH * max(peaks[:2]), report
    return report
