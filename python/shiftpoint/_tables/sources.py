"""What `detect` and `plot` take besides plain tables: files, and frames with times as an index."""

import contextlib
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._core.batches import is_pandas, named_columns
from shiftpoint._core.errors import DataError, OptionError, OptionTypeError
from shiftpoint._core.files import accessing, read_bytes
from shiftpoint._core.result import Source
from shiftpoint._reading import Hints, as_table
from shiftpoint._reading.cells import unused_name
from shiftpoint._reading.declared.columnar import scan_parquet
from shiftpoint._reading.roles.ordering import steps_of
from shiftpoint._tables.mixed import encoded, mixed_columns, read_mixed, with_reasons
from shiftpoint._tables.read import in_python, logging_hints, table_at
from shiftpoint._tables.selection import as_names, at_hand, column_of
from shiftpoint._tables.slips import question_shape, question_text, warn

Names = str | Sequence[str] | None
_OWN_FLAGS = ("columns", "time", "by", "missing")
_SAMPLE_ROWS = 10_000


class Opened(NamedTuple):
    """Data that `select` takes, and the roles of its columns."""

    data: Any
    columns: Names
    time: str | None
    by: Names

    @property
    def keys(self) -> list[str]:
        """The names in `by`."""
        return [] if self.by is None else as_names("by", self.by)


def opened(given: Opened, missing: str, is_streamed: bool) -> Opened:
    """Read a file, or find a pandas frame's times; and speak up about what looks like a slip."""
    if not isinstance(given.time, str | None):
        raise OptionTypeError(f"time must be the name of one column, not {given.time!r:.40}")
    if isinstance(given.data, str | os.PathLike):
        with in_python(_OWN_FLAGS):
            return (is_streamed and _as_query(given)) or _from_file(given, given.time, missing)
    question_shape(given.data)
    if given.columns is None:
        question_text(given.data, [given.time, *given.keys])
    timed = _with_index(given)
    if problem := timed is not given and _disorder(timed):
        warn(problem)
        return given
    return timed


def opened_mixed(
    given: Opened, missing: str | None, *, ordered: bool, counts: bool = False
) -> Opened:
    """`opened`, for a method that watches categories too. With `counts`, times stay numbers."""
    if not isinstance(given.time, str | None):
        raise OptionTypeError(f"time must be the name of one column, not {given.time!r:.40}")
    if not isinstance(given.data, str | os.PathLike):
        question_shape(given.data)
        timed = _with_index(given)
        if problem := ordered and timed is not given and _disorder(timed):
            warn(problem)
            return given
        return timed
    with in_python(_OWN_FLAGS):
        table = read_mixed(
            read_bytes(given.data),
            logging_hints(Hints(keeps_counts=counts)),
            time=given.time or True,
            keys=given.keys,
            columns=None if given.columns is None else as_names("columns", given.columns),
            missing=missing,
            ordered=ordered,
        )
    return Opened(table.frame, table.values, table.time, table.keys or None)


def with_codes(given: Opened, others: list[str]) -> tuple[Opened, set[str]]:
    """The table with codes for its categories, and their names. The `others` stay as they are."""
    table = at_hand(given.data)
    names = [name for name, _ in named_columns(table) or ()]
    if not names or not all(names):
        return given._replace(data=table), set()
    roles = [*([] if given.time is None else [given.time]), *given.keys, *others]
    chosen, left_out = mixed_columns(table, given.columns, roles)
    if left_out:
        warn(f"left out {with_reasons(left_out)}; name the columns to watch in columns")
    coded = [encoded(column) for column in chosen if column.name not in roles]
    kept = [column_of(table, name) for name in dict.fromkeys(roles)]
    frame = pl.DataFrame([*kept, *(pl.Series(one.name, one.values) for one in coded)])
    columns = None if given.columns is None else [column.name for column in chosen]
    categorical = {one.name for one in coded if one.categories is not None}
    return given._replace(data=frame, columns=columns), categorical


def reopened(
    data: Any, source: Source, columns: Names, time: str | None, is_mixed: bool = False
) -> Opened:
    """The data as `detect` saw it, with any other columns or time that a figure is to show."""
    given = Opened(data, source.columns if columns is None else columns, time, source.by)
    if is_mixed:
        found = opened_mixed(given, "skip", ordered=True)
        if time is None and found.time != source.time:
            found = opened_mixed(given._replace(time=source.time), "skip", ordered=True)
        return with_codes(found, [])[0]
    is_file = isinstance(data, str | os.PathLike)
    with in_python(_OWN_FLAGS) if is_file else contextlib.nullcontext():
        if time is None and source.time is not None:
            # A time that was found and not named may be no column: an index, or several joined.
            with contextlib.suppress(DataError, OptionError):
                found = _from_file(given, None, "skip") if is_file else _with_index(given)
                if found.time == source.time:
                    return found
            given = given._replace(time=source.time)
        return _from_file(given, given.time or False, "skip") if is_file else given


def _from_file(given: Opened, time: str | bool | None, missing: str) -> Opened:
    table = table_at(given.data, Hints(), given.columns, time, given.by, missing)
    return Opened(table.frame, table.values, table.time, table.keys or None)


def _as_query(given: Opened) -> Opened | None:
    """A scan of a Parquet file, if its first rows show that reading would change nothing."""
    with accessing(given.data, "read") as path:
        if (scanned := scan_parquet(path, _SAMPLE_ROWS)) is None:
            return None
    query, head = scanned
    columns = None if given.columns is None else as_names("columns", given.columns)
    try:
        table = as_table(
            head, Hints(), time=given.time or True, keys=given.keys, columns=columns, missing="skip"
        )
    except DataError:
        return None
    kept = head.frame.to_dict()
    typed = [table.frame[name] for name in (*table.values, table.time) if name is not None]
    if not table.values or not all(
        one.name in kept and one.equals(kept[one.name]) for one in typed
    ):
        return None
    if given.time is None and table.time is not None:
        steps = pl.selectors.by_name(table.time).to_physical().cast(pl.Float64).diff()
        goes_back = (steps.over(table.keys) if table.keys else steps) < 0
        if query.select(goes_back.any()).collect(engine="streaming").item():
            return None
    return Opened(query, table.values, table.time, table.keys or None)


def _with_index(given: Opened) -> Opened:
    """Give a pandas index of times a name, and make it the time."""
    data = given.data
    if given.time is not None or not (is_pandas(data, "DataFrame") or is_pandas(data, "Series")):
        return given
    names = list(data.index.names)
    levels = getattr(data.index, "levels", [data.index])
    kinds = ("DatetimeIndex", "PeriodIndex")
    timed = [at for at, level in enumerate(levels) if any(is_pandas(level, kind) for kind in kinds)]
    if len(timed) != 1 or {"time", own := names.pop(timed[0])} & set(given.keys):
        return given
    taken = [*(name for name, _ in named_columns(data) or ()), *names]
    time = unused_name(own if own and isinstance(own, str) else "time", taken)
    names.insert(timed[0], time)
    named = data.copy(deep=False)
    named.index = data.index.set_names(names)
    return given._replace(data=named, time=time)


def _disorder(timed: Opened) -> str | None:
    """Why an index cannot be the time. To sort it would change what `index` counts."""
    times = column_of(timed.data, str(timed.time))
    outcome = "so its times are not used, and the rows are searched in the order given"
    if times.has_nulls():
        return f"the index has gaps, {outcome}; drop the rows that have no time"
    keys = pl.DataFrame([column_of(timed.data, key) for key in timed.keys])
    if times.is_sorted() or (back := (steps_of(times, keys) < 0).arg_true()).is_empty():
        return None
    return (
        f"the index is out of order, going back to {times[back[0]]} at row {back[0]}, {outcome}; "
        "call sort_index() first, or tell several series apart with by"
    )
