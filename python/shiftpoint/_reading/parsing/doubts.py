"""Spellings that a stream's first rows leave open: a decimal mark, or the order of a date."""

from typing import Any

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.parsing.times import TimeParser


class DoubtError(DataError):
    """A row can be read in two ways, and none before it shows which is meant."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def narrowed(parsers: dict[str, Any], cells: Cells, hints: Hints) -> dict[str, Any]:
    """Parsers of one kind, less the choices that these rows rule out.

    The first row that tells the choices apart decides, so it does not matter where batches end.
    """
    unsure = {name: parser for name, parser in parsers.items() if parser.choices}
    if not unsure:
        return parsers
    first = next(iter(unsure.values()))
    given = hints.date_order if isinstance(first, TimeParser) else hints.decimal_mark
    readings = {
        choice: pl.DataFrame(
            [one.among([choice]).parse(cells.frame[at]) for at, one in unsure.items()]
        )
        for choice in ([given] if given else first.choices)
    }
    while difference := _first_difference(list(readings.values())):
        row, name = difference
        failures = {choice: frame.row(row).count(None) for choice, frame in readings.items()}
        if len(set(failures.values())) == 1:
            found = f"column {name!r} is {cells.frame[name][row]!r:.40}"
            raise DoubtError(row, f"{found}, {first.among(list(readings)).question()}")
        readings = {
            one: readings[one] for one in readings if failures[one] == min(failures.values())
        }
    return parsers | {name: parser.among(list(readings)) for name, parser in unsure.items()}


def _first_difference(readings: list[pl.DataFrame]) -> tuple[int, str] | None:
    places = (
        (row, column.name)
        for other in readings[1:]
        for column in readings[0]
        for row in column.ne_missing(other[column.name]).arg_true().head(1)
    )
    return min(places, default=None)
