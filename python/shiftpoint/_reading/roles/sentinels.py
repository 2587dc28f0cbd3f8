"""Numbers such as -999, which stand for no value."""

import sys
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from shiftpoint._core.batches import Floats

_NINES = [float("9" * count + tail) for count in range(3, 10) for tail in ("", ".9", ".99", ".999")]
_FILLS = [1e20, 1e30, 1e36, 1e37, 1e38, 9.9e37, 9.91e37, 9.96921e36, 9.969209968386869e36]
_FILLS += [3.40282e38, 3.4028235e38, 3.4028234663852886e38, sys.float_info.max]
_SENTINELS = (
    *(sign * code for code in (*_NINES, *_FILLS) for sign in (-1, 1)),
    *(-9.99, -9.999, -99, -99.9, -99.99, -99.999, -999.25, -99_900, -888, -8888, -7777),
    *(-32_768, -32_767, 32_767, 65_535, -(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1),
)
"""What programs write for no value: runs of nines, fill values, and the ends of integer types."""
_MAX_SENTINELS = 4
_MIN_DISTINCT = 5
_MAX_GROWTH = 100


def sentinels_of(numbers: pl.Series, is_partial: bool = False) -> list[float]:
    """Those that a column holds, far from its other numbers; and for a stream, those to come."""
    rest, known = numbers.cast(pl.Float64).to_numpy(), _as_stored(_SENTINELS, numbers)
    rest = rest if (is_finite := np.isfinite(rest)).all() else rest[is_finite]
    seen: list[float] = []
    while len(rest) and len(seen) < _MAX_SENTINELS and (ends := known & {rest.min(), rest.max()}):
        seen += sorted(ends)
        rest = rest[~np.isin(rest, seen)]
    if not len(rest) or not (seen or is_partial):
        return []
    # A stream may well grow, and so through 999.
    coming = [code for code in known if is_partial and not 0 < code < _MAX_GROWTH * abs(rest).max()]
    return _far_from(rest, dict.fromkeys(map(float, seen + coming)))


def _as_stored(codes: Iterable[float], numbers: pl.Series) -> set[float]:
    return set(pl.Series(codes, dtype=pl.Float32 if numbers.dtype == pl.Float32 else pl.Float64))


def _far_from(rest: Floats, codes: Iterable[float]) -> list[float]:
    """The codes further outside some numbers than these are wide, and than half their own size."""
    least, most = float(rest.min()), float(rest.max())
    # A price or a limit may step from 199 to 999, and has few other values.
    is_measured = len(set(rest[:1000])) >= _MIN_DISTINCT
    return [
        code
        for code in codes
        if max(least - code, code - most) > max(most - least, abs(code) / 2)
        and (is_measured or not 0 < code < 1e9)
    ]


def rows_of(numbers: pl.Series, codes: Sequence[float]) -> pl.Series:
    """The numbers of the rows that hold one of these."""
    floats = numbers.cast(pl.Float64)
    least, most = pl.Series([floats.min(), floats.max()], dtype=pl.Float64).fill_null(0)
    within = [code for code in _as_stored(codes, numbers) if least <= code <= most]
    return floats.is_in(within).arg_true() if within else pl.Series(dtype=pl.UInt32)
