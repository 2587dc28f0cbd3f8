"""Rows with no value: empty cells, and numbers such as -999 that stand for none."""

import re
from collections.abc import Sequence

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.hints import Hints

_SENTINEL = re.compile(
    r"-?9{3,}(?:\.9+)?|-99(?:\.9+)?|-9\.99+|-999\.25|-99+00+|-(?:888+|777+)"
    r"|-3276[78]|32767|65535|-214748364[78]|2147483647|4294967295"
    r"|-?(?:1|9\.9+|9\.96921|3\.40282|1\.70141|1\.79769)e\+(?:[2-9]\d|\d{3})"
)
"""Runs of nines, the ends of integer types, and the fill values of floats."""
_MAX_SENTINELS = 4
_MIN_DISTINCT = 5


def is_sentinel(value: float) -> bool:
    """Whether a number is of those that programs write for no value."""
    is_whole = abs(value) < 1e15 and value == round(value)
    spelled = (
        f"{value:.0f}" if is_whole else f"{value:.6g}" if abs(value) > 1e15 else f"{value:.7g}"
    )
    return bool(_SENTINEL.fullmatch(spelled))


def is_far(value: float, least: float, most: float) -> bool:
    """Whether a number lies further outside a range than that is wide, or half its own size."""
    return max(least - value, value - most) > max(most - least, abs(value) / 2)


def ends_of(numbers: pl.Series) -> tuple[float, float] | None:
    """The least and greatest of a column's numbers, if it has any."""
    least, most = numbers.min(), numbers.max()
    return None if least is None else (float(least), float(most))  # type: ignore[arg-type]


def sentinels_in(numbers: pl.Series) -> list[float]:
    """The sentinels that lie far outside the rest of a column."""
    found: list[float] = []
    while (ends := ends_of(numbers)) and len(found) < _MAX_SENTINELS:
        if not (codes := [end for end in ends if abs(end) == float("inf") or is_sentinel(end)]):
            break
        found += dict.fromkeys(codes)
        numbers = numbers.filter(~numbers.cast(pl.Float64).is_in(codes))
    if not found or ends is None:
        return []
    # A price or a limit may step from 199 to 999, and has few other values.
    is_measured = numbers.n_unique() >= _MIN_DISTINCT
    return [
        code
        for code in found
        if abs(code) < float("inf")
        and is_far(code, *ends)
        and (code < 0 or code > 1e9 or is_measured)
    ]


def without_sentinels(cells: Cells, name: str, hints: Hints, missing: str | None) -> pl.Series:
    """A column of numbers with null for its sentinels, which `missing="raise"` refuses."""
    numbers = cells.frame[name]
    if numbers.dtype == pl.Boolean:
        return numbers
    codes = sentinels_in(numbers) if hints.sentinels is None else hints.sentinels
    if not codes:
        return numbers
    kind = numbers.dtype if numbers.dtype.is_float() else pl.Float64
    rows = numbers.cast(kind).is_in(pl.Series(codes, dtype=kind).implode()).arg_true()
    if rows.is_empty():
        return numbers
    cure = "" if hints.sentinels else " (if it is a value: --sentinels none)"
    shown = " and ".join(f"{code:.10g}" for code in codes)
    if missing == "raise":
        raise DataError(
            f"{cells.place(rows[0], name)} is {numbers[rows[0]]:.10g}, which stands for a gap"
            f"{cure}; add --missing skip to pass over the {len(rows):,} such row(s)"
        )
    hints.note(f"took {shown} in {name!r} for a gap, {len(rows):,} time(s){cure}")
    return numbers.clone().scatter(rows, None)


def gaps_of(numbers: pl.Series) -> pl.Series | None:
    """Whether each value is missing or infinite, or None if none is."""
    if not numbers.dtype.is_float():
        return numbers.is_null() if numbers.has_nulls() else None
    is_whole = not numbers.has_nulls() and numbers.is_finite().all()
    return None if is_whole else ~numbers.is_finite().fill_null(False)


def mostly_empty(frame: pl.DataFrame, names: Sequence[str]) -> list[str]:
    """The columns that would make gaps of most rows, if others would not."""
    sparse = [name for name in names if 2 * frame[name].null_count() > len(frame)]
    return sparse if len(sparse) < len(names) else []


def check_gaps(cells: Cells, names: Sequence[str], hints: Hints, missing: str | None) -> None:
    """Say how many rows have a gap, or with `missing="raise"` refuse them."""
    gaps = {name: found for name in names if (found := gaps_of(cells.frame[name])) is not None}
    if not gaps:
        return
    rows = pl.DataFrame(gaps).select(pl.any_horizontal(pl.all())).to_series().arg_true()
    name = next(name for name, is_gap in gaps.items() if is_gap[rows[0]])
    place, value = cells.place(rows[0], name), cells.frame[name][rows[0]]
    if len(rows) == len(cells.frame):
        raise DataError(f"every row has a gap, from {place}; choose fuller --columns")
    if missing == "raise":
        raise DataError(
            f"{place} {'is missing' if value is None else f'is {value}'}; add --missing skip to "
            f"pass over the {len(rows):,} row(s) with gaps, or choose other --columns"
        )
    hints.note(f"skipped {len(rows):,} row(s) with gaps, from {place}; index still counts them")
