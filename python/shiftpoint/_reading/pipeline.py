"""All the steps from bytes to a table that is worth searching."""

from collections.abc import Sequence

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._core.options import listed
from shiftpoint._reading.finding.formats import read_cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.roles.table import Table, as_table, with_reasons
from shiftpoint._reading.roles.turning import is_on_its_side
from shiftpoint._reading.roles.values import UNREAD


def read_table(
    content: bytes,
    hints: Hints,
    *,
    time: str | bool = True,
    keys: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    missing: str | None = None,
    ordered: bool = True,
) -> Table:
    """Read a whole file as `as_table` does, and say what was chosen. No `columns` needs none."""
    try:
        cells = read_cells(content, hints, keys)
        table = as_table(
            cells, hints, time=time, keys=keys, columns=columns, missing=missing, ordered=ordered
        )
    except MemoryError:
        raise DataError("the file does not fit in memory; split it") from None
    if columns is None or columns:
        _require_signal(table)
    if ordered:
        _require_rows(table)
    parts = [f"{len(table.frame):,} rows"]
    parts += ["no time column" if table.time is None else f"time from {table.time!r}"]
    parts += [f"a series for each {listed(table.keys)}"] if table.keys and not keys else []
    parts += [f"watching {listed(table.values)}"] if table.values else []
    hints.note("; ".join(parts))
    if table.left_out:
        hints.note(f"left out {with_reasons(table.left_out)}")
    return table


def _require_signal(table: Table) -> None:
    if not table.values:
        found = f", only {with_reasons(table.left_out)}" if table.left_out else ""
        raise DataError(f"found no column of numbers to watch{found}; name one with --columns")
    likely = {
        name: reason
        for name, reason in table.left_out.items()
        if reason in (UNREAD, "labels", "mostly empty", "not numbers")
        and _varies(table.frame[name])
    }
    if likely and not any(_varies(table.frame[name]) for name in table.values):
        raise DataError(
            f"all that can be watched is constant ({listed(table.values)}), and the likely signal "
            f"was left out: {with_reasons(likely)}; mend that, or choose with --columns"
        )


def _varies(column: pl.Series) -> bool:
    said = column.drop_nulls()
    return len(said) > 1 and said.ne_missing(said.shift()).slice(1).any()


def _require_rows(table: Table) -> None:
    """No changes in one row would be an answer that rests on nothing."""
    frame = table.frame
    is_wide = table.time is None and is_on_its_side(len(frame), len(table.values))
    if len(frame) == 1 or is_wide:
        rows = "one row" if len(frame) == 1 else f"{len(frame)} rows"
        raise DataError(
            f"found only {rows}, of {listed(table.values, 5)}; "
            + (
                "if time runs across the table, turn it, so that each time has a row"
                if is_wide
                else "a series needs a row for each time"
            )
        )
    if table.values and all(frame[name].count() < 2 for name in table.values):
        raise DataError("only one row has a value, and the rest are gaps; choose fuller --columns")
    if (
        table.keys
        and frame.head(1000).select(table.keys).is_unique().all()
        and frame.select(table.keys).is_unique().all()
    ):
        raise DataError(
            f"each {listed(table.keys)} has only one row; a series needs a row for each time"
        )
