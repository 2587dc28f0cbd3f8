"""Accelerometer recordings, labelled by the Human Activity Sensing Consortium."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benches.data import data_path


class Recording(NamedTuple):
    name: str
    seconds: np.ndarray
    xyz: np.ndarray
    changes: np.ndarray
    """The first row of each labelled activity but the first."""


def recordings(every: int = 1) -> Iterator[Recording]:
    """The six recordings, keeping one row in `every`."""
    for name in (f"HASC{number}" for number in range(1001, 1007)):
        rows = np.loadtxt(data_path(f"hasc/{name}.csv"), delimiter=",")[::every]
        starts = np.loadtxt(data_path(f"hasc/{name}.label"), delimiter=",", usecols=0)
        yield Recording(name, rows[:, 0], rows[:, 1:], np.searchsorted(rows[:, 0], starts[1:]))
