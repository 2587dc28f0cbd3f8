"""The streams of Fukushima and Yamanishi (2019). Their N(m, s) has standard deviation s."""

from typing import NamedTuple

import numpy as np

from shiftpoint._core.options import whole
from shiftpoint.datasets._dataset import Dataset, generator


class _Segment(NamedTuple):
    rows: int
    mean: float
    deviation: float = 0.1
    rise: float = 0.0


def _gaussian(segments: list[_Segment], metachanges: list[int], seed: int) -> Dataset:
    lengths = [segment.rows for segment in segments]
    random = generator(seed, sum(lengths))
    values = [
        random.normal(mean + rise * np.arange(1, rows + 1) / rows, deviation)
        for rows, mean, deviation, rise in segments
    ]
    return Dataset(np.concatenate(values), np.cumsum(lengths)[:-1], np.array(metachanges))


def _alternating(rows: int, pairs: int) -> list[_Segment]:
    return [_Segment(rows, 0.0), _Segment(rows, 0.5)] * pairs


def metachange_time(
    first_interval: int = 500, second_interval: int = 1000, *, intervals: int = 100, seed: int = 0
) -> Dataset:
    """Section 4.1: bits whose rate swings between 0.2 and 0.8, at one pace and then another.

    There are `intervals` segments of each length (L1, then L2).
    """
    first = whole("first_interval", first_interval, minimum=1)
    second = whole("second_interval", second_interval, minimum=1)
    count = whole("intervals", intervals, minimum=1)
    random = generator(seed, (first + second) * count)
    lengths = np.repeat([first, second], count)
    rates = np.repeat(np.tile([0.2, 0.8], count), lengths)
    bits = (random.random(len(rates)) < rates).astype(np.float64)
    return Dataset(bits, np.cumsum(lengths)[:-1], np.array([first * count]))


def metachange_state(interval: int = 500, *, seed: int = 0) -> Dataset:
    """Section 4.2: a level that jumps every `interval` rows (L), and then climbs gradually."""
    rows = whole("interval", interval, minimum=1)
    ending = [_Segment(rows, 0.0, rise=0.5), _Segment(3 * rows, 0.0)]
    return _gaussian(_alternating(rows, 10) + ending, [20 * rows], seed)


def metachange_both(
    first_interval: int = 400, second_interval: int = 500, *, seed: int = 0
) -> Dataset:
    """Section 4.3: 100 jumps of 0.5, L1 rows apart, and then one of 0.45 after L2 rows."""
    first = whole("first_interval", first_interval, minimum=1)
    second = whole("second_interval", second_interval, minimum=1)
    ending = [_Segment(second, 0.0), _Segment(3 * second, 0.45)]
    return _gaussian(_alternating(first, 50) + ending, [100 * first + second], seed)


def gradual_changes(*, seed: int = 0) -> Dataset:
    """Figure 4: 11,250 rows of jumps, ramps and changes of spread.

    Its one listed metachange is the one that the paper names, where jumps give way to a ramp.
    """
    low, high, ramp = (_Segment(1000, mean, 0.05, rise) for mean, rise in [(0, 0), (1, 0), (0, 1)])
    ending = [_Segment(1000, 0.0), _Segment(1000, 1.0), _Segment(1000, 1.0, 0.3)]
    fall = _Segment(250, 1.0, 0.05, -1.0)
    return _gaussian([low, high, low, high, ramp, low, ramp, high, fall, *ending], [4000], seed)
