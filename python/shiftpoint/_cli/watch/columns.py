"""A stream's schema, and what becomes of cells that do not fit it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading import Hints, Request, Schema
from shiftpoint._reading.cells import Cells, as_text
from shiftpoint._reading.parsing.numbers import NumberParser
from shiftpoint._reading.parsing.times import TimeParser
from shiftpoint._reading.pipeline import tell_choice
from shiftpoint._reading.roles.clock import Clock
from shiftpoint._reading.roles.sentinels import rows_of, sentinels_of
from shiftpoint._reading.roles.stacking import find_stack
from shiftpoint._reading.series import SERIES


class Columns(NamedTuple):
    """What is watched, and how it is read. Keys are always text, and values floats."""

    schema: Schema
    sentinels: dict[str, list[float]]
    """For each value, the numbers that stand for gaps."""
    lone_series: str | None = None
    """The series that had the first lines to itself, and so needs no name in the output."""

    @classmethod
    def choose(cls, sample: Cells, request: Request, hints: Hints) -> "Columns":
        """From the first rows. It tells the user what it chose."""
        sample = sample._replace(is_partial=True)
        schema = Schema.choose(sample, request, hints)
        typed = schema.read(sample, hints.note)
        if request.values is None:
            schema = schema.without_sparse(typed.frame)
        if not schema.values:
            raise DataError("found no column of numbers to watch; name one with --columns")
        if schema.time is not None and typed.frame[schema.time].dtype == pl.String:
            cure = "add --time-format or --no-time"
            raise DataError(f"the times in {schema.time!r} have no known spelling; {cure}")
        is_lone = schema.keys == [SERIES] != request.keys and typed.frame[SERIES].n_unique() == 1
        tell_choice(schema, hints, schema.keys if is_lone else request.keys)
        if stack := find_stack(typed, schema):
            hints.note(stack._replace(is_sure=False).advice(typed.frame))
        sentinels = {
            name: sentinels_of(typed.frame[name], is_partial=True)
            if hints.sentinels is None
            else [*hints.sentinels]
            for name in schema.values
        }
        return cls(schema, sentinels, typed.frame[SERIES][0] if is_lone else None)

    def fitted(self, cells: Cells) -> Cells:
        """With just the columns that are read, all of which these rows may lack."""
        nothing = pl.Series(dtype=pl.String).clear(len(cells.frame))
        found = {
            name: cells.frame.get_column(name, default=nothing) for name in self.schema.sources
        }
        keys = {key: as_text(found[key]) for key in self.schema.keys}
        return cells._replace(frame=pl.DataFrame(found | keys))

    def parse(
        self, cells: Cells, report: Callable[[str], object], report_gaps: bool
    ) -> pl.DataFrame:
        """A typed table of fitted cells, with null for what is malformed."""
        schema, frame = self.schema, self.schema.read(cells).frame
        typed = [_finite(frame[name]) for name in schema.values]
        codes = {one.name: rows_of(one, self.sentinels.get(one.name, ())) for one in typed}
        typed = [
            column.clone().scatter(rows, None) if len(rows := codes[column.name]) else column
            for column in typed
        ]
        typed += [] if schema.time is None else [self._in_lasting_type(frame[schema.time])]
        for column in filter(pl.Series.has_nulls, typed):
            coded = {*codes.get(column.name, ())}
            kind = "a number" if column.name in schema.values else "a time"
            for row, text in zip(*schema.unread(cells, column), strict=True):
                if row in coded:
                    problem = f"is {text}, a gap (if it is a value: --sentinels none)"
                else:
                    problem = "is missing" if text is None else f"is {text!r:.40}, not {kind}"
                if report_gaps or not (text is None or row in coded):
                    report(f"{cells.place(row, column.name)} {problem}; passed over")
        return pl.DataFrame([*typed, *(frame[key] for key in schema.keys)])

    def _in_lasting_type(self, times: pl.Series) -> pl.Series:
        """Numbers, and a spreadsheet's days, may be whole in one chunk and not in the next."""
        clock = self.schema.clock
        assert clock is not None
        if times.dtype.is_numeric():
            return times.cast(pl.Int64 if clock.is_long else pl.Float64, strict=False)
        return times.cast(pl.Datetime("us")) if clock.epoch == "excel" else times

    def to_json(self) -> dict[str, Any]:
        """Part of the checkpoint's format."""
        clock, keys, values, _ = self.schema
        schema = {
            "clock": clock
            and clock._asdict() | {"parser": clock.parser and clock.parser._asdict()},
            "keys": keys,
            "values": {name: parser._asdict() for name, parser in values.items()},
        }
        return self._asdict() | {"schema": schema}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Columns":
        """The inverse of `to_json`."""
        saved = saved if "schema" in saved else _upgraded(saved)
        clock, keys, values = (saved["schema"][name] for name in ("clock", "keys", "values"))
        if clock is not None:
            kind = TimeParser if "kind" in (parser := clock["parser"] or {}) else NumberParser
            clock = Clock(**clock)._replace(parser=kind(**parser))
        values = {name: NumberParser(**parser) for name, parser in values.items()}
        return cls(**saved)._replace(schema=Schema(clock, keys, values, {}))


def _finite(numbers: pl.Series) -> pl.Series:
    floats = numbers.cast(pl.Float64)
    infinite = ~floats.is_finite()
    return floats.clone().scatter(infinite.arg_true(), None) if infinite.any() else floats


def _upgraded(saved: dict[str, Any]) -> dict[str, Any]:
    """From the layout of versions 0.1 and 0.2."""
    if (clock := saved["clock"]) is not None:
        numbers = {"decimal_mark": clock.pop("decimal_mark")}
        clock["parser"] = clock["parser"] or numbers
        clock |= {name: clock.get(name) or {} for name in ("parts", "halves")}
    return {"schema": saved, "sentinels": saved.get("sentinels", {})}
