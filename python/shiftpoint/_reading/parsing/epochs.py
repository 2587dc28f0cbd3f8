"""Times that are written as numbers: counts from an epoch, or a date's digits run together.

`unix_times` uses nothing of polars that needs its threads, and so works in a forked child.
"""

import datetime

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.batches import Floats
from shiftpoint._reading.cells import as_text, spread, text_of
from shiftpoint._reading.names import is_named_as_date, is_surely_time, may_be_time, words_of
from shiftpoint._reading.parsing.times import CALENDAR_DAYS

UNIX = {"unix": 10**6, "unix-ms": 10**3, "unix-us": 1, "unix-ns": 1e-3}
"""The microseconds in one unit of each."""
EPOCHS = (*UNIX, "excel")
_DAY = 86_400 * 10**6
_EXCEL_DAYS_TO_1970 = 25_569
_LIKELY_EXCEL_DAYS = (3e4, 6e4)  # 1982 to 2064.
_LIKELY_MICROSECONDS = (6.3e14, 4.1e15)  # 1990 to 2100.
_DIGITS = {6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_LACKING = {"%Y%m": ("%d", "01"), "%Y%m%d%H": ("%M", "00")}
"""What polars needs besides, to make a whole date or time."""
_MIN_SHARE_IN_ORDER = 0.8


def unix_times(numbers: pl.Series) -> pl.Series | None:
    """The times in UTC that a column stands for, if its numbers are plainly Unix times."""
    notation = notation_of(numbers) if numbers.dtype.is_numeric() else None
    return from_numbers(numbers, notation) if notation in UNIX else None


def notation_of(numbers: pl.Series) -> str | None:
    """How a column's numbers stand for times, by their size, order and name; or None.

    The answer is one of `EPOCHS`, or a pattern of digits. `from_numbers` takes either.
    """
    name, sample = numbers.name, _finite(spread(numbers))
    if not (abs(sample) >= _LIKELY_EXCEL_DAYS[0]).any():
        return None
    if is_named_as_date(name) and _within(sample, *_LIKELY_EXCEL_DAYS).all():
        return "excel"
    rises, falls = (sample[1:] > sample[:-1]).sum(), (sample[1:] < sample[:-1]).sum()
    is_ordered = max(rises, falls) >= _MIN_SHARE_IN_ORDER * (rises + falls)
    is_named = is_surely_time(name) or is_named_as_date(name) or (is_ordered and may_be_time(name))
    pattern = _digits_of(sample) if "week" not in words_of(name) else None
    # Eight digits or more are seldom all dates by chance, so they need no name.
    if pattern and (is_named or (is_ordered and "%d" in pattern and max(rises, falls) >= 9)):
        return pattern
    epoch = _epoch_of(sample)
    if epoch is None or is_named:
        return epoch
    # Times out of order still lie close together, beside their size, as durations do not.
    is_narrow = len(sample) >= 10 and np.ptp(sample) < 1e-3 * sample.min()
    is_clock = is_narrow if may_be_time(name) else _ticks(_finite(numbers), epoch)
    return epoch if is_clock else None


def _finite(numbers: pl.Series) -> Floats:
    """Less gaps, and whatever is so large that arithmetic on it might overflow."""
    values = numbers.cast(pl.Float64).to_numpy()
    return np.asarray(values[abs(values) < 1e100])


def _within(values: Floats, least: float, most: float) -> NDArray[np.bool_]:
    return np.asarray((least <= values) & (values <= most))


def _ticks(values: Floats, epoch: str) -> bool:
    """Whether every step is the same whole number of minutes, which no signal's are."""
    steps = np.diff(values) * UNIX[epoch]
    return len(steps) >= 9 and bool((steps == steps[0]).all() and steps[0] != 0 == steps[0] % 60e6)


def _digits_of(sample: Floats) -> str | None:
    count = len(f"{sample[0]:.0f}")
    if count not in _DIGITS or not _within(sample / 10 ** (count - 4), 1800, 2101).all():
        return None
    try:
        for number in sample.tolist():
            datetime.datetime.strptime(text_of(number), _DIGITS[count])
    except ValueError:
        return None
    return _DIGITS[count]


def _epoch_of(sample: Floats) -> str | None:
    units = {epoch: sample * size for epoch, size in UNIX.items()}
    for epoch, micros in units.items():
        # A clock that was not set, or a 0 for no time, must not hide all the others.
        if _within(micros, *_LIKELY_MICROSECONDS).mean() >= 0.9:
            return epoch
    for epoch, micros in units.items():  # Midnights are dates in any century.
        if len(set(sample)) > 2 and ((micros % _DAY == 0) & (abs(micros) < 1e16)).all():
            return epoch
    return None


def from_numbers(numbers: pl.Series, notation: str) -> pl.Series:
    """The times that numbers stand for, with null for those outside the calendar."""
    if notation not in EPOCHS:
        code, digits = _LACKING.get(notation, ("", ""))
        text = as_text(numbers) + digits
        times = text.str.to_datetime(notation + code, time_unit="us", strict=False)
        return (times if "%H" in notation else times.cast(pl.Date)).alias(numbers.name)
    counts = np.clip(numbers.cast(pl.Float64).to_numpy(), -1e100, 1e100)
    if notation in UNIX:
        micros, kind = np.round(counts * UNIX[notation]), pl.Datetime("us", "UTC")
    else:  # A float of days is good to a millisecond, and has no zone.
        micros = np.round((counts - _EXCEL_DAYS_TO_1970) * (_DAY / 1000)) * 1000
        kind = pl.Datetime("us")
    micros[~_within(micros / _DAY, *CALENDAR_DAYS)] = np.nan
    times = pl.Series(numbers.name, micros, nan_to_null=True).cast(pl.Int64).cast(kind)
    return times.cast(pl.Date) if notation == "excel" and not (counts % 1 > 0).any() else times
