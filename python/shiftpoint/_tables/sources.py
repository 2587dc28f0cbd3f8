"""What `detect` and `plot` take besides plain tables: files, and frames with times as an index."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from shiftpoint._core.batches import holds_numbers, is_pandas, named_columns
from shiftpoint._core.errors import DataError, OptionTypeError, ShiftpointError
from shiftpoint._core.files import accessing
from shiftpoint._core.options import listed
from shiftpoint._core.result import Source
from shiftpoint._reading import Hints, as_table, numbers
from shiftpoint._reading.binary import scan_parquet
from shiftpoint._reading.names import is_named_as_id, is_named_as_time
from shiftpoint._reading.ordering import steps_of
from shiftpoint._reading.timeline import unused_name
from shiftpoint._tables.read import in_python, table_at
from shiftpoint._tables.selection import as_names, column_of

Names = str | Sequence[str] | None
_OWN_FLAGS = ("columns", "time", "by", "missing")
_SAMPLE_ROWS = 10_000
_MIN_ACROSS = 10


class Opened(NamedTuple):
    """Data that `select` takes, or a query, and the roles of its columns."""

    data: Any
    columns: Names
    time: str | None
    by: Names


def opened(given: Opened, missing: str, is_streamed: bool) -> Opened:
    """Read a file, or find a pandas frame's times; and speak up about what looks like a slip."""
    if not isinstance(given.time, str | None):
        raise OptionTypeError(f"time must be the name of one column, not {given.time!r:.40}")
    if isinstance(given.data, str | os.PathLike):
        with in_python(_OWN_FLAGS):
            return (is_streamed and _as_query(given)) or _from_file(given, missing)
    _question_shape(given.data)
    if given.columns is None:
        _question_text(given)
    return given


def reopened(data: Any, source: Source, columns: Names, time: str | None) -> Opened:
    """The data as `detect` saw it, with any other columns or time that a figure is to show."""
    given = Opened(data, source.columns if columns is None else columns, time, source.by)
    if not isinstance(data, str | os.PathLike):
        found = _with_index(given, warn=False)
        is_same = time is not None or found.time == source.time
        return found if is_same else given._replace(time=source.time)
    with in_python(_OWN_FLAGS):
        try:
            found = _from_file(given, "skip")
            if time is not None or source.time in (None, found.time):
                return found
        except ShiftpointError:
            if time is not None or source.time is None:
                raise
        return _from_file(given._replace(time=source.time), "skip")


def _from_file(given: Opened, missing: str) -> Opened:
    path, columns, time, by = given
    table = table_at(path, Hints(), columns, time, by, missing)
    return Opened(table.frame, table.values, table.time, table.keys or None)


def _as_query(given: Opened) -> Opened | None:
    """A scan of a Parquet file, if its first rows show that it needs no more than that."""
    path, columns, time, by = given
    with accessing(path, "read") as file:
        if (scanned := scan_parquet(file, _SAMPLE_ROWS)) is None:
            return None
    query, head = scanned
    if (
        columns is not None
        and time is not None
        and {time, *as_names("columns", columns)} <= set(head.frame.columns)
        and head.frame[time].dtype != pl.String
    ):
        return given._replace(data=query)
    if head.frame.is_empty():
        return given._replace(data=query)
    try:
        table = as_table(
            head,
            Hints(),
            time=time or True,
            keys=() if by is None else as_names("by", by),
            columns=None if columns is None else as_names("columns", columns),
            missing="skip",
        )
    except DataError:
        return None
    used = [*table.values, *([table.time] if table.time else [])]
    if not table.values or not all(
        name in head.frame and head.frame[name].equals(table.frame[name]) for name in used
    ):
        return None
    if time is None and table.time is not None:
        steps = pl.selectors.by_name(table.time).to_physical().diff()
        goes_back = (steps.over(table.keys) if table.keys else steps) < 0
        if query.select(goes_back.any()).collect(engine="streaming").item():
            return None
    return Opened(query, table.values, table.time, table.keys or None)


def _with_index(given: Opened, warn: bool) -> Opened:
    """Name a pandas index of times as the time, if it is in order."""
    data, _, time, by = given
    if time is not None or not (is_pandas(data, "DataFrame") or is_pandas(data, "Series")):
        return given
    levels = [data.index.get_level_values(at) for at in range(data.index.nlevels)]
    timed = [
        at
        for at, level in enumerate(levels)
        if is_pandas(level, "DatetimeIndex") or is_pandas(level, "PeriodIndex")
    ]
    keys = [] if by is None else as_names("by", by)
    if len(timed) != 1 or "time" in keys or (names := list(data.index.names))[timed[0]] in keys:
        return given
    own = names.pop(timed[0])
    taken = [*(name for name, _ in named_columns(data) or ()), *names]
    time = unused_name(own if isinstance(own, str) and own else "time", taken)
    names.insert(timed[0], time)
    named = data.copy(deep=False)
    named.index = data.index.set_names(names)
    times = column_of(named, time)
    back = (steps_of(times, pl.DataFrame([column_of(data, key) for key in keys])) < 0).arg_true()
    if back.is_empty() and not times.has_nulls():
        return given._replace(data=named, time=time)
    if warn:
        problem = f"goes back to {times[back[0]]} at row {back[0]}" if len(back) else "has gaps"
        cure = (
            "call sort_index() first, or tell several series apart with by"
            if len(back)
            else "drop the rows that have no time"
        )
        _warn(
            f"the index {problem}, so its times are not used, and rows are searched in the order "
            f"given; {cure}"
        )
    return given


def _question_shape(data: Any) -> None:
    """One long row is far more often a series on its side than a table."""
    if (
        isinstance(data, list | tuple)
        and len(data) == 1
        and isinstance(data[0], list | tuple | np.ndarray)
    ):
        shape: tuple[int, ...] = (1, len(data[0]))
    else:
        shape = data.shape if isinstance(data, np.ndarray) else ()
    if len(shape) != 2 or not 0 < shape[0] < _MIN_ACROSS <= shape[1] // shape[0]:
        return
    question = (
        f"the data has shape {shape}, and rows are times; if it was meant to be turned, "
        "transpose it (data.T)"
    )
    if shape[0] == 1:
        raise DataError(question)
    _warn(question)


def _question_text(given: Opened) -> None:
    """Columns of text are left out, which is a surprise if the text is numbers."""
    data, _, time, by = given
    if not (isinstance(data, pl.DataFrame) or is_pandas(data, "DataFrame")):
        return
    others = {time, *(() if by is None else as_names("by", by))}
    columns = [(name, column) for name, column in named_columns(data) or () if name not in others]
    spelled = [
        name
        for name, column in columns
        if _spells_numbers(column) and not (is_named_as_id(name) or is_named_as_time(name))
    ]
    if spelled and any(holds_numbers(column) for _, column in columns):
        _warn(
            f"left out {listed(spelled)}, whose numbers are text; convert them to watch them, "
            "or name the others in columns"
        )


def _spells_numbers(column: Any) -> bool:
    is_text = (
        column.dtype == pl.String
        if isinstance(column, pl.Series)
        else column.dtype.kind == "O" and column.dtype.name != "category"
    )
    if not is_text or holds_numbers(column):
        return False
    text = pl.Series([cell for cell in column.head(100) if isinstance(cell, str)], dtype=pl.String)
    return text.n_unique() > 1 and numbers.holds_numbers(text)


def _warn(message: str) -> None:
    """Blame the first line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals["__name__"].startswith("shiftpoint."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
