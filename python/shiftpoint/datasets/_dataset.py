"""What the generators share."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from shiftpoint._core.errors import OptionError
from shiftpoint._core.options import whole

_MAX_VALUES = 100_000_000


@dataclass(frozen=True, eq=False)
class Dataset:
    """A generated series and the truth about it.

    Attributes:
        values: The rows.
        changes: The first row of each new regime.
        metachanges: Those changes at which the pattern of changes itself changes.
    """

    values: NDArray[np.float64]
    changes: NDArray[np.int64]
    metachanges: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))


def generator(seed: int, values: int) -> np.random.Generator:
    """Seeded randomness for so many values, unless they are too many."""
    if values > _MAX_VALUES:
        raise OptionError(f"that would be {values:,} values; ask for at most {_MAX_VALUES:,}")
    return np.random.default_rng(whole("seed", seed))
