"""Records that keep their times or their numbers in short arrays."""

from collections import defaultdict
from typing import Any

from shiftpoint._reading.guessed.shapes import Found, is_number, is_word, time_in
from shiftpoint._reading.records import MAX_DEPTH, fields_of, leaves
from shiftpoint._reading.series import Columns, Part

_MAX_ITEMS = 200


def opened(table: Found) -> Found:
    """A table with its arrays opened, as far as it has no times or no numbers without them."""
    if not any(isinstance(cells[0], list) for cells in table.longest.columns.values() if cells):
        return table
    return table._replace(parts=[new for part in table.parts for new in _opened(part)])


def _opened(part: Part) -> list[Part]:
    arrays = {name: cells for name, cells in part.columns.items() if _are_short_arrays(cells)}
    plain = {name: cells for name, cells in part.columns.items() if name not in arrays}
    time = time_in(plain)
    has_numbers = any(_has_number(cells[:20]) for name, cells in plain.items() if name != time)
    if not arrays or (time and has_numbers):
        return [part]
    if time and (name := next((name for name in arrays if _are_named(arrays[name])), None)):
        return _by_name(part.labels, plain, arrays[name])
    inner = fields_of(
        [{name: _as_fields(arrays[name][at]) for name in arrays} for at in range(part.rows)]
    )
    if has_numbers:
        time = time_in(inner)
        return [part._replace(columns={time: inner[time]} | plain) if time else part]
    if plain and not time and not time_in(inner):
        return [part]  # One reading of each of several things is no series.
    names = [cells[0] for cells in inner.values()]
    if not plain and all(map(is_word, names)) and len(set(names)) == len(names):
        below = {name: cells[1:] for name, cells in zip(names, inner.values(), strict=True)}
        inner = (
            below
            if _has_number([cell for cells in below.values() for cell in cells[:1]])
            else inner
        )
    return [part._replace(columns=plain | inner)]


def _are_short_arrays(cells: list[Any]) -> bool:
    return any(cells) and all(
        cell is None or (isinstance(cell, list) and len(cell) <= _MAX_ITEMS) for cell in cells
    )


def _has_number(cells: list[Any]) -> bool:
    return any(is_number(cell) and not isinstance(cell, bool) for cell in cells)


def _as_fields(value: Any, depth: int = 0) -> Any:
    """Arrays become objects with numbered fields, and an array of one item becomes that item."""
    if depth > MAX_DEPTH:
        return None
    if isinstance(value, list):
        if len(value) == 1:
            return _as_fields(value[0], depth + 1)
        value = {str(at): item for at, item in enumerate(value, 1)}
    if isinstance(value, dict):
        return {key: _as_fields(item, depth + 1) for key, item in value.items()}
    return value


def _are_named(arrays: list[Any]) -> bool:
    """Whether each item has a name and a number, as a day's costs by service do."""
    items = ([cell for _, cell in leaves(_as_fields(item))] for item in next(filter(None, arrays)))
    return all(_has_number(cells) and any(map(is_word, cells)) for cells in items)


def _by_name(labels: dict[str, Any], plain: Columns, arrays: list[Any]) -> list[Part]:
    """A series for each name."""
    series = defaultdict(list)
    for at, items in enumerate(arrays):
        for item in items or ():
            fields = dict(leaves(_as_fields(item)))
            words = tuple(
                (name, fields.pop(name)) for name in list(fields) if is_word(fields[name])
            )
            series[words].append({name: cells[at] for name, cells in plain.items()} | fields)
    return [Part(labels | dict(words), fields_of(rows)) for words, rows in series.items()]
