"""Guessing which columns hold a table's time."""

from collections.abc import Sequence

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells, mostly
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import is_named_as_time, is_surely_time
from shiftpoint._reading.parsing.numbers import choose_number_parser
from shiftpoint._reading.parsing.times import CLOCK, choose_time_parser
from shiftpoint._reading.roles import kinds
from shiftpoint._reading.roles.ordering import passes_midnight, runs_one_way, steps_of
from shiftpoint._reading.roles.parts import find_parts, named_parts


def find_time(cells: Cells, free: list[pl.Series], keys: Sequence[str], hints: Hints) -> str | None:
    """The column of times among those that are free: dates if there are any, or else numbers."""

    def moving(columns: list[pl.Series]) -> list[pl.Series]:
        return [column for column in columns if len(column) == 1 or not kinds.is_constant(column)]

    by = cells.frame.select(keys)
    if dates := moving(dated := list(filter(kinds.holds_dates, free))):
        # A date of birth is a date too, so one that is in order comes first.
        in_order = [column for column in dates if dates[1:] and _seems_in_order(column, by, hints)]
        # The first may only name the quarter or the window that another's times lie in.
        counts = {column.name: column.head(1000).n_unique() for column in in_order or dates[:1]}
        return next(name for name in counts if 2 * counts[name] > max(counts.values()))
    numeric = free if cells.frame.width - len(keys) > 1 else []
    if ticking := moving(counted := list(filter(kinds.counts_time, numeric))):
        return ticking[0].name
    clocks = list(filter(kinds.holds_clocks, free))
    if (dated or counted) and (clocks or named_parts(free[:-1], "date")):
        return (dated or counted)[0].name
    for column in clocks:
        if _seems_in_order(column, by, hints):
            return column.name
    for at, column in enumerate(numeric):
        is_first_unnamed = at == 0 and not cells.has_header
        if is_surely_time(column.name) and moving([column]):
            return column.name
        if (is_named_as_time(column.name) or is_first_unnamed) and not kinds.why_no_numbers(column):
            parser = choose_number_parser(column, hints._replace(note=str), cells.decimal_mark)
            numbers = parser.parse(column).cast(pl.Float64)
            # Without a name to go by, only a steady rise tells a clock from a signal.
            is_steady = len(numbers) > 9 and (steps_of(numbers, by) > 0).all()
            if runs_one_way(numbers, by) and (is_steady or not is_first_unnamed):
                return column.name
    likely = filter(_may_move, free) if cells.is_partial else filter(_labels_times, numeric[:1])
    return next((column.name for column in likely), None)


def _may_move(column: pl.Series) -> bool:
    """The first rows of many keys may all have one time, or already hold a late one."""
    name = column.name
    return is_named_as_time(name) and (column.n_unique() == 1 or name.lower() in ("ts", "time"))


def _labels_times(column: pl.Series) -> bool:
    """Whether a column is named as times and tells the rows apart, though in no known spelling."""
    is_text = column.dtype == pl.String and not column.has_nulls() and is_named_as_time(column.name)
    return is_text and column.head(1000).is_unique().all() and mostly(CLOCK.search, column)


def _seems_in_order(column: pl.Series, by: pl.DataFrame, hints: Hints) -> bool:
    if column.dtype == pl.String:
        try:
            column = choose_time_parser(column, hints._replace(time_format=None)).parse(column)
        except DataError:
            return True  # If it is chosen, the user is asked.
    return runs_one_way(column, by) or passes_midnight(column, by)


def calendar_parts(
    cells: Cells, free: list[pl.Series], name: str | None, hints: Hints
) -> dict[str, str]:
    """The columns of year, month and so on, unless the column `name` holds whole dates."""
    found = [column for column in free if column.name == name]
    if hints.time_format or any(kinds.holds_dates(one) or kinds.counts_time(one) for one in found):
        return {}
    parts = find_parts(cells, free)
    has_clock = parts and "hour" not in parts and any(map(kinds.holds_clocks, found))
    return parts | {"clock": found[0].name} if has_clock else parts


def clock_after(cells: Cells, dates: pl.Series, free: list[pl.Series]) -> dict[str, str]:
    """The parts that give dates a time of day: a clock beside them, or hours and minutes."""
    at = cells.frame.get_column_index(dates.name)
    repeat = dates.n_unique() < len(dates)
    columns = cells.frame.get_columns()
    for column in [*columns[at + 1 : at + 2], *columns[max(at - 1, 0) : at] * repeat]:
        # One row a day needs no time of day, and what looks like one may be a lap time.
        is_clock = kinds.holds_clocks(column) and column.dtype != pl.Duration
        if is_clock and (repeat or is_named_as_time(column.name)):
            return {"clock": column.name}
    return named_parts(free, "date", cells.is_partial) if repeat else {}
