"""Rows with no value: empty cells, and numbers such as -999 that stand for none."""

import math
import sys
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.hints import Hints

_NINES = [
    float("9" * digits + tail) for digits in range(3, 10) for tail in ("", ".9", ".99", ".999")
]
_FILLS = [1e20, 1e30, 1e36, 1e37, 1e38, 9.9e37, 9.91e37, 9.96921e36, 9.969209968386869e36]
_FILLS += [3.40282e38, 3.4028235e38, 3.4028234663852886e38, sys.float_info.max]
SENTINELS = (
    *(sign * code for code in (*_NINES, *_FILLS) for sign in (-1, 1)),
    *(-9.99, -9.999, -99, -99.9, -99.99, -99.999, -999.25, -99_900, -888, -8888, -7777),
    *(-32_768, -32_767, 32_767, 65_535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1),
)
"""What programs write for no value: runs of nines, fill values, and the ends of integer types."""
_EXACT = frozenset(SENTINELS)
_NARROW = frozenset(float(np.float32(code)) for code in SENTINELS if abs(code) < 1e39)
_MAX_SENTINELS = 4
_MIN_DISTINCT = 5
_MAX_GROWTH = 100


def _far_from(rest: pl.Series, codes: Iterable[float]) -> list[float]:
    """The codes further outside some numbers than these are wide, and than half their own size."""
    if (ends := _ends_of(rest)) is None:
        return []
    least, most = ends
    # A price or a limit may step from 199 to 999, and has few other values.
    is_measured = rest.head(1000).n_unique() >= _MIN_DISTINCT
    return [
        code
        for code in codes
        if max(least - code, code - most) > max(most - least, abs(code) / 2)
        and (is_measured or not 0 < code < 1e9)
    ]


def _ends_of(numbers: pl.Series) -> tuple[float, float] | None:
    least, most = numbers.min(), numbers.max()
    return None if least is None else (float(least), float(most))  # type: ignore[arg-type]


def _sentinels_in(numbers: pl.Series) -> list[float]:
    known = _NARROW if numbers.dtype == pl.Float32 else _EXACT
    found: list[float] = []
    while len(found) < _MAX_SENTINELS and (
        codes := [end for end in _ends_of(numbers) or () if end in known or math.isinf(end)]
    ):
        found += dict.fromkeys(codes)
        numbers = numbers.filter(~numbers.cast(pl.Float64).is_in(codes))
    return _far_from(numbers, filter(math.isfinite, found)) if found else []


def sentinels_to_come(first: pl.Series) -> list[float]:
    """Those of a stream, from its first numbers. It may well grow, and so through 999."""
    seen = _sentinels_in(first)
    rest = first.filter(~first.is_in(seen))
    reach = _MAX_GROWTH * max(map(abs, _ends_of(rest) or (0,)))
    return [code for code in _far_from(rest, SENTINELS) if code in seen or not 0 < code < reach]


def rows_of(numbers: pl.Series, codes: Sequence[float]) -> pl.Series:
    """The numbers of the rows that hold one of these."""
    least, most = _ends_of(numbers) or (0, 0)
    if numbers.dtype != pl.Float32 and not any(least <= code <= most for code in codes):
        return pl.Series(dtype=pl.UInt32)
    kind = numbers.dtype if numbers.dtype.is_float() else pl.Float64
    return (
        numbers.cast(kind).is_in(pl.Series(codes, dtype=pl.Float64).cast(kind).implode()).arg_true()
    )


def without_sentinels(cells: Cells, name: str, hints: Hints, missing: str | None) -> pl.Series:
    """A column of numbers with null for its sentinels, which `missing="raise"` refuses."""
    numbers = cells.frame[name]
    if numbers.dtype == pl.Boolean:
        return numbers
    codes = _sentinels_in(numbers) if hints.sentinels is None else hints.sentinels
    if not codes:
        return numbers
    rows = rows_of(numbers, codes)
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
    is_whole = not numbers.has_nulls() and math.isfinite(numbers.sum())
    gaps = None if is_whole else ~numbers.is_finite().fill_null(False)
    return gaps if gaps is not None and gaps.any() else None


def mostly_empty(frame: pl.DataFrame, names: Collection[str]) -> list[str]:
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
