"""InfluxDB's line protocol, in which a series is a measurement and a set of tags."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._native import parse_point
from shiftpoint._reading.cells import Cells, column_of, tidy_names
from shiftpoint._reading.hints import Hints, Note
from shiftpoint._reading.records import fields_of
from shiftpoint._reading.series import SERIES, keyed

FIELD = "field"
_NO_MEASUREMENT = re.compile(r"\W*\d{4}|.*=")


class Point(NamedTuple):
    """One line, and its number."""

    line: int
    measurement: str
    tags: dict[str, str]
    fields: dict[str, float | str]
    time: int | None
    series: str
    """As InfluxDB writes its key."""

    @property
    def numbers(self) -> dict[str, float]:
        """The fields that are no text."""
        return {name: value for name, value in self.fields.items() if not isinstance(value, str)}


def is_point(line: str) -> bool:
    """Whether a line can be nothing else. A log's `INFO took=5` or `a=1 b=2` is valid too."""
    measurement, tags, _, time = parse_point(line) or ("", {}, {}, None)
    return bool(tags or time is not None) and not _NO_MEASUREMENT.match(measurement)


def points_in(lines: Iterable[tuple[int, str]], report: Note) -> list[Point]:
    """A bad line is reported and left out, as InfluxDB does."""
    points = []
    for number, line in lines:
        if parsed := parse_point(line):
            names = [parsed[0], *map("=".join, sorted(parsed[1].items()))]
            series = ",".join(name.replace(",", r"\,") for name in names)
            points.append(Point(number, *parsed, series))
        else:
            report(f"line {number} is not valid line protocol")
    return points


def read_points(lines: Iterable[tuple[int, str]], hints: Hints, are_named: bool) -> Cells:
    """A whole file. If its series differ in their fields, each field is a series, unless named."""
    problems: list[str] = []
    points: dict[object, Point] = {}
    fields: dict[str, frozenset[str]] = defaultdict(frozenset)
    for point in points_in(lines, problems.append):
        # Lines of one series and one time are one point.
        identity = point.line if point.time is None else (point.series, point.time)
        points.setdefault(identity, point).fields.update(point.fields)
        fields[point.series] |= frozenset(point.numbers)
    if problems:
        hints.note(f"passed over {len(problems):,} line(s): {problems[0]}")
    cells = cells_of(list(points.values()), not are_named and len(set(fields.values())) > 1)
    labels = [name for name in cells.labels if name != SERIES]
    return keyed(cells._replace(frame=cells.frame.drop(SERIES)), labels, cells.keys[1:])


def cells_of(points: Sequence[Point], by_field: bool) -> Cells:
    """A row for each point, or for each of its numbers, keyed by the whole name of its series."""
    if by_field:
        points = [
            point._replace(tags=point.tags | {FIELD: name}, fields={"value": number})
            for point in points
            for name, number in point.numbers.items()
        ]
    times = {"time": [point.time for point in points]} if any(one.time for one in points) else {}
    labels = {"label": [one.measurement for one in points], SERIES: [one.series for one in points]}
    tags = fields_of([point.tags for point in points])
    fields = fields_of([point.fields for point in points])
    names = tidy_names([*times, *labels, *tags, *fields])  # A tag may have any of these names.
    columns = [cells for group in (times, labels, tags, fields) for cells in group.values()]
    return Cells(
        pl.DataFrame(dict(zip(names, map(column_of, columns), strict=True))),
        pl.Series("line", [point.line for point in points], pl.Int64),
        ".",
        keys=(SERIES, FIELD) if by_field else (SERIES,),
        labels=tuple(names[len(times) : len(names) - len(fields)]),
        time="time" if times else None,
    )
