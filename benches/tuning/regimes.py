"""The constants of `sp.regimes`, each varied in turn: `python -m benches.tuning.regimes`."""

from collections import defaultdict

import numpy as np

from benches.accuracy.tables import adjusted_rand, recordings
from benches.report import Table
from shiftpoint._analyses.regimes import find_regimes
from shiftpoint._tables.selection import select

CHOICES = {
    "sensitivity": [1.0],
    "tolerance": [2.0, 3.0],
    "short_rows": [0.0, 600.0],
    "ridges": [[0.3, 0.05], [2.0, 0.05], [1.0, 0.02], [1.0, 0.1]],
    "coupling": [0.7, 1.0],
    "tempering": [300.0, 1200.0],
}


def scores(tuning: dict[str, object]) -> list[str]:
    """The mean for each source, and for the even and the odd recordings."""
    each = [
        (
            source,
            adjusted_rand(labels, find_regimes(select(x, None, None), None, False, tuning).labels),
        )
        for source, x, labels in recordings()
    ]
    by_source = defaultdict(list)
    for source, score in each:
        by_source[source].append(score)
    halves = ([score for _, score in each[first::2]] for first in (0, 1))
    return [f"{np.mean(own):.3f}" for own in (*by_source.values(), *halves)]


if __name__ == "__main__":
    tunings = [{}, *({name: value} for name, values in CHOICES.items() for value in values)]
    rows = [[str(tuning or "default"), *scores(tuning)] for tuning in tunings]
    print(Table("Regimes", ["Tuning", "ActRecTut", "HASC", "MoCap", "Even", "Odd"], rows))
