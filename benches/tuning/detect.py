"""How the constants of `sp.detect` were chosen: `python -m benches.tuning.detect`.

It passes a `Tuning` to the installed package, with each constant in turn moved down and up, or each
part of the method switched off. Then it chooses among those moves on half of the series, reports
the other half, and swaps. Arguments such as `slow_multiple=2,baseline.burst_nats=1` score those
settings instead.
"""

import contextlib
import json
import sys
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from unittest import mock

import numpy as np

from benches import field
from shiftpoint import _native

Setting = dict[str, float]
Scores = dict[str, float]

HALVES = slice(0, None, 2), slice(1, None, 2)
FACTORS = 0.7, 1.4
MOVED: Setting = {
    "cut_penalty": 1.75,
    "slow_multiple": 1.7,
    "small_deviations": 2.0,
    "burst_area": 40.0,
    "excursion_multiple": 1.2,
    "trend_share": 0.1,
    "baseline.outlier_deviations": 6.0,
    "baseline.burst_nats": 3.0,
    "baseline.slot_significance": 6.0,
    "baseline.wander_variance_floor": 0.1,
}
"""The constants that move the real series, as shipped. Generated series fix the rest."""
OFF: dict[str, Setting] = {
    "exponentials": {"curve_penalty": 1e9},
    "histograms": {"histogram_tails": 2},
    "ramps as one change": {"ramp_share": 0},
    "the least size of a change": {"small_deviations": 0},
    "the least area among outliers": {"burst_area": 0},
    "recurring excursions": {"excursion_multiple": 0},
    "sudden steps": {"jump_multiple": 1e9},
    "quiet stretches": {"quiet_ratio": 1e9},
    "the share of outliers": {"outlier_share_change": 2},
    "backfitting": {"baseline.few_repeats": 0},
    "slips": {"baseline.slip_significance": 1e9},
    "uncertain slots": {"baseline.slot_significance": 1e9},
}
WORTH = {
    "latency f1": 0.02,
    "telemetry alarms": -0.5,
    "telemetry planted": 0.02,
    "telemetry incidents": 0.04,
    "web alarms": -1.5,
    "turing covering": 0.04,
    "turing f1": 0.04,
}
"""For each figure, the gain that counts as 1."""
MIN_GAIN = 0.75
"""A move must gain this much, so that the choice stays on a plateau."""


@contextlib.contextmanager
def tuned(setting: Setting) -> Iterator[None]:
    tuning: dict[str, Any] = defaultdict(dict)
    for name, value in setting.items():
        part, _, own = name.rpartition(".")
        (tuning[part] if part else tuning)[own] = value
    shipped = _native.segment

    def segment(batch: Any, times: Any, edges: Any, options: str) -> Any:
        return shipped(batch, times, edges, json.dumps(json.loads(options) | {"tuning": tuning}))

    with mock.patch.object(_native, "segment", segment):
        yield


def score(setting: Setting, part: slice, plants: int = 4) -> Scores:
    find = field.with_shiftpoint()
    with tuned(setting):
        sources = {
            "latency": field.latency(find, part),
            "telemetry": field.telemetry(find, part, plants),
            "web": field.web(find, part, plants // 4),
            "turing": field.turing(find, part),
        }
    return {f"{source} {name}": own for source, all in sources.items() for name, own in all.items()}


def show(name: str, scores: Scores) -> None:
    print(f"{name:40}", *(f"{scores[figure]:6.3f}" for figure in WORTH), flush=True)


def worth(scores: Scores) -> float:
    return sum(scores[figure] / gain for figure, gain in WORTH.items())


def choose(part: slice) -> Setting:
    """Each constant's better move, if that gains enough on these series."""
    start, chosen = worth(score(MOVED, part, 2)), dict(MOVED)
    for name, value in MOVED.items():
        tried = {by: worth(score(MOVED | {name: by * value}, part, 2)) - start for by in FACTORS}
        print(f"  {name:38}", *(f"{gain:+6.2f}" for gain in tried.values()), flush=True)
        if max(tried.values()) >= MIN_GAIN:
            chosen[name] = value * max(tried, key=tried.__getitem__)
    return chosen


def mean(halves: list[Scores]) -> Scores:
    return {name: float(np.mean([half[name] for half in halves])) for name in halves[0]}


def main(arguments: list[str]) -> None:
    print(", ".join(WORTH))
    for argument in arguments:
        pairs = (pair.split("=") for pair in argument.split(","))
        show(argument, score({name: json.loads(value) for name, value in pairs}, field.ALL))
    if arguments:
        return
    show("as shipped", score({}, field.ALL))
    for name, setting in OFF.items():
        show(f"without {name}", score(setting, field.ALL))
    unseen = []
    for seen, other in HALVES, HALVES[::-1]:
        chosen = choose(seen)
        print("chosen:", {name: own for name, own in chosen.items() if own != MOVED[name]})
        unseen.append(score(chosen, other))
    show("on the halves that were not seen", mean(unseen))
    print(json.dumps(mean(unseen)))


if __name__ == "__main__":
    main(sys.argv[1:])
