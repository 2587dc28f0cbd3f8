"""The ratio of the densities behind two plain samples."""

import json
from typing import Any, Literal

import numpy as np

from shiftpoint import _native
from shiftpoint._core.batches import Batch, Floats, as_batch, naming
from shiftpoint._core.errors import BadValueError, DataError
from shiftpoint._core.options import all_checked, listed
from shiftpoint._detectors.density_ratio import Tuning


class DensityRatio:
    """What `density_ratio` fitted. Call it with rows, for the ratio at each."""

    __slots__ = ("_fit", "_names")

    def __init__(self, fit: _native.Ratio, names: tuple[str, ...]) -> None:
        self._fit, self._names = fit, names

    def __call__(self, rows: Any) -> Floats:
        """The ratio at rows of shape `(n,)` or `(n, d)`. It is never negative."""
        batch = as_batch(rows)
        _require_names(batch, self._names)
        with naming(batch):
            return self._fit.at(batch.values)

    @property
    def divergence(self) -> float:
        """The estimated divergence: relative Pearson, Pearson or Kullback-Leibler, by method."""
        return self._fit.divergence

    @property
    def sigma(self) -> float:
        """The kernel's width, as given or chosen."""
        return self._fit.sigma

    @property
    def ridge(self) -> float | None:
        """The penalty on the kernels' weights, as given or chosen. KLIEP has none."""
        return self._fit.ridge

    def __repr__(self) -> str:
        ridge = "" if self.ridge is None else f", ridge={self.ridge:.4g}"
        return f"DensityRatio(divergence={self.divergence:.4g}, sigma={self.sigma:.4g}{ridge})"

    def __getstate__(self) -> tuple[bytes, tuple[str, ...]]:
        return self._fit.to_bytes(), self._names

    def __setstate__(self, state: tuple[bytes, tuple[str, ...]]) -> None:
        self._fit, self._names = _native.Ratio.from_bytes(state[0]), state[1]


# Pickles name this class, and must go on opening if private modules move.
DensityRatio.__module__ = "shiftpoint"


def density_ratio(
    numerator: Any,
    denominator: Any,
    *,
    method: Literal["rulsif", "ulsif", "kliep"] = "rulsif",
    alpha: float | None = None,
    tuning: Tuning | None = None,
    sigma: float | None = None,
    ridge: float | None = None,
    standardize: bool = True,
    centers: int = 100,
    seed: int = 0,
) -> DensityRatio:
    """Estimate the ratio of two densities, p and q, from a sample of each.

    Args:
        numerator: Rows drawn from p, of shape `(n,)` or `(n, d)`.
        denominator: Any number of rows drawn from q, with the same columns.
        method: "ulsif" and "kliep" estimate p / q. "rulsif" estimates the steadier
            p / (alpha p + (1 - alpha) q), which never exceeds 1 / alpha.
        alpha: For "rulsif", from 0 to below 1; 0.1 if not given.
        tuning: How to choose what is not given. "cv", the default, cross-validates; "median"
            takes a `sigma` of 0.35 median distances (0.25 for "kliep") and a `ridge` of 0.01.
        sigma: The kernel's width, in standard deviations if `standardize` is set.
        ridge: The penalty on the kernels' weights (lambda). "kliep" has none.
        standardize: Divide each column by its spread over both samples.
        centers: The most kernels. They are centred on rows of the numerator.
        seed: Chooses those rows, and the rows whose median distance is taken.

    Examples:
        >>> random = np.random.default_rng(0)
        >>> ratio = density_ratio(random.normal(1, 1, 3000), random.normal(0, 1, 5000))
        >>> ratio([-0.5, 0.5, 1.5]).round(1)
        array([0.4, 1. , 2.2])
    """
    options = all_checked(density_ratio, locals())
    above, below = _sample("numerator", numerator), _sample("denominator", denominator)
    names = tuple(above.names or below.names)
    _require_names(below, names)
    return DensityRatio(_native.Ratio.fit(above.values, below.values, json.dumps(options)), names)


def _sample(side: str, data: Any) -> Batch:
    """Checked here and not by the core alone, so that an error can say which sample is at fault."""
    try:
        batch = as_batch(data)
        for number, column in enumerate(batch.columns()):
            for row in np.flatnonzero(~np.isfinite(column))[:1]:
                problem = "is NaN, null or infinite; fill or drop the row"
                raise batch.named(BadValueError(int(row), number, problem))
    except BadValueError as error:
        raise type(error)(error.row, error.column, f"of the {side} {error.problem}") from None
    return batch


def _require_names(batch: Batch, names: tuple[str, ...]) -> None:
    if names and batch.names and len(names) > 1 and tuple(batch.names) != names:
        raise DataError(
            f"the columns are {listed(batch.names)}, not {listed(names)}; "
            "select the same ones, in the same order"
        )
