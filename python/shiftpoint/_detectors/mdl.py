"""Changes and metachanges by minimum description length (Fukushima and Yamanishi, 2019)."""

import json
from typing import Any, Literal

import polars as pl

from shiftpoint import _native
from shiftpoint._core.batches import as_batch, as_points, naming
from shiftpoint._core.detector import Detector, require_detector
from shiftpoint._core.options import all_checked


class _Default(int):
    """A default that can be told from the same number given on purpose."""


_A_MILLION = _Default(1_000_000)
_DISCOUNT, _WEIGHT, _THRESHOLD = 0.2, 0.2, 0.25


class SMDL(Detector, method="smdl"):
    """Finds rows where coding two neighbouring windows apart is shorter than coding them as one.

    Each change names the `column` that contributed most, with its `mean_before`, `mean_after`,
    `std_before` and `std_after`. The cost of a row does not depend on the window.

    Args:
        window: Rows on each side of a change (w).
        model: "gaussian" sees changes of mean, spread and correlation in any numbers;
            "bernoulli" is for zeros and ones, and "poisson" for counts.
        false_alarm_interval: Quiet rows between false alarms, if rows are independent and follow
            the model. The threshold follows from it.
        threshold: The score that a change must exceed (epsilon), in place of the interval.
        mu_max: The normaliser's bound on the mean; 2 if not given. It only shifts the score.
        sigma_min: Its bound on the spread; 0.005 if not given. It only shifts the score.
        peaks: "window" takes the greatest score within a window on either side. "runs" takes the
            greatest of each run above the threshold, as the paper does, with no bound on delay.
        clip: Whether to clip lone outliers, each of which would be two changes. It adds two rows
            of delay, and the first 30 rows serve only to measure the noise.
        threads: The most threads that a large batch may use; all cores if not given.

    Examples:
        >>> detector = SMDL(window=20)
        >>> detector.update([0, 1] * 50 + [5, 6] * 50).points
        array([100])
    """

    __slots__ = ()

    def __init__(
        self,
        *,
        window: int = 100,
        model: Literal["gaussian", "bernoulli", "poisson"] = "gaussian",
        false_alarm_interval: float | None = _A_MILLION,
        threshold: float | None = None,
        mu_max: float | None = None,
        sigma_min: float | None = None,
        peaks: Literal["window", "runs"] = "window",
        clip: bool = False,
        threads: int | None = None,
    ) -> None:
        if threshold is not None and false_alarm_interval is _A_MILLION:
            false_alarm_interval = None
        self._configure(locals())


class MCD(Detector, method="mcd"):
    """Tells when the pattern of another detector's changes itself changes.

    Adds four columns to each change: `mcat`, the surprise of its timing; `mcas`, the surprise of
    its size; `mci`, their weighted sum; and `metachange`, whether that sum has jumped.

    Args:
        detector: Finds the changes. Its options are copied; it is left as it is.
        window: Rows on each side of a change that describe its state (h); the detector's if not
            given.
        discount: How fast old intervals are forgotten, between 0 and 1 (r).
        weight: The weight of `mcas` in `mci` (lambda).
        threshold: The relative change of `mci` that is a metachange (epsilon).
        mu_max: The normaliser's bound on the mean; 2 if not given. It only shifts `mcas`.
        sigma_min: The floor on spreads, in the data's units. If not given it is 0.005 of the
            spread around each change, so that units do not matter.

    Examples:
        >>> steps = ([0] * 50 + [1] * 50) * 4 + [0] * 400 + [1] * 50
        >>> MCD(SMDL(window=10)).update(steps).changes.filter("metachange")["index"].to_list()
        [800]
    """

    __slots__ = ()

    def __init__(
        self,
        detector: Detector,
        *,
        window: int | None = None,
        discount: float = _DISCOUNT,
        weight: float = _WEIGHT,
        threshold: float = _THRESHOLD,
        mu_max: float | None = None,
        sigma_min: float | None = None,
    ) -> None:
        self._configure(locals(), require_detector("detector", detector))

    @property
    def threshold(self) -> float:
        """The relative change of `mci` that is a metachange."""
        return float(self.options["threshold"])


def metachanges(
    data: Any,
    points: Any,
    *,
    window: int,
    discount: float = _DISCOUNT,
    weight: float = _WEIGHT,
    threshold: float = _THRESHOLD,
    mu_max: float | None = None,
    sigma_min: float | None = None,
) -> pl.DataFrame:
    """The columns of `MCD`, with `index`, for change points that were found elsewhere.

    `points` are the first rows of new regimes in `data`, rising, with no end marker. The options
    are those of `MCD`.
    """
    options = all_checked(metachanges, locals())
    batch, indices = as_batch(data), as_points("points", points).tolist()
    with naming(batch):
        return pl.DataFrame(_native.metachanges(batch.values, indices, json.dumps(options)))
