"""Setting a threshold from quiet data."""

import warnings
from typing import Any, TypeVar

import numpy as np

from shiftpoint._core.batches import as_batch, naming
from shiftpoint._core.detector import Detector, require_detector, run_detector
from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import checked

_D = TypeVar("_D", bound=Detector)

_TRUSTED_INTERVALS = 2
_MAX_EXTRAPOLATION = 10
_MIN_ALARMS_FOR_CORRECTION = 5
_MAX_CORRECTIONS = 4


def calibrate(detector: _D, quiet_data: Any, *, false_alarm_interval: float) -> _D:
    """A copy of a detector whose threshold suits data like this.

    Nothing is assumed of the noise: it may be autocorrelated or heavy-tailed. With ten intervals
    of quiet rows, expect the true interval within a factor of two. With under two there is a
    warning, and with under a tenth of one an error.

    Args:
        detector: Any detector with a `threshold`. Under `MCD`, the inner one is calibrated.
        quiet_data: Rows with no change in them.
        false_alarm_interval: How many such rows should pass between false alarms.
    """
    interval = checked(calibrate, false_alarm_interval=false_alarm_interval)["false_alarm_interval"]
    options = require_detector("detector", detector).options
    if inner := options.pop("detector", None):
        return detector._with(detector=calibrate(inner, quiet_data, false_alarm_interval=interval))
    if "threshold" not in options:
        raise OptionError(f"{type(detector).__name__} has no threshold to set; choose another")
    if interval < 1:
        raise OptionError(f"false_alarm_interval must be at least 1 row, not {interval}")
    batch = as_batch(quiet_data)
    with naming(batch):
        scores = run_detector(detector, batch).scores

    defined = np.flatnonzero(~np.isnan(scores))
    wanted = (defined[-1] - defined[0] + 1 if len(defined) else 0) / interval
    shortage = f"{batch.rows:,} quiet rows are too short a stretch"
    cure = f"give {_TRUSTED_INTERVALS * interval:,.0f} rows or more, or ask for a shorter interval"
    if wanted * _MAX_EXTRAPOLATION < 1:
        raise DataError(f"{shortage} to tell an interval of {interval:,.0f}; {cure}")
    rank = wanted
    for _ in range(_MAX_CORRECTIONS):
        threshold = detector._level_exceeded(scores, rank)
        if threshold is None:
            raise DataError(f"{shortage}, or too flat, to tell; give 50 windows of rows that vary")
        replaced = {"false_alarm_interval": None} if "false_alarm_interval" in options else {}
        calibrated = detector._with(threshold=threshold, **replaced)
        if wanted < _MIN_ALARMS_FOR_CORRECTION:
            break
        # A method's alarms need not be the peaks of its scores, one for one.
        ratio = max(len(run_detector(calibrated, batch).points), 1) / wanted
        if 0.75 <= ratio <= 1.33:
            break
        rank /= min(max(ratio, 1 / 3), 3)
    if wanted < _TRUSTED_INTERVALS:
        warnings.warn(f"{shortage} to be sure: the threshold is a guess; {cure}", stacklevel=2)
    return calibrated
