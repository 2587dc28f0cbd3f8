"""The options that `detect` and `Auto` share: as users write them, and as the core takes them."""

import datetime
import math
import numbers
import re
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from shiftpoint._core.errors import OptionError, OptionTypeError

Period: TypeAlias = (
    Literal["auto"] | float | datetime.timedelta | Sequence[float | datetime.timedelta] | None
)
MinSize: TypeAlias = float | str
Direction: TypeAlias = Literal["both", "up", "down"]

_SECONDS = {"ms": 1e-3, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}


def _finite(name: str, value: Any, forms: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        error = OptionError if isinstance(value, str) else OptionTypeError
        raise error(f"{name} must be {forms}, not {value!r:.40}")
    if not -1e308 < value < 1e308:  # type: ignore[operator]
        raise OptionError(f"{name} must be a finite number")
    return float(value)


def period_to_core(name: str, value: Any) -> Any:
    """A checked `Period`."""
    if isinstance(value, str) and value == "auto":
        return "auto"
    if isinstance(value, np.ndarray) and value.ndim == 1:
        value = list(value)
    several = value if isinstance(value, list | tuple) else [] if value is None else [value]
    return {"given": [_one_period(name, period) for period in several]}


def _one_period(name: str, value: Any) -> dict[str, float]:
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in ("Y", "M"):
        raise OptionError(f"{name} must have a fixed length; give it in days")
    if isinstance(value, np.timedelta64):
        return {"seconds": _finite(name, value / np.timedelta64(1, "s"), "a span of time")}
    if isinstance(value, datetime.timedelta):
        return {"seconds": value.total_seconds()}
    return {"rows": _finite(name, value, '"auto", None, rows, a timedelta, or a list of those')}


def period_from_core(value: Any) -> Period:
    """The inverse of `period_to_core`."""
    if value == "auto":
        return "auto"
    periods = [
        _plain(one["rows"]) if "rows" in one else datetime.timedelta(seconds=one["seconds"])
        for one in value["given"]
    ]
    return periods[0] if len(periods) == 1 else periods or None


def parse_period(text: str) -> Period:
    """A period as the command line has it: auto, none, 24, 90min, or 1d,7d."""
    if text in ("auto", "none"):
        return "auto" if text == "auto" else []
    periods: list[float | datetime.timedelta] = []
    for part in text.split(","):
        found = re.fullmatch(rf"(\d{{1,12}}(?:\.\d+)?) ?({'|'.join(_SECONDS)})?", part.strip())
        if found is None or float(found[1]) * _SECONDS.get(found[2], 0) > 1e12:
            raise OptionError("give auto, none, rows such as 24, or times such as 90min or 1d,7d")
        count, unit = float(found[1]), found[2]
        periods.append(datetime.timedelta(seconds=count * _SECONDS[unit]) if unit else count)
    return periods


def min_size_to_core(name: str, value: Any) -> dict[str, float]:
    """A checked `MinSize`."""
    if isinstance(value, str) and (found := re.fullmatch(r"([\d.]+(?:e[-+]?\d+)?) ?%", value)):
        try:
            percent = float(found[1])
        except ValueError:
            percent = math.nan
        return {"share": _finite(name, percent, "a number") / 100}
    return {"units": _finite(name, value, 'a number in the data\'s units, or a share such as "5%"')}


def min_size_from_core(value: dict[str, float]) -> MinSize:
    """The inverse of `min_size_to_core`."""
    return _plain(value["units"]) if "units" in value else f"{100 * value['share']:.15g}%"


def parse_min_size(text: str) -> MinSize:
    """A size as the command line has it: 20, or 5%."""
    try:
        return text if text.endswith("%") else float(text)
    except ValueError:
        raise OptionError("give a number in the data's units, or a share such as 5%") from None


def _plain(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 2**53 else value
