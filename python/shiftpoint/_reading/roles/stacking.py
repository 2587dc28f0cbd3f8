"""Several series in one table, which must not be taken for one."""

import calendar
import shlex
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from shiftpoint._reading.cells import Cells, distinguishing, spread
from shiftpoint._reading.names import is_named_as_id, is_named_as_key, is_named_as_step
from shiftpoint._reading.parsing.periods import MONTHS
from shiftpoint._reading.roles.ordering import runs_one_way
from shiftpoint._reading.roles.schema import Schema

_SAMPLE_ROWS = 10_000
_SAMPLE_TURNS = 10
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
    given: Sequence[str] = ()
    """The keys that there already were."""

    def advice(self, frame: pl.DataFrame) -> str:
        """What was seen, and the flag that follows from it."""
        flag = ",".join(f'"{key}"' if "," in key else key for key in (*self.given, *self.keys))
        quoted = shlex.quote(flag)
        return (
            f"the file {'holds' if self.is_sure else 'may hold'} "
            f"{frame.select(*self.given, *self.keys).n_unique():,} series, one for each "
            f"{' and '.join(map(repr, self.keys))}; to search each alone, add --by "
            + (quoted if quoted != flag else f"'{flag}'")
        )


def find_stack(cells: Cells, schema: Schema) -> Stack | None:
    """Look, in the file's order, for series that the keys do not yet tell apart."""
    if cells.labels:
        return None
    frame = cells.frame.drop(schema.clock.joined if schema.clock else ())
    time, keys, values = schema.time, schema.keys, list(schema.values)
    taken = {time, *keys, *values}
    labels = [one.name for one in frame if one.name not in taken and _may_be_key(one)][:_MAX_LABELS]
    if not labels:
        return _by_numbers(_enough(frame, time, []), time, values) if time and not keys else None
    steps = (name for name in frame.columns if is_named_as_step(name) and name not in labels)
    clock = time or next((name for name in steps if _is_count(frame[name])), None)
    if clock is not None and (stack := _by_times(frame, clock, keys, labels, cells.is_partial)):
        return stack._replace(given=keys) if time or stack.is_sure else None
    return None if keys else _by_values(_enough(frame, None, labels), labels, values)


def _enough(frame: pl.DataFrame, time: str | None, labels: list[str]) -> pl.DataFrame:
    """The first rows, if each series seems to have had its turns in them; and else all."""
    head = frame.head(_SAMPLE_ROWS)
    has_times = time is None or head[time].n_unique() >= _SAMPLE_TURNS
    has_labels = all(head[name].n_unique() > 1 for name in labels)
    has_turns = not labels or _SAMPLE_TURNS * head.n_unique(labels) <= len(head)
    return head if has_times and has_labels and has_turns else frame


def _by_numbers(head: pl.DataFrame, time: str, values: Sequence[str]) -> Stack | None:
    """What seems a value may number the series, as a CPU's or a channel's number does."""
    times = head[time].n_unique()
    if 2 * times > len(head):
        return None
    for name in values[:_MAX_LABELS]:
        is_grid = head[name].n_unique() * times < 1.1 * len(head)
        if is_grid and head.select(time, name).n_unique() == len(head):
            # Or it numbers the hours of a day, and then neighbours are alike.
            others = head.select(other for other in values[:_MAX_LABELS] if other != name)
            return Stack(
                [name],
                is_sure=not runs_one_way(head[time], pl.DataFrame()) or _differ(others, head[name]),
            )
    return None


def _is_count(column: pl.Series) -> bool:
    """Whether a column mostly moves one way, as steps that begin again do."""
    if not column.dtype.is_numeric():
        return False
    steps = column.head(_SAMPLE_ROWS).cast(pl.Float64).diff()
    return bool((steps >= 0).sum() > 0.75 * len(steps))


def _may_be_key(column: pl.Series) -> bool:
    if column.dtype != pl.String:
        is_id = is_named_as_id(column.name) or is_named_as_key(column.name)
        if not (is_id and column.dtype.is_numeric()):
            return False
    # Keys take turns, which the head shows, or come in blocks, which a stride shows.
    return column.head(100).n_unique() > 1 or spread(column).n_unique() > 1


def _repeating(
    frame: pl.DataFrame, labels: list[str], least: int = _MIN_ROWS_A_SERIES
) -> list[str]:
    return [name for name in labels if least * frame[name].n_unique() <= len(frame)]


def _by_times(
    frame: pl.DataFrame, clock: str, keys: Sequence[str], labels: list[str], is_partial: bool
) -> Stack | None:
    """Series share their times, or go over the same span one after another."""
    frame = frame.select(clock, *keys, *labels)
    frame = frame.drop_nulls(clock) if frame[clock].has_nulls() else frame
    is_text = frame[clock].dtype == pl.String
    is_ordered = not is_text and (
        frame[clock].is_sorted() or runs_one_way(frame[clock], frame.select(keys))
    )
    frame = _enough(frame, clock, labels) if is_ordered else frame
    if frame.n_unique([clock, *keys]) < 0.9 * len(frame):
        times = frame[clock].n_unique()
        # A stream's first lines may not reach the second row of any series.
        least = min(_MIN_ROWS_A_SERIES, times - 1) if is_partial else _MIN_ROWS_A_SERIES
        rows = frame.select(clock, *keys, *_repeating(frame, labels, least)).unique()
        if len(rows) > 0.99 * len(frame) and (found := distinguishing(rows, [clock, *keys])):
            # In a log of events a time and a user are distinct too, but few of all pairs occur.
            series = frame.select(*keys, *found).n_unique()
            is_full = 2 * len(frame) > series * times
            if least * series <= len(frame):
                return Stack(found, is_full or any(map(is_named_as_key, found)))
    if is_ordered or is_text:
        return None
    for name in sorted(_repeating(frame, labels), key=lambda name: not is_named_as_key(name)):
        is_grouped = 2 * (frame[name] != frame[name].shift()).sum() < len(frame)
        if (
            is_grouped
            and runs_one_way(frame[clock], frame.select(*keys, name))
            and _overlap(frame, clock, name)
        ):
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
    labels = [name for name in _repeating(head, labels) if not _is_calendar(head[name])]
    labels.sort(key=lambda name: not is_named_as_key(name))
    for name in labels:
        switches = (head[name] != head[name].shift()).sum() / len(head)
        if switches > 0.25 and _differ(head.select(values[:_MAX_LABELS]), head[name]):
            return Stack([name], is_sure=is_named_as_key(name) or switches > 0.9)
    return Stack(labels[:1], is_sure=False) if labels and is_named_as_key(labels[0]) else None


def _differ(values: pl.DataFrame, label: pl.Series) -> bool:
    """Whether some column moves far less from row to row once each label's rows are together."""
    order = np.argsort(label.hash().to_numpy(), kind="stable")
    for column in values:
        numbers = column.cast(pl.Float64).to_numpy()
        across, within = (
            np.abs(np.diff(part[np.isfinite(part)])).sum() for part in (numbers, numbers[order])
        )
        if across > _MIN_CONTRAST * within:
            return True
    return False
