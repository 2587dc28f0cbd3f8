"""How a column's distribution moved, in words."""

import math

import numpy as np

from shiftpoint._core.batches import Floats


def summary(
    aspect: str, edge: float, categories: list[str] | None, before: Floats, after: Floats
) -> str:
    """Describe the `aspect` that the core found, from the values on each side."""
    old, new = (side[np.isfinite(side)] for side in (before, after))
    if aspect == "missing" or not (len(old) and len(new)):
        return f"nulls {_shares(1 - len(old) / len(before), 1 - len(new) / len(after))}"
    if categories is not None:
        return _of_categories(categories, old, new)
    if aspect == "above":
        return f"values above {edge:.4g} {_shares((old > edge).mean(), (new > edge).mean())}"
    if aspect == "below":
        return f"values below {edge:.4g} {_shares((old < edge).mean(), (new < edge).mean())}"
    if aspect == "spread":
        low, high, new_low, new_high = _numbers(
            *np.quantile(old, [0.1, 0.9]), *np.quantile(new, [0.1, 0.9])
        )
        return f"middle 80% from [{low}, {high}] to [{new_low}, {new_high}]"
    name, center = ("mean", np.mean) if np.median(old) == np.median(new) else ("median", np.median)
    return "{} from {} to {}".format(name, *_numbers(float(center(old)), float(center(new))))


def category_shares(codes: Floats, count: int) -> Floats:
    """Each category's share of the values that are present."""
    known = codes[np.isfinite(codes)].astype(np.intp)
    return np.bincount(known, minlength=count) / max(len(known), 1)


def _of_categories(categories: list[str], before: Floats, after: Floats) -> str:
    old, new = (category_shares(side, len(categories)) for side in (before, after))
    effects = np.arcsin(np.sqrt(new)) - np.arcsin(np.sqrt(old))
    # Of two that trade places, name the one that grew.
    at = np.maximum(effects, -0.9 * effects).argmax()
    remark = " (new)" if old[at] == 0 else " (vanished)" if new[at] == 0 else ""
    return f"`{categories[at]}` {_shares(old[at], new[at])}{remark}"


def _shares(old: float, new: float) -> str:
    digits = 0 if abs(new - old) >= 0.02 else 1
    return f"from {old:.{digits}%} to {new:.{digits}%}"


def _numbers(*values: float) -> list[str]:
    """With enough digits to show how they differ."""
    size, spread = max(map(abs, values)), max(values) - min(values)
    digits = 3 if not 0 < spread < math.inf else min(max(3, int(math.log10(size / spread)) + 2), 15)
    rounded = [float(f"{value:.{digits}g}") for value in values]
    return [f"{value:,.15g}" for value in rounded]
