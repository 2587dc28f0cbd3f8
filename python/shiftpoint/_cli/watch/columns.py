"""The roles and spellings of columns: chosen from the first rows, and kept for all the rest."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._cli.watch.clock import Clock
from shiftpoint._cli.watch.typed import as_numbers, as_text
from shiftpoint._core.errors import DataError
from shiftpoint._core.options import listed
from shiftpoint._reading import Hints
from shiftpoint._reading.cells import PADDING, Cells, find_name, present
from shiftpoint._reading.parsing.numbers import NumberParser, choose_number_parser, holds_numbers
from shiftpoint._reading.roles.gaps import rows_of, sentinels_to_come
from shiftpoint._reading.roles.stacking import find_stack
from shiftpoint._reading.roles.table import with_reasons
from shiftpoint._reading.roles.values import reasons_to_leave_out, usual_mark, why_no_numbers


class Request(NamedTuple):
    """What the user says about the columns."""

    values: Sequence[str] | None
    time: str | bool
    """A name; True to look for one, and False to do without."""
    keys: Sequence[str]


class Columns(NamedTuple):
    """What is watched, and how it is read. Keys are always text."""

    values: dict[str, NumberParser]
    clock: Clock | None
    keys: list[str]
    has_padded_keys: bool
    sentinels: dict[str, list[float]]
    """For each value, the numbers that stand for gaps."""

    @classmethod
    def choose(cls, sample: Cells, request: Request, hints: Hints) -> "Columns":
        """From the first rows. It tells the user what it chose."""
        frame = sample.frame
        keys = [find_name(key, frame.columns) for key in request.keys]
        named = [find_name(name, frame.columns) for name in request.values or ()]
        sample = sample._replace(decimal_mark=hints.decimal_mark or usual_mark(sample))
        clock = Clock.choose(sample, request.time, keys, named, hints)
        times = clock.sources if clock else []
        free = [name for name in frame.columns if name not in (*keys, *times)]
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
        timed = "no time column" if clock is None else f"time from {listed(times)}"
        hints.note(f"{timed}; watching {listed(values)}")
        if left_out:
            hints.note(f"left out {with_reasons(left_out)}")
        padded = any(as_text(frame[key]).str.contains(r"^\s|\s$").any() for key in keys)
        for name in named:
            if frame[name].dtype == pl.String:
                values[name].parse(frame[name], hints.note)  # It says which scale it uses.
        typed = [as_numbers(frame[name], parser) for name, parser in values.items()]
        sentinels = {
            column.name: sentinels_to_come(column)
            if hints.sentinels is None
            else [*hints.sentinels]
            for column in typed
        }
        rows = sample.with_columns(*typed, *([clock.parse(frame)] if clock else [])).frame
        time = clock.name if clock else None
        rows = rows.drop(name for name in times if name != time)
        if stack := find_stack(rows, time, keys, named):
            hints.note(stack._replace(is_sure=False).advice(rows, keys))
        return cls(values, clock, keys, padded, sentinels)

    @property
    def names(self) -> list[str]:
        """All that are read."""
        return [*self.values, *(self.clock.sources if self.clock else ()), *self.keys]

    def parse(
        self, cells: Cells, report: Callable[[str], object], report_gaps: bool
    ) -> tuple[pl.DataFrame, pl.Series]:
        """A typed table, with null for what is malformed, and the line of each row."""
        nothing = pl.Series().clear(len(cells.frame))
        raw = pl.DataFrame(
            {name: cells.frame.get_column(name, default=nothing) for name in self.names}
        )
        typed = [as_numbers(raw[name], parser) for name, parser in self.values.items()]
        codes = {
            column.name: rows_of(column, self.sentinels.get(column.name, ())) for column in typed
        }
        typed = [
            column.clone().scatter(rows, None) if len(rows := codes[column.name]) else column
            for column in typed
        ]
        typed += [self.clock.parse(raw)] if self.clock else []
        keys = [as_text(raw[key]) for key in self.keys]
        keys = [key.str.strip_chars(PADDING) for key in keys] if self.has_padded_keys else keys
        table = pl.DataFrame([*typed, *keys])
        for column in filter(pl.Series.has_nulls, typed):
            rows = column.is_null().arg_true()
            coded = {*codes.get(column.name, ())}
            kind = "a number" if column.name in self.values else "a time"
            for row, text in zip(rows, self._said(raw[rows], column.name), strict=True):
                if row in coded:
                    problem = f"is {text}, a gap (if it is a value: --sentinels none)"
                else:
                    problem = "is missing" if text is None else f"is {text!r:.40}, not {kind}"
                if report_gaps or not (text is None or row in coded):
                    report(f"{cells.place(row, column.name)} {problem}; passed over")
        return table, cells.lines

    def _said(self, raw: pl.DataFrame, name: str) -> pl.Series:
        """The text behind a typed column, with null for gaps."""
        names = self.clock.sources if self.clock and name == self.clock.name else [name]
        first, *others = (present(as_text(raw[source])) for source in names)
        for other in others:
            first += " " + other
        return first

    def to_json(self) -> dict[str, Any]:
        """Part of the checkpoint's format."""
        values = {name: parser._asdict() for name, parser in self.values.items()}
        return self._asdict() | {"values": values, "clock": self.clock and self.clock.to_json()}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Columns":
        """The inverse of `to_json`."""
        values = {name: NumberParser(**parser) for name, parser in saved["values"].items()}
        clock = saved["clock"] and Clock.from_json(saved["clock"])
        return cls(
            values, clock, saved["keys"], saved["has_padded_keys"], saved.get("sentinels", {})
        )


def _reasons_to_leave_out(sample: Cells, free: list[str], keys: list[str]) -> dict[str, str]:
    """A column that is seldom filled would make a gap of most rows."""
    frame = sample.frame
    sparse = {name: "mostly empty" for name in free if 2 * frame[name].null_count() > len(frame)}
    return sparse | reasons_to_leave_out(sample, free, keys)
