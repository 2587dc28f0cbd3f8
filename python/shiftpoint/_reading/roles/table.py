"""From cells to a table with a time, keys and values."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import PADDING, Cells, find_name
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.roles import gaps, timeline, values
from shiftpoint._reading.roles.ordering import in_time_order
from shiftpoint._reading.roles.stacking import find_stack
from shiftpoint._reading.roles.turning import turned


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
    missing: str | None = None,
    ordered: bool = True,
) -> Table:
    """Give the columns their types and roles, and put the rows in time order.

    Args:
        cells: From `read_cells`.
        hints: What the user says about the file.
        time: The time column's name; True to look for one, and False to do without.
        keys: The columns that name things, such as hosts. Times need only rise within each key.
        columns: The columns to watch; if not given, all that hold a signal, which may be none.
        missing: By default a gap becomes null, and a stray word is an error. With "skip" both
            become null, and with "raise" both are errors.
        ordered: If False, the rows are no series: they keep the file's order and form.
    """
    if cells.frame.is_empty():
        raise DataError("the file has no rows of data")
    cells = cells.with_columns(*(column.cast(str) for column in cells.frame if _is_coded(column)))
    if ordered and (time is True or (time and time not in cells.frame)):
        cells = turned(cells, hints, keys, columns or ())
    names = cells.frame.columns
    named = [find_name(column, names) for column in columns or ()]
    asked = find_name(time, names) if isinstance(time, str) else time
    keys = [find_name(key, names) for key in keys or (cells.keys if ordered else ())]
    roles = [*keys, *named, asked]
    if len(set(roles)) < len(roles):
        twice = next(name for name in roles if roles.count(name) > 1)
        raise OptionError(f"column {twice!r} is named twice; give each column one role")

    cells = cells.with_columns(*(_as_key(cells.frame[key]) for key in keys))
    cells = cells._replace(decimal_mark=values.usual_mark(cells))
    cells, time_name, left_out = timeline.with_time(cells, asked, keys, named, hints, missing)
    parts = list(left_out)
    if columns is None:
        used = {*keys, time_name, *parts}
        free = [name for name in names if name not in used]
        left_out |= values.reasons_to_leave_out(cells, free, keys, time_name)
        named = [name for name in free if name not in left_out]
    cells = cells.with_columns(
        *(values.read_numbers(cells, name, hints, missing) for name in named)
    )
    cells = cells.with_columns(
        *(gaps.without_sentinels(cells, name, hints, missing) for name in named)
    )
    if columns is None and missing is None:
        left_out |= dict.fromkeys(gaps.mostly_empty(cells.frame, named), "mostly empty")
        named = [name for name in named if name not in left_out]

    if ordered and named and (stack := find_stack(cells.frame.drop(parts), time_name, keys, named)):
        advice = stack.advice(cells.frame, keys)
        if stack.is_sure and time is not False and not hints.sort:
            raise DataError(
                f"{advice}; to take all as one, add --sort or --no-time"
                if time_name
                else f"{advice}; to take all as one, add --no-time"
            )
        hints.note(advice)
    if time_name is not None:
        cells = in_time_order(cells, time_name, keys, hints) if ordered else cells
        if (untimed := cells.frame[time_name].is_null()).any():
            cells = cells.with_columns(
                *cells.frame.select(pl.when(~untimed).then(name) for name in named)
            )
    gaps.check_gaps(cells, named, hints, missing)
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


def with_reasons(left_out: dict[str, str], most: int = 12) -> str:
    """The columns that were left out, for a message."""
    shown = [f"{name!r} ({reason})" for name, reason in left_out.items()]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if shown[most:] else "")
