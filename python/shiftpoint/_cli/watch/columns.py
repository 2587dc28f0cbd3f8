"""The roles and spellings of columns: chosen from the first rows, and kept for all the rest."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._core.options import listed
from shiftpoint._reading import Hints
from shiftpoint._reading.cells import PADDING, Cells, find_name, present
from shiftpoint._reading.names import is_named_as_time
from shiftpoint._reading.parsing.epochs import EPOCHS, from_numbers
from shiftpoint._reading.parsing.numbers import NumberParser, choose_number_parser, holds_numbers
from shiftpoint._reading.parsing.times import (
    TimeParser,
    choose_time_parser,
    holds_times,
)
from shiftpoint._reading.roles.table import with_reasons
from shiftpoint._reading.roles.timeline import find_time
from shiftpoint._reading.roles.values import FLAGS, reasons_to_leave_out, usual_mark, why_no_numbers


class Request(NamedTuple):
    """What the user says about the columns."""

    values: Sequence[str] | None
    time: str | bool
    """A name; True to look for one, and False to do without."""
    keys: Sequence[str]


class Clock(NamedTuple):
    """The column of times."""

    name: str
    parser: TimeParser | None
    """None for numbers."""
    epoch: str | None = None
    is_long: bool = False
    """Whether they are whole numbers that a float would round."""
    decimal_mark: str = "."

    @classmethod
    def choose(cls, column: pl.Series, hints: Hints, mark: str) -> "Clock":
        """From a sample."""
        epoch = hints.time_format if hints.time_format in EPOCHS else None
        if epoch is None and (hints.time_format or holds_times(column.cast(str))):
            return cls(column.name, choose_time_parser(column.cast(str), hints))
        if not holds_numbers(column.cast(str)):
            raise DataError(
                f"the times in {column.name!r} have no known spelling; "
                "add --time-format or --no-time"
            )
        is_long = bool((_numbers(column, NumberParser(mark)).abs() > 1e15).any())
        return cls(column.name, None, epoch, is_long, mark)

    def parse(self, column: pl.Series) -> pl.Series:
        """Null for whatever is no time."""
        if self.parser is not None:
            return self.parser.parse(_text(column))
        if self.is_long:
            counts = _text(column).str.strip_chars(PADDING).cast(pl.Int64, strict=False)
        else:
            counts = _numbers(column, NumberParser(self.decimal_mark))
        if self.epoch is None:
            return counts
        times = from_numbers(counts, self.epoch)
        return times.cast(pl.Datetime("us")) if times.dtype == pl.Date else times


class Columns(NamedTuple):
    """What is watched, and how it is read. Keys are always text."""

    values: dict[str, NumberParser]
    clock: Clock | None
    keys: list[str]
    has_padded_keys: bool

    @classmethod
    def choose(cls, sample: Cells, request: Request, hints: Hints) -> "Columns":
        """From the first rows. It tells the user what it chose."""
        frame = sample.frame
        keys = [find_name(key, frame.columns) for key in request.keys]
        named = [find_name(name, frame.columns) for name in request.values or ()]
        sample = sample._replace(decimal_mark=hints.decimal_mark or usual_mark(sample))
        time = _time_of(sample, request.time, keys, named, hints)
        free = [name for name in frame.columns if name not in (*keys, time)]
        left_out = {} if named else _reasons_to_leave_out(sample, free, keys)
        named = named or [name for name in free if name not in left_out]
        if not named:
            raise DataError("found no column of numbers to watch; name one with --columns")
        for name in named:
            if name not in free or why_no_numbers(frame[name]) not in (None, "empty"):
                raise DataError(f"column {name!r} is no value; name only numbers in --columns")
        mark = sample.decimal_mark or "."
        values = {
            name: choose_number_parser(frame[name], hints, sample.decimal_mark)
            if frame[name].dtype == pl.String and holds_numbers(frame[name])
            else NumberParser(mark)
            for name in named
        }
        timed = "no time column" if time is None else f"time from {time!r}"
        hints.note(f"{timed}; watching {listed(values)}")
        if left_out:
            hints.note(f"left out {with_reasons(left_out)}")
        padded = any(_text(frame[key]).str.contains(r"^\s|\s$").any() for key in keys)
        return cls(values, Clock.choose(frame[time], hints, mark) if time else None, keys, padded)

    @property
    def names(self) -> list[str]:
        """All that are read."""
        return [*self.values, *([self.clock.name] if self.clock else ()), *self.keys]

    def parse(
        self, cells: Cells, report: Callable[[str], object], report_gaps: bool
    ) -> tuple[pl.DataFrame, pl.Series]:
        """A typed table, with null for what is malformed, and the line of each row."""
        nothing = pl.Series().clear(len(cells.frame))
        raw = pl.DataFrame(
            {name: cells.frame.get_column(name, default=nothing) for name in self.names}
        )
        typed = [_numbers(raw[name], parser) for name, parser in self.values.items()]
        typed += [self.clock.parse(raw[self.clock.name])] if self.clock else []
        keys = [_text(raw[key]) for key in self.keys]
        keys = [key.str.strip_chars(PADDING) for key in keys] if self.has_padded_keys else keys
        table = pl.DataFrame([*typed, *keys])
        for column in filter(pl.Series.has_nulls, typed):
            rows = column.is_null().arg_true()
            said = present(_text(raw[column.name].gather(rows)))
            kind = "a number" if column.name in self.values else "a time"
            for row, text in zip(rows, said, strict=True):
                if text is not None or report_gaps:
                    problem = "is missing" if text is None else f"is {text!r:.40}, not {kind}"
                    report(f"{cells.place(row, column.name)} {problem}; passed over")
        return table, cells.lines

    def to_json(self) -> dict[str, Any]:
        """Part of the checkpoint's format."""
        values = {name: parser._asdict() for name, parser in self.values.items()}
        clock = None
        if self.clock is not None:
            parser = self.clock.parser
            clock = self.clock._asdict() | {"parser": parser and parser._asdict()}
        return self._asdict() | {"values": values, "clock": clock}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Columns":
        """The inverse of `to_json`."""
        values = {name: NumberParser(**parser) for name, parser in saved["values"].items()}
        if clock := saved["clock"]:
            clock = Clock(**clock | {"parser": clock["parser"] and TimeParser(**clock["parser"])})
        return cls(values, clock, saved["keys"], saved["has_padded_keys"])


def _reasons_to_leave_out(sample: Cells, free: list[str], keys: list[str]) -> dict[str, str]:
    """A column that is seldom filled would make a gap of most rows."""
    frame = sample.frame
    sparse = {name: "mostly empty" for name in free if 2 * frame[name].null_count() > len(frame)}
    return sparse | reasons_to_leave_out(sample, free, keys)


def _time_of(
    sample: Cells, asked: str | bool, keys: list[str], named: list[str], hints: Hints
) -> str | None:
    if isinstance(asked, str):
        return find_name(asked, sample.frame.columns)
    if not asked:
        return None
    # The first rows of many keys may all have one time, or already hold a late one.
    free = (column for column in sample.frame if column.name not in (*keys, *named))
    likely = (
        column.name
        for column in free
        if is_named_as_time(column.name)
        and (column.n_unique() == 1 or column.name.lower() in ("ts", "time"))
    )
    return find_time(sample, keys, named, hints) or next(likely, None)


def _text(column: pl.Series) -> pl.Series:
    """Null for what has no text, such as a JSON array."""
    if column.dtype.is_nested():
        return pl.Series(column.name, dtype=pl.String).clear(len(column))
    return column.cast(str)


def _numbers(column: pl.Series, parser: NumberParser) -> pl.Series:
    """Null for whatever is no finite number."""
    if column.dtype.is_numeric() or column.dtype == pl.Boolean:
        numbers = column.cast(pl.Float64)
    else:
        text = _text(column)
        numbers = parser.parse(text)
        if numbers.has_nulls():
            flags = text.str.to_lowercase().replace_strict(
                FLAGS, default=None, return_dtype=pl.Float64
            )
            numbers = numbers.zip_with(numbers.is_not_null(), flags)
    infinite = ~numbers.is_finite()
    return numbers.scatter(infinite.arg_true(), None) if infinite.any() else numbers
