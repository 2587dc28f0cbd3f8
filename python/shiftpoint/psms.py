"""Piecewise stationary memoryless sources: learning one, and compressing with it.

After Yamanishi, Sakurai and Kanazawa, "Change Detection, Hypothesis Testing, and Data Compression".
"""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from shiftpoint import _native
from shiftpoint._core.batches import Floats, naming
from shiftpoint._core.errors import DataTypeError
from shiftpoint._core.options import all_checked, number, whole
from shiftpoint._core.series import as_series
from shiftpoint._plotting.paths import Steps, plot_steps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Fit", "decode", "encode", "fit", "redundancy_bounds"]

_PARAMETERS = {"bernoulli": "probability of 1", "gaussian_spread": "standard deviation"}


@dataclass(frozen=True, eq=False)
class Fit:
    """The source that describes a series most briefly.

    Attributes:
        points: The first row of each segment but the first.
        parameters: One for each segment: the probability of a 1 for "bernoulli", the standard
            deviation for "gaussian_spread", and else the mean.
        code_length: Of the data and the parameters together, in nats.
        family: The distribution of a row.
        rows: The length of the series.
        grid: The parameters that there were to choose from.
        fisher_length: Of the grid's range (L_I).
    """

    points: NDArray[np.int64]
    parameters: Floats
    code_length: float
    family: str
    rows: int
    grid: Floats = field(repr=False)
    fisher_length: float = field(repr=False)

    @property
    def path(self) -> Floats:
        """The parameter of each row."""
        return np.repeat(self.parameters, np.diff(np.r_[0, self.points, self.rows]))

    def plot(
        self,
        data: Any = None,
        *,
        columns: str | Sequence[str] | None = None,
        time: str | None = None,
        title: str | None = None,
    ) -> "Figure":
        """Draw the path, under the data if given. The options are those of `shiftpoint.plot`."""
        steps = Steps(_PARAMETERS.get(self.family, "mean"), self.points, self.parameters, self.rows)
        return plot_steps(steps, data, columns, time, title)


def fit(
    data: Any,
    *,
    family: Literal[
        "bernoulli", "poisson", "exponential", "gaussian_mean", "gaussian_spread"
    ] = "bernoulli",
    grid: Literal["compression", "detection"] = "compression",
    grid_size: int | None = None,
    low: float | None = None,
    high: float | None = None,
    mean: float | None = None,
    sigma: float | None = None,
) -> Fit:
    """Find where the one parameter of independent rows changes, and to what (Theorem 13).

    Args:
        data: One series.
        family: The distribution of a row.
        grid: Parameters at steps of the order of `sqrt(1 / n)`, or for "detection" at the coarser
            `sqrt(ln(n) / n)`.
        grid_size: The number of parameters (K), in place of that rule.
        low: The least parameter. With `high`, it replaces the range that the data spans.
        high: The greatest parameter.
        mean: The fixed mean of "gaussian_spread"; the median if not given.
        sigma: The fixed standard deviation of "gaussian_mean"; estimated from the differences of
            consecutive rows if not given.

    Examples:
        >>> found = fit([0] * 60 + [1] * 40)
        >>> found.points.tolist(), found.parameters.tolist()
        ([60], [0.0, 1.0])
    """
    options = all_checked(fit, locals())
    batch, series = as_series(data)
    with naming(batch):
        return Fit(**_native.psms_fit(series, json.dumps(options)), family=family, rows=batch.rows)


def redundancy_bounds(
    rows: int, changes: int, *, fisher_length: float = math.pi
) -> tuple[float, float]:
    """Merhav's lower bound for any code, and Theorem 13's upper bound for `fit`.

    Both bound the expected nats beyond the true source's code length, as the rows grow many.
    `fisher_length` is that of the range of parameters; the default is that of bits.

    Examples:
        >>> [round(bound, 1) for bound in redundancy_bounds(1000, 3)]
        [34.5, 40.5]
    """
    length = number("fisher_length", fisher_length)
    return _native.psms_bounds(whole("rows", rows, 1), whole("changes", changes), length)


def encode(data: Any, *, family: Literal["bernoulli", "poisson"] | None = None) -> bytes:
    """Compress a series of bits, or of counts below 2**32, without loss.

    If `family` is not given, it is "bernoulli" when every value is 0 or 1.

    Examples:
        >>> compressed = encode([0] * 5000 + [1] * 5000)
        >>> len(compressed), int(decode(compressed).sum())
        (31, 5000)
    """
    options = all_checked(encode, locals())
    batch, series = as_series(data)
    with naming(batch):
        return _native.psms_encode(series, json.dumps(options["family"]))


def decode(compressed: bytes | bytearray | memoryview) -> NDArray[np.int8] | NDArray[np.int64]:
    """The series that `encode` compressed: bits as int8, counts as int64. Damage raises."""
    if not isinstance(compressed, bytes | bytearray | memoryview):
        kind = type(compressed).__name__
        raise DataTypeError(f"decode takes the bytes that encode returned, not a {kind}")
    return _native.psms_decode(bytes(compressed))
