"""The series of Liu, Yamada, Collier and Sugiyama (2013), section 4.1.

Datasets 1 to 4 have 50 segments of 100 rows, and their later changes are the stronger. The paper's
formulas stop at segment 49; here they run on to the last.
"""

import decimal

import numpy as np
from numpy.typing import NDArray

from shiftpoint.datasets._dataset import Dataset, generator

_SEGMENTS, _SEGMENT_ROWS = 50, 100
_ROWS = _SEGMENTS * _SEGMENT_ROWS
_NUMBERS = np.arange(1, _SEGMENTS + 1)
_TWO_PI = decimal.Decimal("6.2831853071795864769252867665590057683943387987502")


def _by_row(by_segment: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.repeat(by_segment, _SEGMENT_ROWS)


def _segmented(values: NDArray[np.float64]) -> Dataset:
    return Dataset(values, np.arange(_SEGMENT_ROWS, _ROWS, _SEGMENT_ROWS))


def _autoregression(noise: NDArray[np.float64]) -> Dataset:
    values = np.zeros(_ROWS)
    for row in range(2, _ROWS):
        values[row] = 0.6 * values[row - 1] - 0.5 * values[row - 2] + noise[row]
    return _segmented(values)


def jumping_mean(*, seed: int = 0) -> Dataset:
    """Dataset 1: an autoregression whose noise mean rises by N / 16 at segment N."""
    means = (np.cumsum(_NUMBERS) - 1) / 16
    return _autoregression(generator(seed, _ROWS).normal(_by_row(means), 1.5))


def scaling_variance(*, seed: int = 0) -> Dataset:
    """Dataset 2: the same autoregression, with a noise spread of 1 and ln(e + N / 4) in turn."""
    spreads = np.where(_NUMBERS % 2, 1.0, np.log(np.e + _NUMBERS / 4))
    return _autoregression(generator(seed, _ROWS).normal(0.0, _by_row(spreads)))


def switching_covariance(*, seed: int = 0) -> Dataset:
    """Dataset 3: two columns whose correlation, of size 0.8 + (N - 2) / 500, changes sign."""
    correlations = _by_row((-1.0) ** _NUMBERS * (0.8 + (_NUMBERS - 2) / 500))
    first, other = generator(seed, 2 * _ROWS).normal(size=(2, _ROWS))
    second = correlations * first + np.sqrt(1 - correlations**2) * other
    return _segmented(np.column_stack([first, second]))


def changing_frequency(*, seed: int = 0) -> Dataset:
    """Dataset 4: a noisy sine whose frequency is multiplied by ln(e + N / 2) at segment N.

    The frequency passes 1e19, where float64 would turn the sine into noise. So it is worked out
    to 50 digits and reduced by whole turns, which gives the rows of exact arithmetic.
    """
    with decimal.localcontext(decimal.Context(prec=50)):
        exact = [decimal.Decimal(1)]
        for number in range(2, _SEGMENTS + 1):
            exact.append(exact[-1] * (exact[0].exp() + decimal.Decimal(number) / 2).ln())
        frequencies = np.array([float(frequency % _TWO_PI) for frequency in exact])
    sine = np.sin(_by_row(frequencies) * np.arange(1, _ROWS + 1))
    return _segmented(generator(seed, _ROWS).normal(sine, 0.8))


def variance_dip(*, seed: int = 0) -> Dataset:
    """Figure 3: noise whose standard deviation is 2, 1 and 2, for 200 rows each."""
    spreads = np.repeat([2.0, 1.0, 2.0], 200)
    return Dataset(generator(seed, len(spreads)).normal(0.0, spreads), np.array([200, 400]))
