"""From all the cells of a file to a table with a time, keys and values."""

import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.roles.ordering import in_time_order
from shiftpoint._reading.roles.parts import with_every_year
from shiftpoint._reading.roles.schema import Request, Schema
from shiftpoint._reading.roles.sentinels import rows_of, sentinels_of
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
    coded = (column for column in cells.frame if column.dtype in (pl.Categorical, pl.Enum))
    cells = cells.with_columns(*(column.cast(str) for column in coded))
    if not ordered:
        cells = cells._replace(keys=())
    elif time is True or (time and time not in cells.frame):
        cells = turned(cells, hints, keys, columns or ())
    schema = Schema.choose(cells, Request(columns, time, keys), hints)
    if schema.clock is None and (hints.time_format or hints.date_order or hints.sort):
        raise OptionError("--time-format, --date-order and --sort need a time column; add --time")
    cells = _typed(cells, schema, hints, missing)
    if columns is None and missing is None:
        schema = schema.without_sparse(cells.frame)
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
    _check_gaps(cells, values, hints, missing)
    return Table(cells.frame, schema.time, schema.keys, values, schema.left_out, cells.lines)


def _typed(cells: Cells, schema: Schema, hints: Hints, missing: str | None) -> Cells:
    if schema.clock and "year" in schema.clock.parts:
        cells = with_every_year(cells, schema.clock.parts["year"])
    typed = schema.read(cells, hints.note)
    for name in filter(None, [schema.time, *schema.values]):
        if typed.frame[name].has_nulls():
            _check_words(cells, schema, typed.frame[name], hints, missing)
    return typed.with_columns(
        *([_whole_if_exact(typed.frame[schema.time], True)] if schema.time else []),
        *(_whole_if_exact(typed.frame[key], False) for key in schema.keys),
        *(_without_sentinels(typed, name, hints, missing) for name in schema.values),
    )


def _whole_if_exact(column: pl.Series, is_time: bool) -> pl.Series:
    """Times and keys are whole numbers if that loses nothing. Other keys are text."""
    if not column.dtype.is_float() and (is_time or column.dtype != pl.String):
        return column
    whole = column.cast(pl.Int64, strict=False)
    if whole.null_count() == column.null_count() and whole.cast(column.dtype).equals(column):
        return whole
    return column if is_time else column.cast(str)


def _refusal(fault: str, cure: str) -> DataError:
    return DataError(f"{fault}; mend it, or add --missing skip to pass over such rows, or {cure}")


def _check_words(
    cells: Cells, schema: Schema, column: pl.Series, hints: Hints, missing: str | None
) -> None:
    """A word among numbers or times is an error, or with `missing="skip"` a gap."""
    rows, texts = schema.unread(cells, column)
    is_time, words = column.name == schema.time, texts.is_not_null().arg_true()
    cure = "give --time-format or --no-time" if is_time else "choose other --columns"
    if len(words):
        row, more = rows[words[0]], f" (and so are {len(words) - 1:,} more)" * (len(words) > 1)
        kind = "which is not a time like the others" if is_time else "not a number"
        fault = f"{cells.place(row, column.name)} is {texts[words[0]]!r:.40}, {kind}{more}"
        if missing != "skip":
            raise _refusal(
                fault, cure if row or is_time else "give --header-line if it is the header"
            )
        hints.note(fault)
    elif is_time and missing == "raise":
        raise _refusal(f"{cells.place(rows[0], column.name)} has no time", cure)


def _without_sentinels(cells: Cells, name: str, hints: Hints, missing: str | None) -> pl.Series:
    numbers = cells.frame[name]
    codes = sentinels_of(numbers) if hints.sentinels is None else hints.sentinels
    if not codes or numbers.dtype == pl.Boolean or (rows := rows_of(numbers, codes)).is_empty():
        return numbers
    cure = "" if hints.sentinels else " (if it is a value: --sentinels none)"
    if missing == "raise":
        fault = f"{cells.place(rows[0], name)} is {numbers[rows[0]]:.10g}, which stands for a gap"
        raise _refusal(fault + cure, "choose other --columns")
    shown = " and ".join(f"{code:.10g}" for code in codes)
    hints.note(f"took {shown} in {name!r} for a gap, {len(rows):,} time(s){cure}")
    return numbers.clone().scatter(rows, None)


def _check_gaps(cells: Cells, names: list[str], hints: Hints, missing: str | None) -> None:
    floats = (cells.frame[name].cast(pl.Float64) for name in names)
    gapped = (one for one in floats if one.has_nulls() or not math.isfinite(one.sum()))
    gaps = pl.DataFrame([~one.is_finite().fill_null(False) for one in gapped])
    if not gaps.width or (rows := gaps.fold(operator.or_).arg_true()).is_empty():
        return
    name = next(column.name for column in gaps if column[rows[0]])
    place, value = cells.place(rows[0], name), cells.frame[name][rows[0]]
    if len(rows) == len(cells.frame):
        raise DataError(f"every row has a gap, from {place}; choose fuller --columns")
    if missing == "raise":
        raise _refusal(
            f"{place} is {'missing' if value is None else value}", "choose other --columns"
        )
    hints.note(f"skipped {len(rows):,} row(s) with gaps, from {place}; index still counts them")
