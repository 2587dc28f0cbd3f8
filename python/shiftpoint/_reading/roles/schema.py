"""The role and the spelling of each column: chosen once, for a whole file and a stream alike."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import PADDING, Cells, as_text, find_name, present
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.parsing.doubts import narrowed
from shiftpoint._reading.parsing.numbers import NumberParser
from shiftpoint._reading.roles.clock import Clock
from shiftpoint._reading.roles.values import parser_of, reasons_to_leave_out, usual_mark


class Request(NamedTuple):
    """What the user says about the columns."""

    values: Sequence[str] | None = None
    """If not given, all that hold a signal, which may be none."""
    time: str | bool = True
    """A name; True to look for one, and False to do without."""
    keys: Sequence[str] = ()


class Schema(NamedTuple):
    """What a table's columns are for, and how to read them."""

    clock: Clock | None
    keys: list[str]
    values: dict[str, NumberParser]
    left_out: dict[str, str]
    """Why each other column was not chosen. Empty if the user chose."""

    @classmethod
    def choose(cls, cells: Cells, request: Request, hints: Hints) -> "Schema":
        """From all of a file's rows, or from the first of a stream."""
        names = cells.frame.columns
        keys = _keys(cells, [find_name(key, names) for key in request.keys])
        named = [find_name(name, names) for name in request.values or ()]
        time = find_name(request.time, names) if isinstance(request.time, str) else None
        roles = [*keys, *named, time]
        if twice := next((name for name in roles if roles.count(name) > 1), None):
            raise OptionError(f"column {twice!r} is named twice; give each column one role")

        cells = cells._replace(decimal_mark=usual_mark(cells))
        taken = [*keys, *named, *cells.labels]
        clock = Clock.choose(cells, time, keys, taken, hints) if request.time else None
        left_out: dict[str, str] = {}
        if request.values is None:
            joined = clock.joined if clock else {}
            left_out = {part: f"joined to {whole!r}" for part, whole in joined.items()}
            used = {*keys, *joined, clock and clock.name}
            free = [name for name in names if name not in used]
            left_out |= reasons_to_leave_out(cells, free, keys, clock)
            named = [name for name in free if name not in left_out]
        return cls(clock, keys, {name: parser_of(cells, name, hints) for name in named}, left_out)

    @property
    def time(self) -> str | None:
        """The column of times, once they are read."""
        return None if self.clock is None else self.clock.name

    @property
    def sources(self) -> list[str]:
        """All columns that are read."""
        return [*self.values, *(self.clock.sources if self.clock else ()), *self.keys]

    def without(self, names: Sequence[str], reason: str) -> "Schema":
        """With fewer values."""
        values = {name: parser for name, parser in self.values.items() if name not in names}
        return self._replace(values=values, left_out=self.left_out | dict.fromkeys(names, reason))

    def checked(self, cells: Cells, hints: Hints) -> "Schema":
        """With all that later rows, or the hints, settle of what the first rows left open.

        Raises:
            DoubtError: At the first row that can still be read in two ways.
        """
        values, clock = narrowed(self.values, cells, hints), self.clock
        if clock is not None and clock.parser is not None:
            parsers = narrowed({clock.name: clock.parser}, cells, hints)
            clock = clock._replace(parser=parsers[clock.name])
        return self._replace(clock=clock, values=values)

    def read(self, cells: Cells, note: Callable[[str], object] = str) -> Cells:
        """The cells with their time, keys and values typed, and null for whatever is not one."""
        frame = cells.frame
        keys = (frame[key] for key in self.keys if key not in cells.labels)
        return cells.with_columns(
            *([self.clock.parse(frame)] if self.clock else ()),
            *(key.str.strip_chars(PADDING) for key in keys if key.dtype == pl.String),
            *(parser.parse(frame[name], note) for name, parser in self.values.items()),
        )

    def unread(self, cells: Cells, column: pl.Series) -> tuple[pl.Series, pl.Series]:
        """The rows in which a column that `read` gave is null, and their text: null for a gap."""
        rows = column.is_null().arg_true()
        names = self.clock.sources if self.clock and column.name == self.time else [column.name]
        text, *parts = (present(as_text(cells.frame[name].gather(rows))) for name in names)
        for part in parts:
            text += " " + part
        return rows, text

    def to_json(self) -> dict[str, Any]:
        """Part of a checkpoint's format."""
        values = {name: parser._asdict() for name, parser in self.values.items()}
        return {"clock": self.clock and self.clock.to_json(), "keys": self.keys, "values": values}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Schema":
        """The inverse of `to_json`."""
        values = {name: NumberParser(**parser) for name, parser in saved["values"].items()}
        return cls(saved["clock"] and Clock.from_json(saved["clock"]), saved["keys"], values, {})


def _keys(cells: Cells, given: list[str]) -> list[str]:
    """The user's, or else the file's. Series that its format declares are never merged."""
    for column in cells.frame.select(given):
        if column.dtype.is_nested() or column.dtype == pl.Binary:
            raise DataError(f"column {column.name!r} holds lists or bytes, which cannot be keys")
    every = list(dict.fromkeys([*given, *cells.keys]))
    if not given or every == given:
        return every
    is_merging = cells.labels and cells.frame.n_unique(given) < cells.frame.n_unique(every)
    return every if is_merging else given
