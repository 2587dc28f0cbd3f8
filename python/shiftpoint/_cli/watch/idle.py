"""When to look for idle keys. The rows decide, never the wall clock, so a replay is the same."""

import argparse
import datetime
import math
import re
from typing import NamedTuple

import numpy as np
import polars as pl

from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import OptionError

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_MAX_SECONDS = 36_500 * 86_400
_CHECKS_PER_SPAN = 2
_MAX_WAIT_ROWS = 1 << 16


class Idle(NamedTuple):
    """The value of `--idle`."""

    amount: float
    has_unit: bool
    """If so, the amount is in seconds."""

    @classmethod
    def parse(cls, text: str) -> "Idle":
        """The type of the argument."""
        found = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d{1,2})?) ?([smhd]?)", text)
        if not found or not float(found[1]):
            raise argparse.ArgumentTypeError(f"{text!r} is no span such as 600, 90s, 15m, 6h or 2d")
        return cls(float(found[1]) * _SECONDS.get(found[2], 1), bool(found[2]))

    def span(self, times: pl.Series | None) -> datetime.timedelta | float:
        """As `Monitor.expire` takes it for these times."""
        if times is not None and times.dtype.is_temporal():
            return datetime.timedelta(seconds=min(self.amount, _MAX_SECONDS))
        if self.has_unit:
            raise OptionError(
                "--idle has a unit, but there are no dates or clock times; give a plain number: "
                f"of {'rows' if times is None else f'the units of {times.name!r}'}"
            )
        return self.amount


class Schedule(NamedTuple):
    """A check follows the first row whose time is half a span from the last check's clock.

    Part of the checkpoint. Times are in the monitor's ticks, and without times are row numbers.
    """

    clock: float | None = None
    next_row: int = 0
    """No row before this one of the monitor is followed by a check."""
    wait: int = 1
    """It doubles while wrong clocks set off checks in vain."""

    def rows_until_check(self, times: Floats, first_row: int, span: float) -> int | None:
        """How many of these rows come before the next check, or None if it is not among them."""
        start, size = max(self.next_row - first_row, 0), 1024
        while start < len(times):
            if self.clock is None:
                return start + 1
            is_due = np.abs(times[start : start + size] - self.clock) >= span / _CHECKS_PER_SPAN
            if is_due.any():
                return start + int(is_due.argmax()) + 1
            start, size = start + size, 2 * size
        return None

    def after_check(self, clock: float | None, rows: int, span: float) -> "Schedule":
        """The schedule once a check has found the monitor's clock."""
        moved = math.inf if self.clock is None or clock is None else abs(clock - self.clock)
        if clock is not None and moved >= span / _CHECKS_PER_SPAN:
            return Schedule(clock, rows, 1)
        return Schedule(self.clock, rows + self.wait, min(2 * self.wait, _MAX_WAIT_ROWS))
