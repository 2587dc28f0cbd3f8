"""The established detectors that the papers measure themselves against."""

from typing import Literal

from shiftpoint._core.detector import Detector


class _AdaptiveWindow(Detector):
    """A detector whose window grows until it holds a change."""

    __slots__ = ()

    @property
    def width(self) -> int:
        """The number of rows in the window; 0 before the first row and after `flush()`."""
        return int(self._gauge("width") or 0)

    @property
    def estimation(self) -> float:
        """The mean of the window; 0 if it is empty."""
        return self._gauge("estimation") or 0.0

    @property
    def variance(self) -> float:
        """The mean squared deviation of the window from its mean; 0 if it is empty."""
        return self._gauge("variance") or 0.0


class ADWIN(_AdaptiveWindow, method="adwin"):
    """Finds changes of mean in one column, with a window that grows until its parts differ.

    This is ADWIN2 (Bifet and Gavaldà, 2007), with river's option names. Each change gives the
    `width` and the mean, `estimation`, of the window that it leaves.

    Args:
        delta: The bound on the chance that one test raises a false alarm.
        clock: Rows between tests.
        max_buckets: The most buckets of each size (M). More give more boundaries to test.
        min_window_length: The fewest rows on either side of a tested boundary.
        grace_period: A window is tested once it has more rows than this.
        value_range: The range of the values; the window's if not given. The paper and river take
            it to be 1, and so depend on units.

    Examples:
        >>> detector = ADWIN()
        >>> detector.update([0, 1] * 500 + [4, 5] * 50).points
        array([1000])
        >>> detector.width, round(detector.estimation, 9)
        (100, 4.5)
    """

    __slots__ = ()

    def __init__(
        self,
        *,
        delta: float = 0.002,
        clock: int = 32,
        max_buckets: int = 5,
        min_window_length: int = 5,
        grace_period: int = 10,
        value_range: float | None = None,
    ) -> None:
        self._configure(locals())


class SEED(_AdaptiveWindow, method="seed"):
    """Finds changes of mean in one column, with a window of blocks that merge where alike.

    The method is that of Huang, Koh, Dobbie and Pears (2014). Each change gives the `width` and
    the mean, `estimation`, of the window that it leaves.

    Args:
        delta: The bound on the chance that one test raises a false alarm.
        block_size: Rows in a new block, and between tests.
        epsilon: The unit of the tolerance for merging, as a share of the range of the values.
        alpha: How many of those units the tolerance grows by with each older block.
        compression_term: Blocks between rounds of merging (Gamma).
        value_range: The range of the values; the window's if not given. The paper takes it to be
            1, and so depends on units.

    Examples:
        >>> SEED().update([0, 1] * 500 + [4, 5] * 50).points
        array([1000])
    """

    __slots__ = ()

    def __init__(
        self,
        *,
        delta: float = 0.05,
        block_size: int = 32,
        epsilon: float = 0.025,
        alpha: float = 0.025,
        compression_term: int = 75,
        value_range: float | None = None,
    ) -> None:
        self._configure(locals())


class ChangeFinder(Detector, method="changefinder"):
    """Finds abrupt breaks in one column, where an autoregression suddenly predicts worse.

    The method is that of Takeuchi and Yamanishi (2006): a second autoregression scores the
    smoothed losses of the first.

    Args:
        discount: The weight of the newest row, up to 0.5 (r).
        order: The lags of each autoregression (k); chosen by BIC at each row if not given.
        max_order: The most lags that BIC may choose; 4 if not given.
        smoothing: Rows over which each stage's losses are averaged (T).
        threshold: The score that a change must exceed.

    Examples:
        >>> ChangeFinder().update([0, 1, 3, 1] * 50 + [20, 21, 23, 21] * 50).points
        array([200])
    """

    __slots__ = ()
    _revision = 1

    def __init__(
        self,
        *,
        discount: float = 0.02,
        order: int | None = None,
        max_order: int | None = None,
        smoothing: int = 5,
        threshold: float = 15.0,
    ) -> None:
        self._configure(locals())


class BOCPD(Detector, method="bocpd"):
    """Tracks the probability of each length of the current run (Adams and MacKay, 2007).

    A row's score is the probability that the run began after the last change was reported. The
    change is put at the most probable beginning, whose own `probability` comes with it.

    Args:
        model: "gaussian" sees changes of mean, spread and correlation in any numbers;
            "bernoulli" is for zeros and ones, and "poisson" for counts.
        expected_run_length: The rows expected between changes (lambda), or one over the hazard.
        max_run_length: How many run lengths are tracked. The last stands for all longer ones too.
        min_run_length: The rows that a new run needs before it counts.
        threshold: The probability that a change must exceed.
        prior_mean: The prior's mean, in every column. If not given, the prior follows the data.
        prior_std: The Gaussian prior's standard deviation of rows. It goes with `prior_mean`.
        prior_rows: How many rows `prior_mean` is worth (kappa); 1 if not given.

    Examples:
        >>> detector = BOCPD()
        >>> detector.update([0, 1] * 50 + [5, 6] * 15).points
        array([100])
        >>> detector.run_length
        30
    """

    __slots__ = ()

    def __init__(
        self,
        *,
        model: Literal["gaussian", "bernoulli", "poisson"] = "gaussian",
        expected_run_length: float = 1000,
        max_run_length: int = 200,
        min_run_length: int = 5,
        threshold: float = 0.95,
        prior_mean: float | None = None,
        prior_std: float | None = None,
        prior_rows: float | None = None,
    ) -> None:
        self._configure(locals())

    @property
    def run_length(self) -> int:
        """The most probable number of rows in the current run; 0 if there are none.

        It stops at `max_run_length - 1`, which stands for all longer runs.
        """
        return int(self._gauge("run_length") or 0)
