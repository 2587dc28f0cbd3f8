"""The option `counters`: columns that only count up, and are watched by their rate."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._core import unpooled
from shiftpoint._core.batches import Floats
from shiftpoint._core.clock import NO_TIME
from shiftpoint._core.options import listed
from shiftpoint._tables.arrangement import Arrangement
from shiftpoint._tables.labels import Label
from shiftpoint._tables.selection import Selection
from shiftpoint._tables.slips import warn

_SAMPLE_ROWS = 200_000
_MIN_ROWS = 100


def rates(selection: Selection, counters: Sequence[str]) -> list[Floats]:
    """The columns, with the counters as their rates within each key. NaN is an unknown rate."""
    batch, time, _ = selection
    rows, ticks, floats, per_unit = Arrangement(selection, False), np.arange(batch.rows), False, 1.0
    if time is not None and (time.dtype.is_temporal() or time.dtype.is_numeric()):
        label = Label.of_time(time)
        ticks = np.ascontiguousarray(
            unpooled.filled(label.encode(time), NO_TIME)[rows.in_table(ticks)]
        )
        floats, per_unit = label.dtype.is_float(), label.ticks_per_unit
    columns = list(batch.columns())
    for at in map(batch.names.index, counters):
        readings = np.ascontiguousarray(rows.arranged(columns[at]))
        columns[at] = rows.scattered(
            _native.counter_rates(readings, ticks, floats, per_unit, rows.edges)
        )
    return columns


def question_counters(selection: Selection, counters: Sequence[str]) -> None:
    """Warn of other columns that only count up, by the first rows of the first key."""
    batch, _, keys = selection
    if batch.rows < _MIN_ROWS or not batch.names:
        return
    own: slice | np.ndarray = slice(_SAMPLE_ROWS)
    if keys is not None:
        if any(kind.is_nested() or kind.is_object() for kind in keys.dtypes):
            return
        heads = [key.head(_SAMPLE_ROWS) for key in keys]
        own = np.flatnonzero(np.all([_is_first(head) for head in heads], axis=0))
    found = [
        name
        for name, column in zip(batch.names, batch.columns(), strict=True)
        if name not in counters and _native.only_counts_up(column[own])
    ]
    if found:
        warn(
            f"the values of {listed(found)} only count up, so a change of their rate is hard to "
            "see; name them as counters to watch the rate"
        )


def _is_first(key: pl.Series) -> np.ndarray:
    return key.eq_missing(key.head(1)).to_numpy()
