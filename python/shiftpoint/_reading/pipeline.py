"""All the steps from bytes to a table that is worth searching."""

from collections.abc import Sequence
from typing import Any

from shiftpoint._core.errors import DataError
from shiftpoint._core.options import listed
from shiftpoint._reading.formats import read_cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.roles.kinds import UNREAD, is_constant
from shiftpoint._reading.roles.schema import Schema
from shiftpoint._reading.roles.table import Table, as_table
from shiftpoint._reading.roles.turning import is_on_its_side

_MAYBE_SIGNAL = (UNREAD, "labels", "mostly empty", "not numbers")
_NEED = "a series needs a row for each time"


def read_table(content: bytes, hints: Hints, *, ordered: bool = True, **roles: Any) -> Table:
    """Read a whole file as `as_table` does, and say what was chosen. No `columns` needs none."""
    keys, columns = roles.get("keys", ()), roles.get("columns")
    try:
        table = as_table(read_cells(content, hints, keys, columns), hints, ordered=ordered, **roles)
    except MemoryError:
        raise DataError("the file does not fit in memory; split it") from None
    if columns is None or columns:
        _require_signal(table)
    if ordered:
        _require_rows(table)
    tell_choice(table, hints, keys, f"{len(table.frame):,} rows")
    return table


def tell_choice(chosen: Table | Schema, hints: Hints, keys: Sequence[str], *facts: str) -> None:
    """Say what each column is taken for. The user knows of the `keys` that were given."""
    said = [*facts, "no time column" if chosen.time is None else f"time from {chosen.time!r}"]
    said += [f"a series for each {listed(chosen.keys)}"] if chosen.keys[len(keys) :] else []
    said += [f"watching {listed(chosen.values)}"] if chosen.values else []
    hints.note("; ".join(said))
    if chosen.left_out:
        hints.note(f"left out {_with_reasons(chosen.left_out)}")


def _with_reasons(left_out: dict[str, str], most: int = 12) -> str:
    shown = [f"{name!r} ({reason})" for name, reason in left_out.items()]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if shown[most:] else "")


def _require_signal(table: Table) -> None:
    if not table.values:
        found = f", only {_with_reasons(table.left_out)}" if table.left_out else ""
        raise DataError(f"found no column of numbers to watch{found}; name one with --columns")
    likely = {name: why for name, why in table.left_out.items() if why in _MAYBE_SIGNAL}
    likely = {name: why for name, why in likely.items() if not is_constant(table.frame[name])}
    if likely and all(is_constant(table.frame[name]) for name in table.values):
        raise DataError(
            f"all that can be watched is constant ({listed(table.values)}), and the likely signal "
            f"was left out: {_with_reasons(likely)}; mend that, or choose with --columns"
        )


def _require_rows(table: Table) -> None:
    """No changes in one row would be an answer that rests on nothing."""
    frame = table.frame
    is_wide = table.time is None and is_on_its_side(len(frame), len(table.values))
    if len(frame) == 1 or is_wide:
        rows = "one row" if len(frame) == 1 else f"{len(frame)} rows"
        cure = "if time runs across the table, turn it, since " if is_wide else ""
        raise DataError(f"found only {rows}, of {listed(table.values, 5)}; {cure}{_NEED}")
    if table.values and all(frame[name].count() < 2 for name in table.values):
        raise DataError("only one row has a value, and the rest are gaps; choose fuller --columns")
    keys = frame.select(table.keys)
    if table.keys and keys.head(1000).is_unique().all() and keys.is_unique().all():
        raise DataError(f"each {listed(table.keys)} has only one row; {_NEED}")
