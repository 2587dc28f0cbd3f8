"""From cells to a table with a time, keys and values."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading import timeline, values
from shiftpoint._reading.cells import PADDING, Cells, find_name
from shiftpoint._reading.hints import Hints


class Table(NamedTuple):
    """A file's rows, oldest first, and what each column is for."""

    frame: pl.DataFrame
    """All columns. The time, keys and values are typed, and the others as the file has them."""
    time: str | None
    keys: list[str]
    values: list[str]
    """The columns of numbers to watch."""
    left_out: dict[str, str]
    """Why each other column was not chosen. Empty if the user chose."""
    lines: pl.Series
    """As `Cells.lines`."""


def as_table(
    cells: Cells,
    hints: Hints,
    *,
    time: str | bool = True,
    keys: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    skip: bool = False,
    ordered: bool = True,
) -> Table:
    """Give the columns their types and roles, and put the rows in time order.

    Args:
        cells: From `read_cells`.
        hints: What the user says about the file.
        time: The time column's name; True to look for one, and False to do without.
        keys: The columns that name things, such as hosts. Times need only rise within each key.
        columns: The columns to watch; if not given, all that hold a signal, which may be none.
        skip: Whether a gap or a stray word becomes null, and not an error.
        ordered: If False, the rows keep the file's order, whatever their times.
    """
    if cells.frame.is_empty():
        raise DataError("the file has no rows of data")
    names = cells.frame.columns
    keys = [find_name(key, names) for key in keys]
    named = [find_name(column, names) for column in columns or ()]
    time_name = find_name(time, names) if isinstance(time, str) else None
    roles = [*keys, *named, time_name]
    if twice := [name for name in roles if roles.count(name) > 1]:
        raise OptionError(f"column {twice[0]!r} is named twice; give each column one role")

    cells = cells.with_columns(*(column.cast(str) for column in cells.frame if _is_coded(column)))
    cells = cells.with_columns(*(_as_key(cells.frame[key]) for key in keys))
    cells = cells._replace(decimal_mark=values.usual_mark(cells))
    if time is True:
        time_name = timeline.find_time(cells, keys, named, hints)
    left_out = {}
    if time_name is not None:
        times, clock = timeline.with_clock(cells, time_name, hints, skip)
        cells = cells.with_columns(times)
        if ordered:
            cells = timeline.in_time_order(cells, time_name, keys, hints)
        left_out = {clock: f"joined to {time_name!r}"} if clock else {}
    elif hints.time_format or hints.date_order or hints.sort:
        raise OptionError("--time-format, --date-order and --sort need a time column; add --time")

    if columns is None:
        free = [name for name in names if name not in (*keys, time_name, *left_out)]
        left_out |= reasons_to_leave_out(cells.frame, free, keys)
        named = [name for name in free if name not in left_out]
    cells = cells.with_columns(*(values.read_numbers(cells, name, hints, skip) for name in named))
    if time_name is not None and (untimed := cells.frame[time_name].is_null()).any():
        cells = cells.with_columns(
            *cells.frame.select(pl.when(~untimed).then(name) for name in named)
        )
    values.check_gaps(cells, named, hints, skip)
    return Table(
        cells.frame, time_name, keys, named, left_out if columns is None else {}, cells.lines
    )


def _is_coded(column: pl.Series) -> bool:
    return column.dtype in (pl.Categorical, pl.Enum)


def _as_key(column: pl.Series) -> pl.Series:
    """Keys are text, or whole numbers if that loses nothing."""
    if column.dtype.is_nested() or column.dtype == pl.Binary:
        raise DataError(f"column {column.name!r} holds lists or bytes, which cannot be keys")
    if column.dtype == pl.String:
        column = column.str.strip_chars(PADDING)
    elif not column.dtype.is_float():
        return column
    whole = column.cast(pl.Int64, strict=False)
    if whole.null_count() == column.null_count() and whole.cast(column.dtype).equals(column):
        return whole
    return column.cast(str)


def reasons_to_leave_out(
    frame: pl.DataFrame, names: Sequence[str], keys: Sequence[str]
) -> dict[str, str]:
    """For each of these columns that holds no signal, what it holds."""
    by = frame.select(keys)
    reasons = {
        name: values.why_no_numbers(frame[name]) or values.why_no_signal(frame[name], by)
        for name in names
    }
    # In the only column, numbers that rise by one are a signal after all.
    spared = values.ROW_NUMBERS if len(names) == 1 else None
    return {name: reason for name, reason in reasons.items() if reason and reason != spared}


def with_reasons(left_out: dict[str, str], limit: int = 12) -> str:
    """The columns that were left out, for a message."""
    shown = [f"{name!r} ({reason})" for name, reason in left_out.items()]
    return ", ".join(shown[:limit]) + (f" and {len(shown) - limit} more" if shown[limit:] else "")
