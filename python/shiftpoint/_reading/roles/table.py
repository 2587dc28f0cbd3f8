"""From all the cells of a file to a table with a time, keys and values."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.roles import gaps
from shiftpoint._reading.roles.ordering import in_time_order
from shiftpoint._reading.roles.parts import with_every_year
from shiftpoint._reading.roles.schema import Request, Schema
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
    if not ordered:
        cells = cells._replace(keys=())
    elif time is True or (time and time not in cells.frame):
        cells = turned(cells, hints, keys, columns or ())
    schema = Schema.choose(cells, Request(columns, time, keys), hints)
    if schema.clock is None and (hints.time_format or hints.date_order or hints.sort):
        raise OptionError("--time-format, --date-order and --sort need a time column; add --time")
    cells = _typed(cells, schema, hints, missing)
    if columns is None and missing is None:
        schema = schema.without(gaps.mostly_empty(cells.frame, schema.values), "mostly empty")
    if ordered and schema.values and (stack := find_stack(cells, schema)):
        if stack.is_sure and time is not False and not hints.sort:
            cure = "--sort or --no-time" if schema.time else "--no-time"
            raise DataError(f"{stack.advice(cells.frame)}; to take all as one, add {cure}")
        hints.note(stack.advice(cells.frame))
    values = list(schema.values)
    if schema.time is not None:
        cells = in_time_order(cells, schema.time, schema.keys, hints) if ordered else cells
        if (untimed := cells.frame[schema.time].is_null()).any():
            blanked = cells.frame.select(pl.when(~untimed).then(name) for name in values)
            cells = cells.with_columns(*blanked)
    gaps.check_gaps(cells, values, hints, missing)
    return Table(cells.frame, schema.time, schema.keys, values, schema.left_out, cells.lines)


def _is_coded(column: pl.Series) -> bool:
    return column.dtype in (pl.Categorical, pl.Enum)


def _typed(cells: Cells, schema: Schema, hints: Hints, missing: str | None) -> Cells:
    if schema.clock and "year" in schema.clock.parts:
        cells = with_every_year(cells, schema.clock.parts["year"])
    typed = schema.read(cells, hints.note)
    if schema.time is not None:
        times = typed.frame[schema.time]
        _check_times(cells, schema, times, hints, missing)
        typed = typed.with_columns(_whole_if_exact(times) if times.dtype.is_float() else times)
    for name in schema.values:
        _check_numbers(cells, schema, typed.frame[name], hints, missing)
    return typed.with_columns(
        *(_as_key(typed.frame[key]) for key in schema.keys),
        *(gaps.without_sentinels(typed, name, hints, missing) for name in schema.values),
    )


def _whole_if_exact(times: pl.Series) -> pl.Series:
    is_exact = ((times == times.floor()) & (times.abs() < 2**53)).all()
    return times.cast(pl.Int64) if is_exact else times


def _as_key(column: pl.Series) -> pl.Series:
    """Keys are text, or whole numbers if that loses nothing."""
    if column.dtype != pl.String and not column.dtype.is_float():
        return column
    whole = column.cast(pl.Int64, strict=False)
    if whole.null_count() == column.null_count() and whole.cast(column.dtype).equals(column):
        return whole
    return column.cast(str)


def _check_times(
    cells: Cells, schema: Schema, times: pl.Series, hints: Hints, missing: str | None
) -> None:
    if times.dtype == pl.String:
        hints.note(
            f"the times in {times.name!r} have no known spelling, so they are only labels and "
            "rows keep the file's order (to read them: --time-format)"
        )
    if missing == "skip" or not times.has_nulls():
        return
    for row, text in zip(*schema.unread(cells, times), strict=True):
        if text is not None or missing == "raise":
            problem = f"is {text!r:.40}, which is not a time like the others"
            raise DataError(
                f"{cells.place(row, times.name)} {problem if text else 'has no time'}; mend it, "
                "or add --missing skip to pass over such rows, --time-format to say how times "
                "are written, or --no-time"
            )


def _check_numbers(
    cells: Cells, schema: Schema, numbers: pl.Series, hints: Hints, missing: str | None
) -> None:
    """A word among numbers is an error, or with `missing="skip"` a gap."""
    if numbers.null_count() == cells.frame[numbers.name].null_count():
        return
    rows, texts = schema.unread(cells, numbers)
    if (rows := rows.filter(texts.is_not_null())).is_empty():
        return
    found = f"{cells.place(rows[0], numbers.name)} is {texts.drop_nulls()[0]!r:.40}, not a number"
    found += f" (and so are {len(rows) - 1:,} more)" if len(rows) > 1 else ""
    if missing != "skip":
        is_top = cells.lines[rows[0]] == cells.lines.min()
        raise DataError(
            f"{found}; mend it, or add --missing skip to pass over such rows, or "
            + ("give --header-line if it is the header" if is_top else "choose other --columns")
        )
    hints.note(found)
