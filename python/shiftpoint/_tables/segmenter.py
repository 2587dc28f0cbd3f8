"""The default method of `detect`: from a table to the core's segmenter, and back."""

import datetime
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint import _native
from shiftpoint._core.batches import Floats
from shiftpoint._core.clock import wall_clock
from shiftpoint._core.errors import BadValueError
from shiftpoint._core.result import Removed, Result, Source
from shiftpoint._reading import unix_times
from shiftpoint._tables.arrangement import Arrangement
from shiftpoint._tables.selection import Selection

_SAME_PERIOD = 0.002
"""Columns or keys that measure one cycle agree within this share of it."""


def segment(selection: Selection, options: dict[str, Any], skip: bool) -> Result:
    """Segment each key of a table, with `options` as the core takes them."""
    batch, time, keys = selection
    # The core passes over gaps itself, column by column.
    rows = Arrangement(selection, skip=False)
    try:
        found, cycles, expected = _native.segment(
            *for_core(selection, rows, options),
            json.dumps(options | {"skip_missing": skip}),
        )
    except BadValueError as error:
        raise rows.explain(error) from None
    result = Result(found, found.scores())
    result._segments = found
    if time is None and keys is None and len(batch.names) < 2:
        result._source = Source(tuple(batch.names) or None)
    else:
        # A key could have either name before the changes had these columns.
        if taken := {"before", "after"} & set(() if keys is None else keys.columns):
            result._changes = result.changes.drop(taken)
        result = rows.read_back(result)

    outliers = found.outliers().reshape(-1, 2)
    if keys is not None:
        outliers[:, 0] = rows.in_table(outliers[:, 0])
    result._removed = Removed(
        _distinct([period for cycle in cycles for period in json.loads(cycle[2])])
        if cycles
        else (),
        {column: rows.scattered(values) for column, values in _by_column(cycles, batch.rows)},
        outliers,
        [rows.scattered(column) for column in expected],
        batch.copy(),
        time,
        keys,
    )
    return result


def for_core(
    selection: Selection, rows: Arrangement, options: dict[str, Any]
) -> tuple[Any, Floats | None, list[int]]:
    """The arranged batch with any clock, its times, and where each key begins."""
    time = selection.time
    times = None if time is None else elapsed(time)
    clock = None if time is None or options.get("period") == {"given": []} else _clock(time)
    batch = rows.batch if clock is None else rows.batch._replace(clock=rows.arranged(clock))
    return batch.for_core, None if times is None else rows.arranged(times), rows.edges


def _clock(time: pl.Series) -> NDArray[np.int64] | None:
    """The clock that cycles follow. The caller has said that the column holds times."""
    dated = unix_times(time.alias("time"))
    return wall_clock(time if dated is None else dated)


def _by_column(
    cycles: list[tuple[int, int, str, Floats]], rows: int
) -> Iterable[tuple[int, Floats]]:
    """Each column's cycles over all keys."""
    joined: dict[int, Floats] = {}
    for start, column, _, values in cycles:
        if len(values) == rows:
            joined[column] = values
        else:
            own = joined[column] if column in joined else joined.setdefault(column, np.zeros(rows))
            own[start : start + len(values)] = values
    return joined.items()


def elapsed(time: pl.Series) -> Floats | None:
    """Times as numbers, NaN where null. Unlike the clock on the wall, they never go back."""
    if not (time.dtype.is_temporal() or time.dtype.is_numeric()):
        return None
    ticks = time.to_physical() if time.dtype.is_temporal() else time
    if ticks.dtype in (pl.Int64, pl.UInt64) and (first := ticks.min()) is not None and first > 0:  # type: ignore[operator]
        ticks = ticks - first  # A float cannot hold the nanoseconds since 1970.
    return np.ascontiguousarray(ticks.cast(pl.Float64).to_numpy())


def _distinct(periods: list[dict[str, float]]) -> tuple[float | datetime.timedelta, ...]:
    kept: list[tuple[str, float]] = []
    for unit, length in sorted(item for period in periods for item in period.items()):
        if not kept or kept[-1][0] != unit or length > kept[-1][1] * (1 + _SAME_PERIOD):
            kept.append((unit, int(length) if length.is_integer() else length))
    return tuple(
        length if unit == "rows" else datetime.timedelta(seconds=length) for unit, length in kept
    )
