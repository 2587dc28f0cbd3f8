"""The units of benchmark results: what each measures, its size, and which way is better."""

import functools
import re
import unicodedata
from typing import Literal, NamedTuple, TypeAlias

Better: TypeAlias = Literal["lower", "higher"]

_KINDS = {
    "time": {
        "ps picosecond": 1e-12,
        "ns nsec nanosecond": 1e-9,
        "us \N{GREEK SMALL LETTER MU}s usec microsecond": 1e-6,
        "ms msec millisecond": 1e-3,
        "s sec second": 1.0,
        "min minute": 60.0,
        "h hr hour": 3600.0,
    },
    "size": {"B byte": 1.0, "bit": 0.125}
    | {f"{p}B {p.lower()}B": 1e3**power for power, p in enumerate("KMGT", 1)}
    | {f"{p}iB": 1024.0**power for power, p in enumerate("KMGT", 1)}
    | {f"{p}bit {p.lower()}bit": 1e3**power / 8 for power, p in enumerate("KMGT", 1)},
    "operations": {"op iter iteration it call run": 1.0, "kop Kop": 1e3, "Mop": 1e6},
    "allocations": {"alloc allocation": 1.0},
    "instructions": {"instruction": 1.0},
    "cycles": {"cycle": 1.0},
}
_WORDS = {
    word: (kind, size)
    for kind, sizes in _KINDS.items()
    for words, size in sizes.items()
    for word in words.split()
}
_RATES = {"hz": "op/s", "ops": "op/s", "fps": "frames/s", "rps": "req/s", "qps": "queries/s"}
_COSTS = ("time", "size", "allocations", "instructions", "cycles")


class Unit(NamedTuple):
    """Units of one `dimension` convert by their `size`."""

    dimension: tuple[str, str]
    """What is counted, and what it is counted per."""
    size: float

    @property
    def better(self) -> Better | None:
        """Less of a cost, and more of a rate."""
        counted, per = self.dimension
        if per == "time":
            return None if counted == "time" else "higher"
        return "lower" if counted in _COSTS else None

    @property
    def follows_the_machine(self) -> bool:
        """Unlike a count of bytes or instructions."""
        return "time" in self.dimension or self.dimension[0] not in _COSTS


@functools.lru_cache(maxsize=1024)
def unit_of(text: str) -> Unit:
    """A word that is not in our tables is a dimension of its own."""
    text = unicodedata.normalize("NFKC", text).strip(" .")
    counted, _, per = _RATES.get(text.lower(), text).replace(" per ", "/").partition("/")
    (counted, size), (per, per_size) = _word(counted.strip()), _word(per.strip() or "op")
    return Unit((counted, per), size / per_size)


def _word(word: str) -> tuple[str, float]:
    spellings = [word, word.lower(), word.removesuffix("s"), word.lower().removesuffix("s")]
    return next((_WORDS[known] for known in spellings if known in _WORDS), (word, 1.0))


def unit_in_name(name: str) -> str | None:
    """That of a column named as `ms`, `latency_ms`, `ops_per_sec` or `speed (MB/s)`."""
    words = re.split(r"[\s_()\[\]]+", re.sub(r"[ _]per[ _]", "/", name).strip(" )]"))
    is_statistic = words[-1] == "min"
    return words[-1] if unit_of(words[-1]).better and not is_statistic else None
