"""InfluxDB's line protocol, in which a series is a measurement and a set of tags."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._native import parse_point
from shiftpoint._reading.cells import Cells, column_of, tidy_names
from shiftpoint._reading.hints import Hints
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

    @property
    def series(self) -> str:
        """As InfluxDB writes a series' key."""
        names = [self.measurement, *map("=".join, sorted(self.tags.items()))]
        return ",".join(name.replace(",", r"\,") for name in names)

    @property
    def numbers(self) -> dict[str, float]:
        """The fields that are no text."""
        return {name: value for name, value in self.fields.items() if not isinstance(value, str)}


def is_point(line: str) -> bool:
    """Whether a line can be nothing else. A log's `INFO took=5` or `a=1 b=2` is valid too."""
    measurement, tags, _, time = parse_point(line) or ("", {}, {}, None)
    return bool(tags or time is not None) and not _NO_MEASUREMENT.match(measurement)


def points_in(lines: Iterable[tuple[int, str]], report: Callable[[str], object]) -> list[Point]:
    """A bad line is reported and left out, as InfluxDB does."""
    points = []
    for number, line in lines:
        if parsed := parse_point(line):
            points.append(Point(number, *parsed))
        else:
            report(f"line {number} is not valid line protocol")
    return points


def read_points(lines: Iterable[tuple[int, str]], hints: Hints, are_named: bool) -> Cells:
    """A whole file. If its series differ in their fields, each field is a series, unless named."""
    problems: list[str] = []
    points: dict[object, Point] = {}
    fields: dict[str, set[str]] = defaultdict(set)
    for point in points_in(lines, problems.append):
        # Lines of one series and one time are one point.
        identity = point.line if point.time is None else (point.series, point.time)
        points.setdefault(identity, point).fields.update(point.fields)
        fields[point.series].update(point.numbers)
    if problems:
        hints.note(f"passed over {len(problems):,} line(s): {problems[0]}")
    by_field = not are_named and len(set(map(frozenset, fields.values()))) > 1
    cells = cells_of(list(points.values()), by_field)
    labels = [name for name in cells.labels if name != SERIES]
    return keyed(
        cells._replace(frame=cells.frame.drop(SERIES)), labels, [FIELD] if by_field else []
    )


def cells_of(points: Sequence[Point], by_field: bool) -> Cells:
    """A row for each point, or for each of its numbers, keyed by the whole name of its series."""
    rows = [point.numbers if by_field else point.fields for point in points]
    counts = [len(row) if by_field else 1 for row in rows]
    owners = pl.Series(
        [at for at, count in enumerate(counts) for _ in range(count)], dtype=pl.Int64
    )
    labels = [
        ("label", [point.measurement for point in points]),
        (SERIES, [point.series for point in points]),
        *fields_of([point.tags for point in points]).items(),
    ]
    columns = [(name, pl.Series(cells, dtype=pl.String).gather(owners)) for name, cells in labels]
    if by_field:
        columns.insert(
            0, (FIELD, pl.Series([name for row in rows for name in row], dtype=pl.String))
        )
    label_count = len(columns)
    fields = {"value": [x for row in rows for x in row.values()]} if by_field else fields_of(rows)
    columns += [(name, column_of(cells)) for name, cells in fields.items()]
    times = pl.Series([point.time for point in points], dtype=pl.Int64).gather(owners)
    timed = [("time", times)] if times.count() else []
    names = tidy_names(name for name, _ in [*timed, *columns])
    return Cells(
        pl.DataFrame(dict(zip(names, (column for _, column in [*timed, *columns]), strict=True))),
        pl.Series("line", [point.line for point in points], pl.Int64).gather(owners),
        ".",
        keys=(SERIES, FIELD) if by_field else (SERIES,),
        labels=tuple(names[len(timed) :][:label_count]),
        time="time" if timed else None,
    )
