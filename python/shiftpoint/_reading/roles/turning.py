"""Tables with time across the top, turned so that each time has a row."""

from collections.abc import Sequence

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells, distinguishing, numbered
from shiftpoint._reading.guessed.headers import times_among
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.parsing.dates import MONTHS
from shiftpoint._reading.parsing.times import CLOCK
from shiftpoint._reading.roles.kinds import holds_dates, why_no_numbers
from shiftpoint._reading.roles.parts import named_parts

_MIN_ACROSS = 10


def is_on_its_side(rows: int, columns: int) -> bool:
    """A few long rows are far more often series on their side than a table."""
    return 0 < rows < _MIN_ACROSS <= columns // rows


def turned(cells: Cells, hints: Hints, keys: Sequence[str], named: Sequence[str]) -> Cells:
    """A row for each cell, if time runs across the top. Each row becomes a series or a period."""
    frame = cells.frame
    times = times_among(frame.columns) if cells.has_header and not cells.labels else {}
    if not times or any(name in times for name in named):
        return cells
    if all(why_no_numbers(frame[name]) for name in times):
        return cells
    others = frame.drop(times)
    first = next(iter(times))
    year = named_parts(others.get_columns()).get("year")
    date = next((column.name for column in others if holds_dates(column)), None)
    if first.lower() in MONTHS and year:
        name, period = "month", year
    elif CLOCK.match(first) and date:
        name, period = "time", date
    elif first.lower() in MONTHS or (date and others[date].is_unique().all() and len(frame) > 1):
        return cells  # Time already runs down, and these are only the names of series.
    else:
        name, period = "time", None

    labels = [
        column.name
        for column in others
        if why_no_numbers(column) in ("text", "times") or column.name in (*keys, period)
    ]
    given = [period] if period else []
    own_keys = distinguishing(others.select(labels), given) if labels else []
    rest = others.select(*given, *(label for label in labels if label != period))
    if not own_keys and len(frame) > (rest.select(given).n_unique() if given else 1):
        rest, own_keys = pl.DataFrame([*rest, numbered("series", len(frame))]), ["series"]
    if clash := {name, "value"}.intersection(rest.columns):
        raise DataError(f"time runs across the top, beside a column {clash.pop()!r}; rename that")

    # Each row's cells follow each other, in the type that suits them all.
    values = frame.select(value=pl.concat_list(pl.selectors.by_name(times))).explode("value")
    places = numbered("", len(values), 0)
    rows, across = places // len(times), places % len(times)
    long = [column.gather(rows) for column in rest]
    long.insert(len(given), pl.Series(name, list(times.values())).gather(across))
    hints.note(f"time runs across the top, from {first!r}, so turned the table (if not: --no-time)")
    turned = pl.DataFrame([*long, *values])
    return Cells(turned, cells.lines.gather(rows), cells.decimal_mark, keys=tuple(own_keys))
