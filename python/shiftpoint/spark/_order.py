"""The order of rows, which Spark hands over in any."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from shiftpoint._core.batches import Floats


def in_order(times: NDArray[Any], keys: NDArray[np.intp], values: list[Floats]) -> NDArray[np.intp]:
    """The rows by time, and then by the numbers of their keys.

    Rows of one key and time are sorted by value, so that a retried task gets the same answer. Then
    they are shuffled by a hash, since sorted values would be a ramp, and each ramp's end a change.
    """
    order = np.lexsort((keys, times))
    ordered, owners = times[order] + 0, keys[order]  # Minus zero becomes zero.
    is_first = np.r_[True, (ordered[1:] != ordered[:-1]) | (owners[1:] != owners[:-1])]
    if is_first.all():
        return order
    ties = np.cumsum(is_first) - 1
    ranks = np.arange(len(order)) - np.flatnonzero(is_first)[ties]
    lots = _scrambled(_scrambled(ordered.view(np.uint64)) + ranks.astype(np.uint64))
    return np.lexsort((*values, keys, times))[np.lexsort((lots, ties))]


def _scrambled(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's mixer. The hashes of NumPy and polars may change between versions."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
