"""Changes with their intervals, a line each."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from shiftpoint._core.text import printable


def sentences(changes: pl.DataFrame, keys: Sequence[str]) -> Iterator[str]:
    """Such as "up 6.1% (5.2 to 7.0), from row 31 (30 to 33), p < 0.0001"."""
    for change in changes.iter_rows(named=True):
        names = [str(change[name]) for name in (*keys, "column_name") if name in change]
        parts = [_size(change), f"from row {_within(change, 'index')}"]
        if "time" in change:
            parts.append(f"at {_within(change, 'time')}")
        if (p_value := change["p_value"]) is not None:
            parts.append("p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}")
        yield printable(f"{', '.join(names)}{': ' * bool(names)}{', '.join(parts)}")


def _within(change: dict[str, Any], name: str) -> str:
    low, high = change[f"{name}_low"], change[f"{name}_high"]
    is_said = name == "time" and low == high
    return f"{change[name]}" if is_said else f"{change[name]} ({low} to {high})"


def _size(change: dict[str, Any]) -> str:
    kind, size, low, high = (change[name] for name in ("kind", "size", "size_low", "size_high"))
    if low is None:
        return f"new {kind}"
    numbers = [size, low, high] if size >= 0 else [-size, -high, -low]
    # A share of a level that could be zero says nothing.
    before = abs(change.get("before") or 0)
    is_share = kind != "trend" and before > high - low
    shown = _rounded([100 * number / before for number in numbers] if is_share else numbers)
    subject = {"level": "", "trend": "slope "}.get(kind, f"{kind} ")
    unit = "%" if is_share else " a row" * (kind == "trend")
    return f"{subject}{'up' if size >= 0 else 'down'} {shown[0]}{unit} ({shown[1]} to {shown[2]})"


def _rounded(numbers: list[float]) -> list[str]:
    """To two digits of the interval's width, within two to five of the size."""
    size, low, high = numbers
    scale = min(max(high - low, size / 1000), size)
    places = max(0, 1 - math.floor(math.log10(scale))) if 0 < scale < math.inf else 0
    is_plain = places < 9 and size < 1e15
    return [f"{number:z,.{places}f}" if is_plain else f"{number:.3g}" for number in numbers]
