"""Changes by direct estimation of density ratios (Liu, Yamada, Collier and Sugiyama, 2013)."""

from typing import Any, Literal, TypeAlias

from shiftpoint._core.detector import Detector
from shiftpoint._core.options import Wholes

Tuning: TypeAlias = Literal["median", "cv"]
Direction: TypeAlias = Literal["forward", "backward", "both"]


class _RatioDetector(Detector):
    """The core keeps the first `length` apart from the others, as version 0.1 saved it."""

    __slots__ = ()

    @staticmethod
    def _to_core(values: dict[str, Any]) -> dict[str, Any]:
        first, *others = values["length"]
        return values | {"length": first, "other_lengths": others}

    @staticmethod
    def _from_core(fields: dict[str, Any]) -> dict[str, Any]:
        others = fields.pop("other_lengths")
        return fields | {"length": [fields["length"], *others]}


class RuLSIF(_RatioDetector, method="rulsif"):
    """Finds changes of any kind, by the relative Pearson divergence between neighbouring windows.

    It assumes no model, and compares short subsequences, so it also sees changes of rhythm and
    correlation. Its score is bounded, which makes it the first choice of its family.

    Args:
        window: Subsequences on each side of a change (n).
        length: Rows in a subsequence (k), or up to eight such numbers, whose scores are averaged.
        centers: How many of a window's subsequences are centres of kernels; all if not given.
            Fewer make a long window much faster.
        smoothing: Rows around each whose scores are averaged, which steadies the peaks.
        alpha: The numerator's share in the mixture that it is divided by, from 0 to below 1.
        tuning: How to choose what is not given. "median" takes a `sigma` of 0.35 median distances
            and a `ridge` of 0.01; "cv" cross-validates at every row, as the paper does.
        sigma: The kernel's width, in standard deviations if `standardize` is set.
        ridge: The penalty on the kernels' weights (lambda).
        direction: Which window is the numerator. "forward" takes the earlier, "backward" the
            later, and "both" adds the two scores.
        standardize: Divide each column by its spread over the rows that a score reads.
        stride: Score only rows whose number is a multiple of this. The rest are NaN.
        threshold: The score that a change must exceed. If not given, it is one that independent
            Gaussian noise seldom reaches.
        threads: The most threads that a large batch may use; all cores if not given.

    Examples:
        >>> RuLSIF().update([0, 1] * 100 + [5, 6] * 100).points
        array([200])
    """

    __slots__ = ()

    def __init__(
        self,
        *,
        window: int = 50,
        length: Wholes = 10,
        centers: int | None = None,
        smoothing: int = 1,
        alpha: float = 0.1,
        tuning: Tuning = "median",
        sigma: float | None = None,
        ridge: float | None = None,
        direction: Direction = "both",
        standardize: bool = True,
        stride: int = 1,
        threshold: float | None = None,
        threads: int | None = None,
    ) -> None:
        self._configure(locals())


class ULSIF(_RatioDetector, method="ulsif"):
    """Finds changes by the Pearson divergence between neighbouring windows: `RuLSIF` at alpha 0.

    Args:
        window: Subsequences on each side of a change (n).
        length: Rows in a subsequence (k), or up to eight such numbers, whose scores are averaged.
        centers: How many of a window's subsequences are centres of kernels; all if not given.
            Fewer make a long window much faster.
        smoothing: Rows around each whose scores are averaged, which steadies the peaks.
        tuning: How to choose what is not given. "median" takes a `sigma` of 0.35 median distances
            and a `ridge` of 0.01; "cv" cross-validates at every row, as the paper does.
        sigma: The kernel's width, in standard deviations if `standardize` is set.
        ridge: The penalty on the kernels' weights (lambda).
        direction: Which window is the numerator. "forward" takes the earlier, "backward" the
            later, and "both" adds the two scores.
        standardize: Divide each column by its spread over the rows that a score reads.
        stride: Score only rows whose number is a multiple of this. The rest are NaN.
        threshold: The score that a change must exceed. If not given, it is one that independent
            Gaussian noise seldom reaches.
        threads: The most threads that a large batch may use; all cores if not given.

    Examples:
        >>> ULSIF().update([0, 1] * 100 + [5, 6] * 100).points
        array([200])
    """

    __slots__ = ()

    def __init__(
        self,
        *,
        window: int = 50,
        length: Wholes = 10,
        centers: int | None = None,
        smoothing: int = 1,
        tuning: Tuning = "median",
        sigma: float | None = None,
        ridge: float | None = None,
        direction: Direction = "both",
        standardize: bool = True,
        stride: int = 1,
        threshold: float | None = None,
        threads: int | None = None,
    ) -> None:
        self._configure(locals())


class KLIEP(_RatioDetector, method="kliep"):
    """Finds changes by the Kullback-Leibler divergence between neighbouring windows.

    Args:
        window: Subsequences on each side of a change (n).
        length: Rows in a subsequence (k), or up to eight such numbers, whose scores are averaged.
        centers: How many of a window's subsequences are centres of kernels; all if not given.
            Fewer make a long window much faster.
        smoothing: Rows around each whose scores are averaged, which steadies the peaks.
        tuning: How to choose what is not given. "median" takes a `sigma` of 0.25 median distances;
            "cv" cross-validates it at every row, as the paper does.
        sigma: The kernel's width, in standard deviations if `standardize` is set.
        direction: Which window is the numerator. "forward" takes the earlier, "backward" the
            later, and "both" adds the two scores.
        standardize: Divide each column by its spread over the rows that a score reads.
        stride: Score only rows whose number is a multiple of this. The rest are NaN.
        threshold: The score that a change must exceed. If not given, it is one that independent
            Gaussian noise seldom reaches.
        threads: The most threads that a large batch may use; all cores if not given.

    Examples:
        >>> KLIEP().update([0, 1] * 100 + [5, 6] * 100).points
        array([200])
    """

    __slots__ = ()

    def __init__(
        self,
        *,
        window: int = 50,
        length: Wholes = 10,
        centers: int | None = None,
        smoothing: int = 1,
        tuning: Tuning = "median",
        sigma: float | None = None,
        direction: Direction = "both",
        standardize: bool = True,
        stride: int = 1,
        threshold: float | None = None,
        threads: int | None = None,
    ) -> None:
        self._configure(locals())
