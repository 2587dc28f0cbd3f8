"""The role and the spelling of each column: chosen once, for a whole file and a stream alike."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._core.errors import BadValueError, DataError, OptionError
from shiftpoint._reading.cells import PADDING, Cells, as_text, find_name, present
from shiftpoint._reading.hints import Hints, Note
from shiftpoint._reading.parsing.numbers import NumberParser, usual_mark
from shiftpoint._reading.roles.clock import Clock
from shiftpoint._reading.roles.values import parser_of, reasons_to_leave_out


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

        unlabelled = (column for column in cells.frame if column.name not in cells.labels)
        cells = cells._replace(decimal_mark=usual_mark(unlabelled, cells.decimal_mark))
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

    def without_sparse(self, typed: pl.DataFrame) -> "Schema":
        """Less the values that would make gaps of most rows, if others would not."""
        full = {at: one for at, one in self.values.items() if 2 * typed[at].count() >= len(typed)}
        sparse = {name: "mostly empty" for name in self.values if name not in full}
        return self._replace(values=full, left_out=self.left_out | sparse) if full else self

    def checked(self, cells: Cells, hints: Hints) -> "Schema":
        """With what later rows, or the hints, settle of a decimal mark or a date's order.

        A row that can still be read in two ways is a `BadValueError`.
        """
        values, clock = _narrowed(self.values, cells.frame, hints.decimal_mark), self.clock
        if clock is not None and clock.parser is not None:
            given = hints.decimal_mark if type(clock.parser) is NumberParser else hints.date_order
            (parser,) = _narrowed({clock.name: clock.parser}, cells.frame, given).values()
            clock = clock._replace(parser=parser)
        return self._replace(clock=clock, values=values)

    def read(self, cells: Cells, note: Note = str) -> Cells:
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


def _narrowed(parsers: dict[str, Any], frame: pl.DataFrame, given: str | None) -> dict[str, Any]:
    """The first row that tells their choices apart decides, wherever batches end."""
    if not (unsure := {name: parser for name, parser in parsers.items() if parser.choices}):
        return parsers
    first = next(iter(unsure.values()))
    choices = [given] if given else first.choices
    read = {one: [unsure[at].among([one]).parse(frame[at]) for at in unsure] for one in choices}
    while differences := [
        (row, one.name)
        for choice in choices[1:]
        for one, other in zip(read[choices[0]], read[choice], strict=True)
        for row in one.ne_missing(other).arg_true().head(1)
    ]:
        row, name = min(differences)
        counts = {one: sum(column[row] is not None for column in read[one]) for one in choices}
        if len(set(counts.values())) == 1:
            question = first.among(choices).question()
            raise BadValueError(row, name, f"is {frame[name][row]!r:.40}, {question}")
        choices = [choice for choice in choices if counts[choice] == max(counts.values())]
    return parsers | {name: parser.among(choices) for name, parser in unsure.items()}
