"""Fair timing: contenders take turns, so that a slow moment of the machine hits them alike."""

import enum
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

MIN_ROUNDS = 5
Check = Callable[[Any, Any], object]
"""Takes our answer and theirs, and raises unless they agree."""


class Kind(enum.Enum):
    """Whose code a contender is. Each kind has a table of its own."""

    PEER = "Beside other packages"
    BASELINE = "Beside baselines that we wrote"
    RELEASE = "Beside an earlier release"
    OURS = "Beside ourselves"


class Contender(NamedTuple):
    name: str
    work: Callable[[], object]
    count: int
    """How many rows, or other units, one call handles."""
    kind: Kind = Kind.OURS


class Comparison(NamedTuple):
    work: str
    ours: float
    other: str = ""
    theirs: float | None = None
    unit: str = "rows/s"
    kind: Kind = Kind.OURS
    ratios: tuple[float, ...] = ()
    """Ours over theirs in each round. Memory is measured once, and has none."""

    def cells(self) -> list[str]:
        ours = f"{rounded(self.ours)} {self.unit}"
        if self.theirs is None:
            return [self.work, ours, "", "", "", ""]
        ratios = self.ratios or (self.ours / self.theirs,)
        spread = f"{rounded(min(ratios))} to {rounded(max(ratios))}" if self.ratios else ""
        theirs, ratio = f"{rounded(self.theirs)} {self.unit}", rounded(statistics.median(ratios))
        return [self.work, ours, self.other, theirs, ratio, spread]


def rounded(value: float) -> str:
    if value >= 1e6:
        return f"{rounded(value / 1e6)} M"
    return f"{float(f'{value:.3g}'):,g}"


def race(
    ours: Contender,
    other: Contender,
    agree: Check | None = None,
    *,
    rounds: int = MIN_ROUNDS,
    unit: str = "rows/s",
) -> Comparison:
    """The median speed of each over alternating rounds, after one that compares their answers."""
    if rounds < MIN_ROUNDS:
        raise ValueError(f"a median needs {MIN_ROUNDS} rounds or more")
    answers = ours.work(), other.work()
    if agree is not None:
        agree(*answers)
    elif other.kind is not Kind.OURS:
        raise ValueError(f"say how to check that {ours.name} and {other.name} find the same")
    del answers
    speeds = [(_speed(ours), _speed(other)) for _ in range(rounds)]
    mine, theirs = map(statistics.median, zip(*speeds, strict=True))
    ratios = tuple(a / b for a, b in speeds)
    return Comparison(ours.name, mine, other.name, theirs, unit, other.kind, ratios)


def _speed(contender: Contender) -> float:
    started = time.perf_counter()
    contender.work()
    return contender.count / (time.perf_counter() - started)


def peak_megabytes(program: str) -> float:
    """The peak resident memory of a fresh Python that runs the program. Needs Linux."""
    # getrusage would start from the peak of this process, which the child inherits.
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    command = [sys.executable, "-c", f"{program}\n{report}"]
    kilobytes = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return int(kilobytes.split()[-1]) / 1024
