"""Search for the constants of `Auto`: `python -m benches.tuning.auto [--half 0] [--rounds 30]`.

The search is on real series, with the generated scenarios as constraints. With `--half` it sees one
half of the real series, and the other is then scored by the field trials. With `--plateau` it moves
each constant by a fifth instead.
"""

import argparse
import copy
import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import polars as pl

import shiftpoint as sp
from benches import field
from benches.scenarios import QUIET, SCENARIOS, Report

Tuning = dict[str, float]
PLANTS = {"telemetry": 16, "web": 8}
FOLLOWED = 300
"""The rows for which a planted step is followed."""
GOALS = {
    "latency f1": (0.69, 0.015),
    "telemetry alarms": (0.8, -0.12),
    "telemetry planted": (0.965, 0.01),
    "telemetry incidents": (0.72, 0.025),
    "telemetry soon": (0.53, 0.03),
    "web alarms": (1.25, -0.25),
    "web planted": (0.98, 0.015),
    "web incidents": (0.45, 0.05),
}
"""For each measure, a little beyond its target, and the shortfall that costs 1."""
SHARES = {"usual_quantile", "drift_quantile", "abrupt", "alike"}
"""The constants that cannot pass 1."""
FIXED = {"settle_minutes", "refit", "outlast", "edges", "band_share"}
"""Those that the manual states, or that no trial here bears on."""

GUESS = {
    **{"simpler_view": 0.15, "usual_rows": 1.5, "usual_means": 4, "without_clock": 1.5},
    **{"usual_quantile": 0.8, "epoch_minutes": 400, "rate_power": 0.2, "spikes_2": 1.2},
    **{"floor_2": 3, "floor_5": 2, "floor_8": 1.3, "floor_means": 1.5, "floor_long_means": 1.2},
    **{"floor_power": 0.6, "cap": 4, "cap_means": 4, "cap_power": 1, "rounding": 0.5, "clip": 4},
    **{"wary": 1.5, "first_days": 3, "pair": 10, "noisy": 2, "opposite": 1, "abrupt": 0.8},
    **{"gradual_power": 0.5, "gain": 1, "gain_in_alert": 2, "log_spread": 0.3, "usual_spread": 4},
    **{"floor_spread": 0.8, "usual_drift": 3, "drift_quantile": 0.8, "growth_rows": 32},
    **{"back_rows": 10, "alike": 0.6, "briefs": 6, "brief_rows": 24},
}
"""Where a search starts: round numbers from trials by hand, which saw all the series."""


def tuned(tuning: Tuning, **options: Any) -> sp.Auto:
    """`Auto` with other constants, which only the core takes."""
    detector = sp.Auto(**options)
    core = json.loads(detector._options())
    detector._open(json.dumps({"auto": core["auto"] | {"tuning": tuning}}))
    return detector


def shipped() -> Tuning:
    return json.loads(tuned({})._options())["auto"]["tuning"]


def run(
    tuning: Tuning,
    values: np.ndarray,
    clock: np.ndarray | None = None,
    steps: np.ndarray | None = None,
    **options: Any,
) -> np.ndarray:
    """A row for each change: the row of the planted step or else -1, and then a `Report`.

    `steps` has the size of a step to plant at each row, on a copy of the detector, or 0.
    """
    detector, found = tuned(tuning, **options), []

    def feed(stream: sp.Auto, rows: slice, planted: int, size: float) -> None:
        batch = values[rows] + size
        changes = stream._update(batch if clock is None else (batch, clock[rows]), batch.copy())[0]
        if len(table := pl.DataFrame(changes.table())):
            table = table.with_columns(planted=planted, kind=table["kind"] == "spread")
            names = "planted", "index", "detected_at", "kind", "recovered", "before", "after"
            found.append(np.column_stack([table[name].to_numpy() for name in names]))

    for row in () if steps is None else np.flatnonzero(steps):
        feed(detector, slice(detector.rows_seen, row), -1, 0)
        feed(copy.deepcopy(detector), slice(row, row + FOLLOWED), row, steps[row])
    feed(detector, slice(detector.rows_seen, None), -1, 0)
    return np.concatenate([np.empty((0, 7)), *found])


class Timed(NamedTuple):
    """A real series with times, and the steps to plant in it."""

    values: np.ndarray
    clock: np.ndarray
    steps: np.ndarray
    calm: np.ndarray
    weeks: float
    incidents: list[tuple[int, int]]


class Trials:
    """The field trials with more planted steps, the scenarios, and quiet noise."""

    def __init__(self, part: slice) -> None:
        self.latency = [
            (frame["value"].to_numpy(), np.flatnonzero(label))
            for frame, label in field.each("latency", part)
        ]
        self.frames = {name: list(field.each(name, part)) for name in PLANTS}
        self.sizes = {
            name: [field.planting(frame, field.calm_rows(label)) for frame, label in frames]
            for name, frames in self.frames.items()
        }
        self.draw(0)

    def draw(self, seed: int, repeats: int = 6) -> None:
        """New generated series and planted steps, so that a search cannot fit those of one seed."""
        random = np.random.default_rng([seed, 1])
        self.timed = {name: list(self._timed(name, random)) for name in PLANTS}
        self.scenarios = {}
        for name, make in SCENARIOS.items():
            is_short = make(random).days is None
            self.scenarios[name] = [make(random) for _ in range(repeats * (5 if is_short else 1))]
        self.quiet = {name: make(random, 20_000 * repeats) for name, make in QUIET.items()}
        self.quiet["White noise"] = random.normal(size=100_000 * repeats)

    def _timed(self, name: str, random: np.random.Generator) -> Iterable[Timed]:
        for (frame, label), (rows, size) in zip(self.frames[name], self.sizes[name], strict=True):
            calm, steps = field.calm_rows(label), np.zeros(len(label))
            rows = random.permutation(rows)[: PLANTS[name]]
            steps[rows] = size * (-1.0) ** np.arange(len(rows))
            arrays = frame["value"].to_numpy(), frame["time"].dt.epoch("us").to_numpy(), steps
            yield Timed(*arrays, calm, field.calm_weeks(frame, calm), field.incidents(label))

    def _on_call(self, tuning: Tuning, name: str) -> dict[str, float]:
        seen: dict[str, list[float]] = {"alarms": [], "planted": [], "incidents": [], "soon": []}
        for one in self.timed[name]:
            planted, index, detected_at = run(tuning, *one[:3])[:, :3].astype(int).T
            usual, hits = index[planted < 0], (planted >= 0) & (abs(index - planted) <= field.NEAR)
            seen["alarms"].append(one.calm[usual].sum() / one.weeks)
            seen["incidents"] += [((usual >= a) & (usual <= b)).any() for a, b in one.incidents]
            rows = np.flatnonzero(one.steps)
            seen["planted"] += np.isin(rows, planted[hits]).tolist()
            seen["soon"] += np.isin(rows, planted[hits & (detected_at - planted <= 4)]).tolist()
        return {f"{name} {key}": np.mean(values) for key, values in seen.items()}

    def real(self, tuning: Tuning) -> dict[str, float]:
        scores = [
            field.f1(run(tuning, values)[:, 1].tolist(), truth) for values, truth in self.latency
        ]
        on_call = self._on_call(tuning, "telemetry") | self._on_call(tuning, "web")
        return {"latency f1": np.mean(scores)} | on_call

    def failures(self, tuning: Tuning) -> dict[str, float]:
        """The share of each scenario that fails, and the alarms in 1e5 rows of each noise."""
        found = {}
        for name, scenarios in self.scenarios.items():
            holds = []
            for one in scenarios:
                clock = None if one.days is None else one.times.view(np.int64)
                rows = run(tuning, 1.0 * one.values, clock, **one.options)[:, 1:7].tolist()
                places = lambda row, one=one: (one.place(int(row[0])), one.place(int(row[1])))  # noqa: E731
                holds.append(one.holds([Report(*places(r), r[2], r[3] > 0, *r[4:]) for r in rows]))
            found[name] = 1 - np.mean(holds)
        return found | {name: len(run(tuning, x)) * 1e5 / len(x) for name, x in self.quiet.items()}

    def loss(self, tuning: Tuning) -> float:
        real, failures = self.real(tuning), self.failures(tuning)
        shortfalls = np.array([(goal - real[name]) / unit for name, (goal, unit) in GOALS.items()])
        alarms = sum(np.log1p(failures[name]) for name in QUIET) / 2 + 2 * failures["White noise"]
        failed = 10 * sum(failures[name] for name in SCENARIOS)
        return np.logaddexp(0, 2 * shortfalls).sum() / 2 + failed + alarms


def search(trials: Trials, tuning: Tuning, rounds: int, seed: int = 0) -> Tuning:
    """An evolution strategy with mirrored samples. It settles on plateaus, and not on peaks."""
    random, names = np.random.default_rng(seed), [name for name in tuning if name not in FIXED]
    logs, is_share = np.log([tuning[name] for name in names]), np.isin(names, list(SHARES))

    def named(logs: np.ndarray) -> Tuning:
        values = np.exp(np.where(is_share, np.minimum(logs, 0), logs))
        return tuning | dict(zip(names, values.tolist(), strict=True))

    weights, path = np.array([0.34, 0.25, 0.18, 0.12, 0.07, 0.04]), []
    for number in range(rounds):
        trials.draw(seed * rounds + number + 1, repeats=3)
        moves = random.normal(0, np.where(is_share, 0.05, 0.16), (8, len(logs)))
        around = logs + np.r_[moves, -moves]
        order = np.argsort([trials.loss(named(one)) for one in around])
        path.append(logs := weights @ around[order[: len(weights)]])
    return named(np.mean(path[-rounds // 3 :], axis=0))


def show(title: str, values: dict[str, float]) -> None:
    shown = ", ".join(f"{name} {value:.3g}" for name, value in values.items() if value)
    print(f"{title}: {shown}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", type=int, choices=[0, 1])
    parser.add_argument("--rounds", type=int, default=30)
    parser.add_argument("--plateau", action="store_true")
    arguments, tuning = parser.parse_args(), shipped()
    trials = Trials(field.ALL if arguments.half is None else slice(arguments.half, None, 2))
    show("As shipped", trials.real(tuning) | trials.failures(tuning))
    if arguments.plateau:
        for name, factor in ((name, factor) for name in tuning for factor in (0.8, 1.2)):
            moved = tuning | {name: min(tuning[name] * factor, 1 if name in SHARES else np.inf)}
            show(f"{name} x {factor}", trials.real(moved) | {"loss": trials.loss(moved)})
        return
    tuning = search(trials, tuning | GUESS, arguments.rounds)
    show("Found", tuning)
    show("On the series searched", trials.real(tuning) | trials.failures(tuning))
    if arguments.half is not None:
        find, others = field.with_shiftpoint(tuned(tuning)), slice(1 - arguments.half, None, 2)
        for trial in field.latency, field.telemetry, field.web:
            show(f"On the other half of {trial.__name__}", trial(find, others))


if __name__ == "__main__":
    main()
