"""Fair timing: contenders take turns, so that a slow moment of the machine hits them alike."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Contender(NamedTuple):
    name: str
    work: Callable[[], object]
    count: int
    """How many rows, or other units, one call handles."""


class Comparison(NamedTuple):
    work: str
    ours: float
    peer: str = ""
    theirs: float | None = None
    target: str = ""
    unit: str = "rows/s"

    def cells(self) -> list[str]:
        if self.theirs is None:
            return [self.work, f"{rounded(self.ours)} {self.unit}", "", "", "", self.target]
        ours, theirs = (f"{rounded(value)} {self.unit}" for value in (self.ours, self.theirs))
        return [self.work, ours, self.peer, theirs, rounded(self.ours / self.theirs), self.target]


def rounded(value: float) -> str:
    if value >= 1e6:
        return f"{rounded(value / 1e6)} M"
    return f"{float(f'{value:.3g}'):,g}"


def race(
    ours: Contender, peer: Contender, target: str = "", *, rounds: int = 15, unit: str = "rows/s"
) -> Comparison:
    """The median speed of each over alternating rounds, after one round to warm up."""
    speeds: tuple[list[float], list[float]] = [], []
    for _ in range(rounds + 1):
        for contender, seen in zip((ours, peer), speeds, strict=True):
            started = time.perf_counter()
            contender.work()
            seen.append(contender.count / (time.perf_counter() - started))
    mine, theirs = (statistics.median(seen[1:]) for seen in speeds)
    return Comparison(ours.name, mine, peer.name, theirs, target, unit)


def peak_megabytes(program: str) -> float:
    """The peak resident memory of a fresh Python that runs the program. Needs Linux."""
    # getrusage would start from the peak of this process, which the child inherits.
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command = [sys.executable, "-c", f"{program}\n{report}"]
    kilobytes = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return int(kilobytes.split()[-1]) / 1024
