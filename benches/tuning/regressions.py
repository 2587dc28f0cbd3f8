"""Moves each constant of `sp.regressions` in turn, in its slow version, on half the histories."""

import numpy as np

from benches.accuracy.regressions import FIGURES, real_histories, replay
from benches.report import Table
from tests.reference.regressions import Tuning, steps

MOVES = {
    "baseline": (20, 35),
    "quantile": (0.7, 0.9),
    "clip": (3.5, 5),
    "penalty": (5, 7),
    "far": (0.6, 1),
    "merge": (0.02, 0.1),
    "holding": (0.15, 0.4),
    "bandwidth": (0.1, 0.25),
    "false_rate": (0.002, 0.01),
}


def figures(tuning: Tuning) -> list[str]:
    def gate(values: np.ndarray) -> list[int]:
        found = (step for step in steps(values, tuning) if step.p_value <= tuning.false_rate)
        return [step.row for step in found if step.size >= np.log(1.02)]

    return replay(gate, real_histories()[::2], tries=60, seed=1)


rows = [["none", *figures(Tuning())]]
for name, values in MOVES.items():
    rows += [[f"{name} = {value}", *figures(Tuning(**{name: value}))] for value in values]
print(Table("The constants of `sp.regressions`", ["Move", *FIGURES], rows))
