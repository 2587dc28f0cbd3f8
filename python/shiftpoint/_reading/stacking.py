"""Several series in one table, which must not be taken for one."""

import calendar
import shlex
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._reading.cells import distinguishing
from shiftpoint._reading.names import is_named_as_id, is_named_as_key, is_named_as_step
from shiftpoint._reading.ordering import runs_one_way, steps_of
from shiftpoint._reading.periods import MONTHS

_SAMPLE_ROWS = 5_000
_MAX_LABELS = 20
_MIN_ROWS_A_SERIES = 3
_MIN_CONTRAST = 3
"""Series that take turns differ from each other this many times more than from themselves."""
_CALENDAR = {*MONTHS, "day", "night", "am", "pm", "weekend"} | {
    spelling.lower() for name in calendar.day_name for spelling in (name, name[:3])
}


class Stack(NamedTuple):
    """Columns that seem to tell several series apart."""

    keys: list[str]
    is_sure: bool
    """If not, they may only describe the rows of one series."""

    def advice(self, frame: pl.DataFrame, given: Sequence[str]) -> str:
        """What was seen, and the flag that follows from it."""
        flag = ",".join(f'"{key}"' if "," in key else key for key in (*given, *self.keys))
        quoted = shlex.quote(flag)
        return (
            f"the file {'holds' if self.is_sure else 'may hold'} "
            f"{frame.select(*given, *self.keys).n_unique():,} series, one for each "
            f"{' and '.join(map(repr, self.keys))}; to search each alone, add --by "
            + (quoted if quoted != flag else f"'{flag}'")
        )


def find_stack(
    frame: pl.DataFrame, time: str | None, keys: Sequence[str], values: Sequence[str]
) -> Stack | None:
    """Look, in the file's order, for series that the keys do not yet tell apart."""
    labels = [
        column.name
        for column in frame
        if column.name not in (time, *keys, *values) and _may_be_key(column)
    ][:_MAX_LABELS]
    if not labels:
        return None
    steps = (name for name in frame.columns if is_named_as_step(name) and name not in labels)
    clock = time or next((name for name in steps if _is_count(frame[name])), None)
    if clock is not None and (stack := _by_times(frame, clock, keys, labels)):
        return stack if time or stack.is_sure else None
    return None if keys else _by_values(frame.head(_SAMPLE_ROWS), labels, values)


def _is_count(column: pl.Series) -> bool:
    """Whether a column mostly moves one way, as steps that begin again do."""
    if not column.dtype.is_numeric():
        return False
    steps = column.head(_SAMPLE_ROWS).cast(pl.Float64).diff()
    return bool((steps >= 0).sum() > 0.75 * len(steps))


def _may_be_key(column: pl.Series) -> bool:
    is_id = is_named_as_id(column.name) or is_named_as_key(column.name)
    if column.dtype != pl.String and not (column.dtype.is_numeric() and is_id):
        return False
    # Keys take turns, which the head shows, or come in blocks, which a stride shows.
    head, spread = column.head(_SAMPLE_ROWS), column.gather_every(len(column) // 100 + 1)
    if head.n_unique() == 1:
        return spread.n_unique() > 1
    return (
        column.n_unique() * _MIN_ROWS_A_SERIES <= len(column)
        if head.n_unique() * _MIN_ROWS_A_SERIES > len(head)
        else True
    )


def _by_times(
    frame: pl.DataFrame, clock: str, keys: Sequence[str], labels: list[str]
) -> Stack | None:
    """Series share their times, or go over the same span one after another."""
    frame = frame.select(clock, *keys, *labels).drop_nulls(clock)
    is_text = frame[clock].dtype == pl.String
    is_ordered = not is_text and runs_one_way(frame[clock], frame.select(keys))
    if is_ordered and frame.head(_SAMPLE_ROWS).select(clock, *keys).is_unique().all():
        return None
    distinct = frame.select(clock, *keys).n_unique()
    if distinct < 0.9 * len(frame) and (found := distinguishing(frame.unique(), [clock, *keys])):
        # In a log of events a time and a user are distinct too, but few of all such pairs occur.
        series = frame.select(*keys, *found).n_unique()
        if (
            frame.select(clock, *keys, *found).n_unique()
            > 0.99 * len(frame)
            >= _MIN_ROWS_A_SERIES * series * 0.99
        ):
            is_full = 2 * len(frame) > series * frame[clock].n_unique()
            return Stack(found, is_full or not is_ordered or any(map(is_named_as_key, found)))
    if is_ordered or is_text:
        return None
    for name in sorted(labels, key=lambda name: not is_named_as_key(name)):
        by = frame.select(*keys, name)
        is_grouped = frame[name].rle_id().max() < 0.5 * len(frame)  # type: ignore[operator]
        if is_grouped and runs_one_way(frame[clock], by) and _overlap(frame, clock, name):
            return Stack([name], is_sure=True)
    return None


def _overlap(frame: pl.DataFrame, clock: str, name: str) -> bool:
    """Whether a label's spans of time overlap, as those of months or files in any order do not."""
    times = pl.col(clock)
    spans = frame.group_by(name).agg(times.min().alias("\0from"), times.max().alias("\0to"))
    spans = spans.sort("\0from")
    return bool((spans["\0from"] < spans["\0to"].shift()).any()) and not _is_calendar(spans[name])


def _is_calendar(labels: pl.Series) -> bool:
    return bool(labels.head(100).cast(str).str.to_lowercase().is_in(list(_CALENDAR)).any())


def _by_values(head: pl.DataFrame, labels: list[str], values: Sequence[str]) -> Stack | None:
    """Where times show nothing, series that take turns show in their values, or in a name."""
    labels = [name for name in labels if not _is_calendar(head[name])]
    labels.sort(key=lambda name: not is_named_as_key(name))
    for name in labels:
        switches = (head[name] != head[name].shift()).sum() / len(head)
        if switches > 0.25 and any(
            _contrast(head[value], head.select(name)) for value in values[:8]
        ):
            return Stack([name], is_sure=is_named_as_key(name) or switches > 0.9)
    return Stack(labels[:1], is_sure=False) if labels and is_named_as_key(labels[0]) else None


def _contrast(column: pl.Series, by: pl.DataFrame) -> bool:
    numbers = column.cast(pl.Float64, strict=False).fill_nan(None)
    across, within = (steps_of(numbers, keys).abs().mean() for keys in (by.select(), by))
    return (
        isinstance(across, float) and isinstance(within, float) and across > _MIN_CONTRAST * within
    )
