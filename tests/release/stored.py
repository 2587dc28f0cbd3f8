"""One of each thing that can be saved. `python -m tests.release.stored` stores those that are new.

What is stored under fixtures/ was written by a release. It is never rewritten.
"""

import datetime
import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

import shiftpoint as sp
from tests.cases import CASES

FOLDER = Path(__file__).parents[1] / "fixtures" / "v1" / "state"


def steps(rows, width, values="reals"):
    """Arithmetic, where a generator's numbers could change with NumPy's version."""
    cell = np.arange(rows * width).reshape(rows, width) + 1
    uniform = cell**3 % 10007 * 7919 % 10007 / 10007
    high = (np.arange(rows) * 4 // rows % 2)[:, None]
    if values == "bits":
        return 1.0 * (uniform < 0.02 + 0.96 * high)
    return np.floor(5 * uniform + 60 * high) if values == "counts" else 3 * uniform + 12 * high


class Specimen(NamedTuple):
    blank: object
    batches: Callable
    """The rows before saving, and those after."""

    def started(self):
        stream = self.blank.clone()
        stream.update(self.batches()[0])
        return stream

    def continued(self, stream):
        """The changes that the later rows settle, with their scores."""
        changes = pl.concat([stream.update(self.batches()[1]).changes, stream.flush().changes])
        return changes.select("index", "detected_at", "score").to_dict(as_series=False)


def _of_case(case):
    def batches():
        rows = steps(4 * case.segment, case.width, case.values)
        return [case.batch(part) for part in np.split(rows, [2 * case.segment + 3])]

    return Specimen(case.detector, batches)


def _fleet():
    row = np.arange(1200)
    start = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
    frame = pl.DataFrame(
        {
            "ts": [start + datetime.timedelta(seconds=int(at)) for at in row],
            "host": ["a", "", None] * 400,
            "port": row % 2,
            "cpu": np.where(row % 17, steps(1200, 1)[:, 0], np.nan),
        }
    )
    return frame[:630], frame[630:]


SPECIMENS = {name: _of_case(case) for name, case in CASES.items()} | {
    "monitor": Specimen(
        sp.Monitor(sp.MCD(sp.SMDL(window=10)), time="ts", by=["host", "port"], missing="skip"),
        _fleet,
    )
}

if __name__ == "__main__":
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, specimen in SPECIMENS.items():
        if not (path := FOLDER / f"{name}.state").exists():
            specimen.started().save(path)
            expected = specimen.continued(specimen.started())
            path.with_suffix(".json").write_text(json.dumps(expected) + "\n")
