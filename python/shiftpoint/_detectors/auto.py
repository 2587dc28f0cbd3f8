"""The detector for live metrics."""

from shiftpoint._core.detector import Detector
from shiftpoint._core.shared_options import Direction, MinSize, Period


class Auto(Detector, method="auto"):
    """Finds changes in live metrics, and learns from the stream itself what is usual.

    It reports a large change within a few rows, and a small lasting one later. Under a `Monitor`
    or `detect` with a column of datetimes, it learns the time of day and the day of the week.

    Each change has a `kind` ("level" or "spread"), a `direction`, a `size`, the values `before`
    and `after`, the `column` that changed, and `recovered`. A change opens an alert, or grows the
    one that is open. That is `recovered` when the stream is back at what was expected before it, or
    else settles as the new usual after two to three days. A change's `score` is its size divided by
    the stream's alert threshold, so the scores of different streams can be ranked.

    Args:
        sensitivity: Above 1 finds more changes, and below 1 fewer; from 0.01 to 100.
        period: The cycles to learn: "auto", None, rows, a span of time, or several. With times,
            "auto" is the day and the week; without, a cycle is sought in the rows.
        min_rows: Anything shorter is a spike, and no change. So few rows are a change only if they
            lie far beyond the stream's usual spikes.
        min_size: Smaller changes are not reported; in the data's units, or a share such as "5%".
        direction: Changes the other way are not reported. That goes for recoveries too, and an
            alert that was not reported has none.

    Examples:
        >>> import numpy as np
        >>> noise = np.random.default_rng(0).normal(size=900)
        >>> latency = np.repeat([100, 130, 100], 300) + noise
        >>> Auto().update(latency).changes.select("index", "direction", "recovered").rows()
        [(300, 'up', False), (600, 'down', True)]
    """

    __slots__ = ()

    def __init__(
        self,
        *,
        sensitivity: float = 1.0,
        period: Period = "auto",
        min_rows: int = 2,
        min_size: MinSize | None = None,
        direction: Direction = "both",
    ) -> None:
        self._configure(locals())

    @property
    def learning(self) -> bool:
        """Whether it has yet to see a week, or the usual noise, and so asks for more evidence."""
        return self._gauge("learning") != 0
