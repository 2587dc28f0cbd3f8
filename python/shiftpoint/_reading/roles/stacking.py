"""Several series in one table, which must not be taken for one."""

import calendar
import shlex
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from shiftpoint._reading.cells import Cells, distinguishing, spread
from shiftpoint._reading.names import is_named_as_id, is_named_as_key, is_named_as_step
from shiftpoint._reading.parsing.dates import MONTHS
from shiftpoint._reading.roles.ordering import runs_one_way
from shiftpoint._reading.roles.schema import Schema

_SAMPLE_ROWS = 10_000
_SAMPLE_TURNS = 10
_MAX_LABELS = 20
_MIN_ROWS = 3
"""Of a series."""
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
    time, keys, values = schema.time, schema.keys, list(schema.values)[:_MAX_LABELS]
    taken = {time, *keys, *schema.values}
    labels = [one.name for one in frame if one.name not in taken and _may_be_key(one)][:_MAX_LABELS]
    if not labels:
        return _by_numbers(_enough(frame, time, []), time, values) if time and not keys else None
    steps = (one for one in frame.drop(labels) if is_named_as_step(one.name) and _is_count(one))
    clock = time or next((column.name for column in steps), None)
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


def _by_numbers(head: pl.DataFrame, time: str, values: list[str]) -> Stack | None:
    """What seems a value may number the series, as a CPU's or a channel's number does."""
    times = head[time].n_unique()
    for name in values if 2 * times <= len(head) else ():
        is_grid = head[name].n_unique() * times < 1.1 * len(head)
        if is_grid and head.n_unique([time, name]) == len(head):
            # Or it numbers the hours of a day, and then neighbours are alike.
            differ = _differ(head.select(values).drop(name), head[name])
            return Stack([name], is_sure=differ or not runs_one_way(head[time]))
    return None


def _is_count(column: pl.Series) -> bool:
    """Whether a column mostly rises, as steps that begin again do."""
    head = column.head(_SAMPLE_ROWS)
    return head.dtype.is_numeric() and (head.cast(pl.Float64).diff() >= 0).sum() > 0.75 * len(head)


def _may_be_key(column: pl.Series) -> bool:
    is_named = is_named_as_id(column.name) or is_named_as_key(column.name)
    if column.dtype != pl.String and not (is_named and column.dtype.is_numeric()):
        return False
    # Keys take turns, which the head shows, or come in blocks, which a stride shows.
    return column.head(100).n_unique() > 1 or spread(column).n_unique() > 1


def _repeating(frame: pl.DataFrame, labels: list[str], least: int = _MIN_ROWS) -> list[str]:
    return [name for name in labels if least * frame[name].n_unique() <= len(frame)]


def _likely_keys(frame: pl.DataFrame, labels: list[str]) -> Iterator[tuple[str, float]]:
    """The labels that repeat and are no calendar's, with how often each switches, from 0 to 1."""
    for name in sorted(_repeating(frame, labels), key=lambda name: not is_named_as_key(name)):
        if not _CALENDAR.intersection(spread(frame[name]).cast(str).str.to_lowercase()):
            yield name, int((frame[name] != frame[name].shift()).sum()) / len(frame)


def _by_times(
    frame: pl.DataFrame, clock: str, keys: Sequence[str], labels: list[str], is_partial: bool
) -> Stack | None:
    """Series share their times, or go over the same span one after another."""
    frame = frame.select(clock, *keys, *labels).drop_nulls(clock)
    times, is_text = frame[clock], frame[clock].dtype == pl.String
    is_ordered = not is_text and (times.is_sorted() or runs_one_way(times, frame.select(keys)))
    frame = _enough(frame, clock, labels) if is_ordered else frame
    if frame.n_unique([clock, *keys]) < 0.9 * len(frame):
        count = frame[clock].n_unique()
        # A stream's first lines may not reach the second row of any series.
        least = min(_MIN_ROWS, count - 1) if is_partial else _MIN_ROWS
        rows = frame.select(clock, *keys, *_repeating(frame, labels, least)).unique()
        if len(rows) > 0.99 * len(frame) and (found := distinguishing(rows, [clock, *keys])):
            # In a log of events a time and a user are distinct too, but few of all pairs occur.
            series = frame.select(*keys, *found).n_unique()
            is_full = 2 * len(frame) > series * count
            if least * series <= len(frame):
                return Stack(found, is_full or any(map(is_named_as_key, found)))
    for name, switches in () if is_ordered or is_text else _likely_keys(frame, labels):
        if switches < 0.5 and runs_one_way(frame[clock], frame.select(*keys, name)):
            # The spans of months or of files do not overlap, in whatever order they come.
            groups = frame.select(key=name, at=clock).group_by("key")
            spans = groups.agg(start=pl.min("at"), end=pl.max("at")).sort("start")
            if (spans["start"] < spans["end"].shift()).any():
                return Stack([name], is_sure=True)
    return None


def _by_values(head: pl.DataFrame, labels: list[str], values: list[str]) -> Stack | None:
    """Where times show nothing, series that take turns show in their values, or in a name."""
    likely = dict(_likely_keys(head, labels))
    for name, switches in likely.items():
        if switches > 0.25 and _differ(head.select(values), head[name]):
            return Stack([name], is_sure=is_named_as_key(name) or switches > 0.9)
    return next((Stack([name], is_sure=False) for name in likely if is_named_as_key(name)), None)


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
