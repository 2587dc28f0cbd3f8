"""Times that are written as numbers: counts from an epoch, or a date's digits run together."""

import polars as pl

from shiftpoint._reading.names import is_named_as_date, is_surely_time, may_be_time, words_of
from shiftpoint._reading.parsing.times import within_calendar

EPOCHS = {"unix": 10**6, "unix-ms": 10**3, "unix-us": 1, "unix-ns": 1e-3, "excel": 86_400 * 10**6}
"""The microseconds in one unit of each way to count time."""
_DAY = EPOCHS["excel"]
_EXCEL_DAYS_TO_1970 = 25_569
_LIKELY_EXCEL_DAYS = (3e4, 6e4)  # 1982 to 2064.
_LIKELY_MICROSECONDS = (6.3e14, 4.1e15)  # 1990 to 2100.
_DIGITS = {
    6: ("%Y%m", "01"),
    7: ("%Y%j", ""),
    8: ("%Y%m%d", ""),
    10: ("%Y%m%d%H", "00"),
    12: ("%Y%m%d%H%M", ""),
    14: ("%Y%m%d%H%M%S", ""),
}
"""By their count: what the digits mean, and what they lack of a whole date or time."""
_SAMPLE_ROWS = 200
_MIN_SHARE_IN_ORDER = 0.8


def notation_of(numbers: pl.Series) -> str | None:
    """How a column's numbers stand for times, by their size, order and name; or None.

    The answer is one of `EPOCHS`, or a pattern of digits. `from_numbers` takes either.
    """
    name, sample = numbers.name, numbers.gather_every(len(numbers) // _SAMPLE_ROWS + 1)
    if not (abs(sample.cast(pl.Float64).to_numpy()) >= _LIKELY_EXCEL_DAYS[0]).any():
        return None
    sample = sample.cast(pl.Float64).drop_nulls().drop_nans()
    if is_named_as_date(name) and sample.is_between(*_LIKELY_EXCEL_DAYS).all():
        return "excel"
    steps = sample.diff()
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    is_ordered = max(rises, falls) >= _MIN_SHARE_IN_ORDER * (rises + falls)
    is_named = is_surely_time(name) or is_named_as_date(name) or (is_ordered and may_be_time(name))
    pattern = _digits_of(sample) if "week" not in words_of(name) else None
    # Eight digits or more are seldom all dates by chance, so they need no name.
    if pattern and (is_named or (is_ordered and "%d" in pattern and max(rises, falls) >= 9)):
        return pattern
    epoch = _epoch_of(sample)
    if epoch is None or is_named:
        return epoch
    is_clock = _is_narrow(sample) if may_be_time(name) else _ticks(numbers, epoch)
    return epoch if is_clock else None


def _ticks(numbers: pl.Series, epoch: str) -> bool:
    """Whether every step is the same whole number of minutes, which no signal's are."""
    steps = numbers.cast(pl.Float64).diff().drop_nulls() * EPOCHS[epoch]
    return len(steps) >= 9 and steps.n_unique() == 1 and steps[0] != 0 == steps[0] % 60e6


def _is_narrow(sample: pl.Series) -> bool:
    """Times out of order still lie close together, beside their size, as durations do not."""
    values = sample.to_numpy()
    return len(values) >= 10 and bool(values.max() - values.min() < 1e-3 * values.min())


def _digits_of(sample: pl.Series) -> str | None:
    count = len(f"{sample[0]:.0f}")
    if count not in _DIGITS or not (sample / 10 ** (count - 4)).is_between(1800, 2101).all():
        return None
    pattern, _ = _DIGITS[count]
    return None if from_numbers(sample, pattern).has_nulls() else pattern


def _epoch_of(sample: pl.Series) -> str | None:
    units = {epoch: sample * size for epoch, size in EPOCHS.items() if epoch != "excel"}
    for epoch, micros in units.items():
        # A clock that was not set, or a 0 for no time, must not hide all the others.
        if micros.is_between(*_LIKELY_MICROSECONDS).sum() >= 0.9 * len(sample):
            return epoch
    for epoch, micros in units.items():  # Midnights are dates in any century.
        if sample.n_unique() > 2 and ((micros % _DAY == 0) & (micros.abs() < 1e16)).all():
            return epoch
    return None


def from_numbers(numbers: pl.Series, notation: str) -> pl.Series:
    """The times that numbers stand for, with null for those outside the calendar."""
    if notation == "excel":  # A float of days is good to a millisecond, and has no zone.
        millis = ((numbers.cast(pl.Float64) - _EXCEL_DAYS_TO_1970) * (_DAY / 1000)).round()
        times = (millis * 1000).cast(pl.Int64, strict=False).cast(pl.Datetime("us"))
        times = within_calendar(times)
        return times.cast(pl.Date) if (numbers == numbers.floor()).all() else times
    if notation in EPOCHS:
        micros = (numbers.cast(pl.Float64) * EPOCHS[notation]).round()
        return within_calendar(micros.cast(pl.Int64, strict=False).cast(pl.Datetime("us", "UTC")))
    lacking = dict(_DIGITS.values())[notation]
    pattern = notation + {"": "", "01": "%d", "00": "%M"}[lacking]
    text = numbers.cast(str).str.strip_suffix(".0") + lacking
    times = text.str.to_datetime(pattern, time_unit="us", strict=False).alias(numbers.name)
    return times if "%H" in pattern else times.cast(pl.Date)
