"""Search for the constants of `Auto`: `python -m benches.tuning.auto [--half 0] [--rounds 8]`.

It compiles the detector's own sources with constants that can be set, so that a trial of all series
takes a fraction of a second. With `--half` it searches on one half of the series and also reports
the other. With `--plateau` it moves each constant by a fifth instead. Needs `rustc`.
"""

import argparse
import ctypes
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from benches import field

SOURCES = Path(__file__).parents[2] / "crates/shiftpoint/src/auto"
PLANTS = 24
GOALS = {
    "latency f1": (0.73, 0.015),
    "telemetry alarms": (1.05, -0.12),
    "telemetry planted": (0.965, 0.01),
    "telemetry incidents": (0.68, 0.025),
    "telemetry delay": (7.5, -0.3),
    "web alarms": (2.1, -0.3),
    "web planted": (0.975, 0.015),
    "web incidents": (0.3, 0.04),
    "AR(0.9)": (60, -25),
    "two modes": (10, -20),
    "1.5 sigma": (0.97, 0.03),
    "spread": (0.95, 0.04),
    "white": (0.5, -1),
}
"""For each measure, a little beyond its target, and the shortfall that costs 1."""


def constants() -> dict[str, float]:
    pairs = re.findall(r"const (\w+): f64 = ([\d.]+);", (SOURCES / "tuning.rs").read_text())
    return {name: float(value) for name, value in pairs}


def compiled(folder: Path) -> ctypes.CDLL:
    """The sources less their serialisation, with each constant read from a table."""
    (folder / "auto").mkdir(exist_ok=True)
    paths = [path for path in SOURCES.glob("*.rs") if path.stem not in ("mod", "detector")]
    texts = {path.stem: path.read_text() for path in paths}
    texts["mod"] = "".join(f"pub mod {name};" for name in texts)
    texts["packed"] = "#[derive(Clone)] pub struct Packed<T, const N: usize>(pub [T; N]);"
    names = list(constants())
    for name, text in texts.items():
        plain = re.sub(r"use serde.*|#\[serde.*|, Serialize, Deserialize", "", text)
        plain = re.sub(
            r"tuning::(\w+)", lambda name: f"crate::constant({names.index(name[1])})", plain
        )
        plain = plain.replace("pub(super)", "pub").replace("libm::", "crate::libm::")
        (folder / "auto" / f"{name}.rs").write_text(plain)
    shutil.copy(Path(__file__).with_suffix(".rs"), folder / "lib.rs")
    command = "rustc --edition 2024 -O -C codegen-units=1 --crate-type cdylib lib.rs -o lib.so"
    subprocess.run(command.split(), cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "lib.so"))


class Trials:
    """The field trials, with many more planted steps, and some generated noise."""

    def __init__(self, library: ctypes.CDLL) -> None:
        self.library, random = library, np.random.default_rng(5)
        self.latency = [
            (frame["value"].to_numpy(), label) for frame, label in field.each("latency")
        ]
        self.timed = {"telemetry": [], "web": []}
        for name, series in self.timed.items():
            for frame, label in field.each(name):
                calm, steps = field.calm_rows(label), np.zeros(len(label))
                rows, size = field.planting(frame, calm)
                rows = random.permutation(rows)[:PLANTS]
                steps[rows] = size * (-1.0) ** np.arange(len(rows))
                arrays = frame["value"].to_numpy(), frame["time"].dt.epoch("us").to_numpy(), steps
                series.append((arrays, calm, field.calm_weeks(frame, calm), field.incidents(label)))
        self.white = random.normal(size=(100, 3600))
        self.smooth = lfilter([1], [1, -0.9], self.white[:40].ravel())
        self.two_modes = (self.white + 10 * (random.random((100, 3600)) < 0.3))[:25].ravel()

    def run(
        self,
        tuning: dict[str, float],
        values: np.ndarray,
        clock: np.ndarray | None = None,
        steps: np.ndarray | None = None,
    ) -> np.ndarray:
        steps, records = (
            np.zeros(len(values)) if steps is None else steps,
            np.empty((len(values), 5)),
        )
        given = [np.array(list(tuning.values())), values, clock, steps]
        pointers = [
            None if array is None else ctypes.c_void_p(array.ctypes.data) for array in given
        ]
        size, out = ctypes.c_size_t(len(values)), ctypes.c_void_p(records.ctypes.data)
        return records[: self.library.run(*pointers, size, out)]

    def _on_call(self, tuning: dict[str, float], name: str, part: slice) -> dict[str, float]:
        seen = {"alarms": [], "planted": [], "incidents": []}
        delays = []
        for arrays, calm, weeks, incidents in self.timed[name][part]:
            planted, index, detected_at = self.run(tuning, *arrays)[:, :3].astype(int).T
            usual, hits = index[planted < 0], (planted >= 0) & (abs(index - planted) <= field.NEAR)
            seen["alarms"].append(calm[usual].sum() / weeks)
            seen["incidents"] += [
                ((usual >= low) & (usual <= high)).any() for low, high in incidents
            ]
            seen["planted"] += np.isin(np.flatnonzero(arrays[2]), planted[hits]).tolist()
            delays += (detected_at - planted)[hits].tolist()
        means = {key: np.mean(values) for key, values in seen.items()} | {
            "delay": np.median(delays)
        }
        return {f"{name} {key}": value for key, value in means.items()}

    def measures(self, tuning: dict[str, float], part: slice = field.ALL) -> dict[str, float]:
        scores = [
            field.f1(self.run(tuning, values)[:, 1].tolist(), np.flatnonzero(label))
            for values, label in self.latency[part]
        ]
        found = {"latency f1": np.mean(scores), "white": 0}
        found |= self._on_call(tuning, "telemetry", part) | self._on_call(tuning, "web", part)
        for name, noise in ("AR(0.9)", self.smooth), ("two modes", self.two_modes):
            found[name] = len(self.run(tuning, noise)) * 1e6 / len(noise)
        late = np.arange(3600) >= 3000
        steps, spreads = self.white[:50] + 1.5 * late, self.white[50:] * (1 + 3 * late)
        for name, series in ("1.5 sigma", steps), ("spread", spreads):
            runs = [self.run(tuning, values) for values in series]
            found[name] = np.mean([len(run) == 1 and abs(run[0, 1] - 3000) <= 30 for run in runs])
            found["white"] += sum((run[:, 2] < 3000).sum() for run in runs)
        return found


def loss(measures: dict[str, float]) -> float:
    shortfalls = [(goal - measures[name]) / unit for name, (goal, unit) in GOALS.items()]
    return np.logaddexp(0, 2 * np.array(shortfalls)).sum() / 2


def search(trials: Trials, tuning: dict[str, float], part: slice, rounds: int) -> dict[str, float]:
    """Moves to the mean of the better trials around, which settles on plateaus and not on peaks."""
    random, weights = np.random.default_rng(0), np.array([0.36, 0.27, 0.18, 0.12, 0.07])
    logs = np.log(list(tuning.values()))
    for _ in range(rounds):
        moves = random.normal(0, 0.2, (6, len(logs)))
        around = logs + np.r_[moves, -moves]
        named = [dict(zip(tuning, np.exp(one), strict=True)) for one in around]
        losses = [loss(trials.measures(one, part)) for one in named]
        logs = weights @ around[np.argsort(losses)[: len(weights)]]
    return dict(zip(tuning, np.exp(logs), strict=True))


def show(title: str, values: dict[str, float]) -> None:
    print(f"{title}:", ", ".join(f"{name} {value:.3g}" for name, value in values.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--half", type=int, choices=[0, 1])
    parser.add_argument("--rounds", type=int, default=8)
    parser.add_argument("--plateau", action="store_true")
    arguments, tuning = parser.parse_args(), constants()
    with tempfile.TemporaryDirectory() as folder:
        trials = Trials(compiled(Path(folder)))
        show("As shipped", trials.measures(tuning))
        if arguments.plateau:
            for name, factor in ((name, factor) for name in tuning for factor in (0.8, 1.2)):
                show(f"{name} x {factor}", trials.measures(tuning | {name: tuning[name] * factor}))
            return
        part = field.ALL if arguments.half is None else slice(arguments.half, None, 2)
        tuning = search(trials, tuning, part, arguments.rounds)
        show("Found", tuning)
        show("On the series searched", trials.measures(tuning, part))
        if arguments.half is not None:
            show("On the others", trials.measures(tuning, slice(1 - arguments.half, None, 2)))


if __name__ == "__main__":
    main()
