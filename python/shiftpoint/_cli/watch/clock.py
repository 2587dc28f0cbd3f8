"""The rows' time: found in the first rows, and read the same way in all the rest."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._cli.watch.typed import as_numbers, as_text
from shiftpoint._core.errors import DataError
from shiftpoint._reading import Hints
from shiftpoint._reading.cells import PADDING, Cells, find_name
from shiftpoint._reading.names import is_named_as_time
from shiftpoint._reading.parsing.epochs import EPOCHS, from_numbers
from shiftpoint._reading.parsing.numbers import NumberParser, holds_numbers
from shiftpoint._reading.parsing.times import TimeParser, choose_time_parser, holds_times
from shiftpoint._reading.roles import timeline
from shiftpoint._reading.roles.parts import from_parts, with_half, with_hours


class Clock(NamedTuple):
    """The column of times, and any that are joined to it."""

    name: str
    parser: TimeParser | None
    """None for numbers."""
    epoch: str | None = None
    """How numbers stand for times, as `from_numbers` takes it."""
    is_long: bool = False
    """Whether they are whole numbers that a float would round."""
    decimal_mark: str = "."
    parts: dict[str, str] | None = None
    """The columns of hour and so on. If they begin with a year, `name` is a new column."""
    halves: dict[str, str] | None = None
    """Each column of AM and PM, and the one that it belongs to."""

    @classmethod
    def choose(
        cls,
        sample: Cells,
        asked: str | bool,
        keys: Sequence[str],
        named: Sequence[str],
        hints: Hints,
    ) -> "Clock | None":
        """From a sample. `asked` is a name, True to look for one, or False to do without."""
        if not asked:
            return None
        sample, halves = timeline.with_halves(sample, (*keys, *named))
        free = [name for name in sample.frame.columns if name not in (*keys, *named, *halves)]
        if isinstance(asked, str):
            name: str | None = find_name(asked, sample.frame.columns)
        else:
            name = timeline.find_time(sample, keys, [*named, *halves], hints)
            if parts := _lasting(timeline.calendar_parts(sample, free, name, hints)):
                return cls(timeline.name_of_whole(parts, sample), None, parts=parts, halves=halves)
        if (name := name or _likely_time(sample, free)) is None:
            return None
        clock = cls._of_column(sample.frame[name], hints, sample.decimal_mark or ".")
        dates = clock._parse_column(sample.frame[name])
        parts = timeline.clock_after(sample, dates, free) if dates.dtype == pl.Date else {}
        return clock._replace(parts=_lasting(parts), halves=halves)

    @classmethod
    def _of_column(cls, column: pl.Series, hints: Hints, mark: str) -> "Clock":
        epoch = hints.time_format if hints.time_format in EPOCHS else None
        if epoch is None and (hints.time_format or holds_times(column.cast(str))):
            return cls(column.name, choose_time_parser(column.cast(str), hints))
        if not holds_numbers(column.cast(str)):
            raise DataError(
                f"the times in {column.name!r} have no known spelling; "
                "add --time-format or --no-time"
            )
        numbers = as_numbers(column, NumberParser(mark))
        # Unix times stay numbers, for the programs that read the changes, and for `--idle`.
        epoch = epoch or timeline.choose_notation(numbers, hints, is_named=True)
        return cls(column.name, None, epoch, bool((numbers.abs() > 1e15).any()), mark)

    @property
    def sources(self) -> list[str]:
        """The columns that it reads."""
        parts = self.parts or {}
        own = [] if "year" in parts else [self.name]
        halves = (name for pair in (self.halves or {}).items() for name in reversed(pair))
        return list(dict.fromkeys([*own, *parts.values(), *halves]))

    def parse(self, frame: pl.DataFrame) -> pl.Series:
        """Null for whatever is no time."""
        for half, name in (self.halves or {}).items():
            frame = frame.with_columns(with_half(frame, name, half))
        if self.parts and "year" in self.parts:
            return from_parts(frame, self.parts).alias(self.name)
        times = self._parse_column(frame[self.name])
        return with_hours(times, frame, self.parts).alias(self.name) if self.parts else times

    def _parse_column(self, column: pl.Series) -> pl.Series:
        if self.parser is not None:
            return self.parser.parse(as_text(column))
        if self.is_long:
            counts = as_text(column).str.strip_chars(PADDING).cast(pl.Int64, strict=False)
        else:
            counts = as_numbers(column, NumberParser(self.decimal_mark))
        if self.epoch is None:
            return counts
        times = from_numbers(counts, self.epoch)
        # A spreadsheet's days may be whole in one chunk, and not in the next.
        return times.cast(pl.Datetime("us")) if self.epoch == "excel" else times

    def to_json(self) -> dict[str, Any]:
        """Part of the checkpoint's format."""
        return self._asdict() | {"parser": self.parser and self.parser._asdict()}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Clock":
        """The inverse of `to_json`."""
        return cls(**saved)._replace(parser=saved["parser"] and TimeParser(**saved["parser"]))


def _lasting(parts: dict[str, str]) -> dict[str, str]:
    """A few rows cannot show whether 1030 is half past ten, or ten minutes past midnight."""
    return {role: name for role, name in parts.items() if role != "digits"}


def _likely_time(sample: Cells, free: Sequence[str]) -> str | None:
    """The first rows of many keys may all have one time, or already hold a late one."""
    for name in filter(is_named_as_time, free):
        if sample.frame[name].n_unique() == 1 or name.lower() in ("ts", "time"):
            return name
    return None
