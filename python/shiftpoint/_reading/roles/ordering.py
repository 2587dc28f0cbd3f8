"""Whether a column runs one way, and putting rows in the order of their times."""

import datetime
from collections.abc import Sequence

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.hints import Hints

_NO_KEYS = pl.DataFrame()
_MAX_JITTER = datetime.timedelta(minutes=1)
_HALF_A_DAY_NS = 12 * 3600 * 10**9


def steps_of(column: pl.Series, keys: pl.DataFrame) -> pl.Series:
    """Each value less the one before it of the same key."""
    signed = column.to_physical()
    signed = signed.cast(pl.Int64, strict=False) if signed.dtype.is_integer() else signed
    if not keys.width:
        return signed.diff()
    table = pl.DataFrame({str(at): part for at, part in enumerate([signed, *keys])})
    return table.select(pl.col("0").diff().over(table.columns[1:])).to_series()


def runs_one_way(column: pl.Series, keys: pl.DataFrame = _NO_KEYS) -> bool:
    """Whether values only rise or only fall within each key, and do move."""
    if not keys.width and not column.has_nulls():
        return column.is_sorted() != column.is_sorted(descending=True)
    steps = steps_of(column, keys)
    return (steps > 0).any() != (steps < 0).any()


def passes_midnight(clocks: pl.Series, keys: pl.DataFrame) -> bool:
    """Whether times of day go back only from one day's end to the next one's start."""
    if clocks.dtype != pl.Time:
        return False
    steps = steps_of(clocks, keys)
    back = steps.filter(steps < 0)
    return 0 < 4 * len(back) < len(steps) and bool((back < -_HALF_A_DAY_NS).all())


def in_time_order(cells: Cells, name: str, keys: Sequence[str], hints: Hints) -> Cells:
    """The rows oldest first, within each key."""
    times, by = cells.frame[name], cells.frame.select(keys)
    if times.dtype == pl.String:
        hints.note(f"the times in {name!r} are only labels (to read them: --time-format)")
    if times.dtype == pl.String or (not times.has_nulls() and times.is_sorted()):
        return cells
    if not hints.sort and passes_midnight(times, by):
        hints.note(f"the times in {name!r} pass midnight with no date, so they are only labels")
        return cells.with_columns(times.cast(str))
    if times.has_nulls():  # A row with no time stays beside its neighbour.
        filled = pl.col(name).forward_fill().backward_fill()
        times = cells.frame.select(filled.over(keys) if keys else filled).to_series()
    steps = steps_of(times, by)
    back, forth = (steps < 0).arg_true(), (steps > 0).arg_true()
    if back.is_empty():
        return cells
    if forth.is_empty():
        hints.note("the newest row is first; index counts from the oldest")
        return cells.take(slice(None, None, -1))
    known = cells.frame.select(*keys, name).drop_nulls(name)
    is_safe = hints.sort or (times.dtype != pl.Time and _is_jitter(times, steps))
    if not is_safe and (times.dtype == pl.Time or known.is_duplicated().any()):
        row = min(back, forth, key=len)[0]
        raise DataError(
            f"{cells.place(row, name)} is out of order at {times[row]}, and times may repeat; add "
            "--by if the file holds several series, --sort to order its rows by time, or "
            "--no-time to keep their order"
        )
    hints.note(f"sorted the rows by {name!r}; index counts in that order")
    rows = times.to_frame("time").with_row_index().sort("time", maintain_order=True)
    return cells.take(rows["index"])


def _is_jitter(times: pl.Series, steps: pl.Series) -> bool:
    """Whether times go back only a little, as in a log of requests by their start."""
    back, counts = -steps.filter(steps < 0), times.to_physical().drop_nulls().to_numpy()
    if not (back < (float(counts.max()) - float(counts.min())) / 10).all():
        return False
    if len(back) >= max(3, len(steps) / 100):
        return True
    # A rare step may be a local clock that went back an hour, and then the file's order is right.
    unit = getattr(times.dtype, "time_unit", None)
    return unit is not None and (back.cast(pl.Duration(unit)) < _MAX_JITTER).all()
