"""The default method of `detect`: from a table to the core's segmenter, and back."""

import datetime
import json
from typing import Any

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import BadValueError
from shiftpoint._core.result import Removed, Result
from shiftpoint._tables.arrangement import Arrangement
from shiftpoint._tables.selection import Selection

_SAME_PERIOD = 0.002
"""Columns or keys that measure one cycle agree within this share of it."""


def segment(selection: Selection, options: dict[str, Any], skip: bool) -> Result:
    """Segment each key of a table, with `options` as the core takes them."""
    # The core passes over gaps itself, column by column.
    rows = Arrangement(selection, skip=False, timed=options.get("period") != {"given": []})
    times = None if selection.time is None else elapsed(selection.time)
    own = {name: value for name, value in options.items() if name != "find"}
    try:
        changes, segments, outliers, cycles, _ = _native.segment(
            rows.batch.for_core,
            None if times is None else rows.arranged(times),
            rows.edges,
            json.dumps(own | {"skip_missing": skip}),
            json.dumps(options.get("find", "auto")),
        )
    except BadValueError as error:
        raise rows.explain(error) from None
    # A key could have either name before the changes had these columns.
    taken = {"before", "after"} & set(() if selection.keys is None else selection.keys.columns)
    found = Result(pl.DataFrame(changes), np.full(rows.batch.rows, np.nan))
    found._changes = found.changes.drop(taken) if taken else found.changes
    found.scores[found.points] = found.changes["score"]
    found.segments = pl.DataFrame(segments)
    result = rows.read_back(found)

    aside = pl.DataFrame(outliers)
    by_column = {column: np.zeros(rows.batch.rows) for column in {cycle[1] for cycle in cycles}}
    for start, column, _, values in cycles:
        by_column[column][start : start + len(values)] = values
    result._removed = Removed(
        _distinct([period for cycle in cycles for period in json.loads(cycle[2])]),
        {column: rows.scattered(values) for column, values in by_column.items()},
        np.column_stack([rows.in_table(aside["row"].to_numpy()), aside["column"].to_numpy()]),
    )
    return result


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
