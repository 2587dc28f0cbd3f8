"""A waveform whose shape changes."""

import numpy as np

from shiftpoint._core.options import whole
from shiftpoint.datasets._dataset import Dataset, generator

_NOISE = 0.15
_HARMONICS = (
    {1: 1.0},
    {1: 1.0, 2: 1 / 2, 3: 1 / 3, 4: 1 / 4, 5: 1 / 5},
    {1: 1.0, 7: 0.5},
    {1: 1.0, 3: 1 / 3, 5: 1 / 5},
)
"""The amplitude of each harmonic in a sine, a sawtooth, a sine that rattles, and a square wave."""


def changing_shape(
    interval: int = 1000, *, segments: int = 5, period: int = 50, seed: int = 0
) -> Dataset:
    """A vibration that changes its pattern every `interval` rows, and keeps its level and spread.

    It is a sine, a sawtooth, a sine that rattles and a square wave, and then the same again. Each
    repeat takes about `period` rows.

    Examples:
        >>> changing_shape(500, segments=3).changes.tolist()
        [500, 1000]
    """
    rows = whole("interval", interval, minimum=1)
    count = whole("segments", segments, minimum=1)
    period = whole("period", period, minimum=16)
    random = generator(seed, rows * count)
    # The phase wanders by about 1% of a repeat in each, as that of a real machine does.
    turns = random.normal(1 / period, 0.01 / np.sqrt(period), (count, rows))
    phase = 2 * np.pi * turns.cumsum().reshape(count, rows)
    values = random.normal(0, _NOISE, (count, rows))
    for first, harmonics in enumerate(_HARMONICS):
        own = slice(first, None, len(_HARMONICS))
        norm = np.sqrt(sum(size**2 for size in harmonics.values()) / 2)
        for harmonic, size in harmonics.items():
            values[own] += size / norm * np.sin(harmonic * phase[own])
    return Dataset(values.ravel(), rows * np.arange(1, count, dtype=np.int64))
