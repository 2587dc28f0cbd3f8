"""How a table's times are written, in one column or in several."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import PADDING, Cells, as_text, spread, unused_name
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.parsing.epochs import EPOCHS, UNIX, from_numbers, notation_of
from shiftpoint._reading.parsing.numbers import SECONDS, NumberParser, choose_number_parser
from shiftpoint._reading.parsing.times import TimeParser, choose_time_parser, holds_times
from shiftpoint._reading.roles.kinds import holds_clocks, why_no_numbers
from shiftpoint._reading.roles.parts import from_parts, halves_in, with_halves, with_hours
from shiftpoint._reading.roles.timeline import calendar_parts, clock_after, find_time

_PAST_A_DAY = r"^\s*(?:2[5-9]|[3-9]\d):\d\d:"


class Clock(NamedTuple):
    """The column of times, and any that are joined to it."""

    name: str
    parser: TimeParser | NumberParser | None
    """None if the column stays as it is: it has a type, or its times are only labels."""
    parts: dict[str, str]
    """The columns of hour and so on. If they begin with a year, `name` is a new column."""
    halves: dict[str, str]
    """Each column of AM and PM, and the one that it belongs to."""
    epoch: str | None = None
    """How numbers stand for times, as `from_numbers` takes it."""
    is_long: bool = False
    """Whether they are whole numbers that a float would round."""

    @classmethod
    def choose(
        cls, cells: Cells, name: str | None, keys: Sequence[str], taken: Sequence[str], hints: Hints
    ) -> "Clock | None":
        """That of the named column, or else of any times among those that are not `taken`."""
        halves = halves_in(cells.frame, taken)
        cells = cells._replace(frame=with_halves(cells.frame, halves))
        free = [column for column in cells.frame if column.name not in {*taken, *halves}]
        # A script that names its Unix times, or follows a stream, gets them back as they are.
        keeps_unix = name is not None or cells.is_partial
        if (name := name or cells.time) is None:
            name = find_time(cells, free, keys, hints)
            if parts := calendar_parts(cells, free, name, hints):
                whole = "time" if {"hour", "clock", "digits"} & set(parts) else "date"
                return cls(unused_name(whole, cells.frame.columns), None, parts, halves)
        if name is None:
            return None
        column = cells.frame[name]
        clock = cls(name, _parser_of(column, hints, cells.decimal_mark), {}, halves)
        if isinstance(clock.parser, NumberParser):
            whole_numbers = spread(column).cast(pl.Int64, strict=False).cast(pl.Float64)
            clock = clock._replace(is_long=(whole_numbers.abs() > 1e15).any())
            clock = clock._replace(epoch=_epoch_of(clock._parse(column), hints, keeps_unix))
        is_dates = clock._parse(spread(column)).dtype == pl.Date
        return clock._replace(parts=clock_after(cells, column, free)) if is_dates else clock

    @property
    def joined(self) -> dict[str, str]:
        """Each column that is only a part of another."""
        return dict.fromkeys(self.parts.values(), self.name) | self.halves

    @property
    def sources(self) -> list[str]:
        """The columns that spell a time."""
        own = [*([] if "year" in self.parts else [self.name]), *self.parts.values()]
        return own + [half for half, name in self.halves.items() if name in own]

    def parse(self, frame: pl.DataFrame) -> pl.Series:
        """Null for whatever is no time."""
        own = {half: name for half, name in self.halves.items() if half in self.sources}
        frame = with_halves(frame, own)
        if "year" in self.parts:
            return from_parts(frame, self.parts).alias(self.name)
        return with_hours(self._parse(frame[self.name]), frame, self.parts).alias(self.name)

    def _parse(self, column: pl.Series) -> pl.Series:
        if self.is_long and column.dtype == pl.String:
            column = column.str.strip_chars(PADDING).cast(pl.Int64, strict=False)
        elif isinstance(self.parser, TimeParser):
            column = self.parser.parse(as_text(column))
        elif self.parser is not None:
            column = self.parser.parse(column)
        if column.dtype.is_float() and (infinite := ~column.is_finite()).any():
            column = column.clone().scatter(infinite.arg_true(), None)
        return column if self.epoch is None else from_numbers(column, self.epoch)


def _parser_of(
    column: pl.Series, hints: Hints, mark: str | None
) -> TimeParser | NumberParser | None:
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Boolean, pl.Null):
        raise DataError(f"column {column.name!r} holds no times; choose another with --time")
    if column.dtype.is_temporal():
        hints.refuse("one whose times have a type", "time_format")
        return None
    if hints.time_format not in (None, *EPOCHS):
        return choose_time_parser(column, hints)
    is_text = column.dtype == pl.String
    if hints.time_format is None and is_text and holds_times(column):
        is_stopwatch = holds_clocks(column) and column.str.contains(_PAST_A_DAY).any()
        return SECONDS if is_stopwatch else choose_time_parser(column, hints)
    if not is_text or why_no_numbers(column) is None:
        return choose_number_parser(column, hints, mark)
    if hints.time_format:
        raise OptionError(f"--time-format {hints.time_format} needs numbers in {column.name!r}")
    return None


def _epoch_of(numbers: pl.Series, hints: Hints, keeps_unix: bool) -> str | None:
    """How to read numbers as times, if at all. It tells the user."""
    if hints.time_format is not None:
        return hints.time_format
    name, notation = numbers.name, notation_of(numbers)
    if notation == "excel":
        hints.note(f"took the numbers in {name!r} for a spreadsheet's dates")
    elif notation in UNIX and (keeps_unix or hints.keeps_counts):
        hints.note(f"the times are numbers; to see them as dates: --time-format {notation}")
        return None
    elif notation in UNIX:
        hints.note(f"took {name!r} for {notation} time (to keep the numbers: --time {name!r})")
    return None if hints.keeps_counts and notation != "excel" else notation
