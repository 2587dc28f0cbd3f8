"""Our detectors inside river's models. This module needs the `river` extra."""

from typing import TYPE_CHECKING

from shiftpoint._core.detector import Detector, require_detector
from shiftpoint._core.errors import import_extra
from shiftpoint._core.result import Change

if TYPE_CHECKING:
    from river import base
else:
    base = import_extra("river.base", "river")

__all__ = ["DriftDetector"]


class DriftDetector(base.DriftDetector):
    """Any of our detectors as a `river.base.DriftDetector`.

    Args:
        detector: Its options are copied; it is left as it is.

    Attributes:
        change: What the last update settled, or None. Its `index` says where the drift began.

    Examples:
        >>> from shiftpoint import SMDL
        >>> drift = DriftDetector(SMDL(window=20))
        >>> for value in [0] * 100 + [1] * 100:
        ...     drift.update(value)
        ...     if drift.drift_detected:
        ...         print(drift.change.index)
        100
    """

    def __init__(self, detector: Detector) -> None:
        super().__init__()
        # river clones by copying the attribute named after each argument, so that one gets no rows.
        self.detector = require_detector("detector", detector).clone()
        self._reset()

    def _reset(self) -> None:
        super()._reset()
        self._running = self.detector.clone()
        self.change: Change | None = None

    def update(self, x: float) -> None:
        """Take one value. `drift_detected` then says whether it settled a change."""
        self.change = self._running.push(x)
        self._drift_detected = self.change is not None
