"""The items of a JSON array as columns: rows of cells, long columns, or records."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from shiftpoint._reading.cells import MISSING, column_of
from shiftpoint._reading.parsing.epochs import notation_of
from shiftpoint._reading.parsing.numbers import looks_like_quantity
from shiftpoint._reading.parsing.times import looks_like_time
from shiftpoint._reading.records import MAX_DEPTH, fields_of, leaves
from shiftpoint._reading.series import Columns, Part

MIN_ROWS = 5
"""Anything shorter is more likely a detail of the document than its table."""
_SAMPLE_ROWS = 20
_MAX_ITEMS = 200


def _mostly(test: Callable[[Any], object], values: Sequence[Any]) -> bool:
    said = list(itertools.islice((value for value in values if value is not None), _SAMPLE_ROWS))
    return 0 < len(said) <= 2 * sum(bool(test(value)) for value in said)


def _is_number(value: Any) -> bool:
    return looks_like_quantity(value) if isinstance(value, str) else type(value) in (int, float)


def _is_word(value: Any) -> bool:
    is_text = isinstance(value, str) and value.lower() not in MISSING
    return is_text and not (_is_number(value) or looks_like_time(value))


def time_in(columns: Columns) -> str | None:
    """The first column of times."""
    for name, values in columns.items():
        if _mostly(lambda value: isinstance(value, str) and looks_like_time(value), values):
            if len(set(map(str, values[:: len(values) // _SAMPLE_ROWS + 1]))) > 1:
                return name
        elif _mostly(lambda value: re.fullmatch(r"-?\d{5,}(?:\.\d*)?", str(value)), values):
            head = column_of(values[:_SAMPLE_ROWS]).cast(float, strict=False)
            if notation_of(head.alias(name)):
                return name
    return None


def has_numbers(columns: Columns, or_flags: bool = False) -> bool:
    """Whether there is anything to watch."""
    time = time_in(columns)
    return any(
        _mostly(lambda value: _is_number(value) or (or_flags and type(value) is bool), values)
        for name, values in columns.items()
        if name != time
    )


def from_arrays(rows: list[Any], headers: Sequence[list[str]], is_named: bool) -> Columns:
    """An array of arrays: rows, or else a few long columns. `headers` may name them."""
    widths = {len(row) if isinstance(row, list) else 0 for row in rows}
    is_flat = len(rows) < MIN_ROWS and min(widths) >= 4 * MIN_ROWS
    if len(widths) == 1 and min(widths) > len(rows) and (is_flat or time_in({"time": rows[0]})):
        rows = list(map(list, zip(*rows, strict=True)))
    columns = fields_of(rows)
    names = next((names for names in headers if len(names) == len(columns)), None)
    if names is None and is_named and len(columns) == 2 and (time := time_in(columns)):
        names = ["time" if name == time else "value" for name in columns]
    return _below_names(dict(zip(names or columns, columns.values(), strict=True)))


def _below_names(columns: Columns) -> Columns:
    """Less a first row of words, which become their names."""
    below = {str(cells[0]): cells[1:] for cells in columns.values() if _is_word(cells[0])}
    has_number = any(_is_number(cell) for cells in below.values() for cell in cells[:1])
    return below if len(below) == len(columns) and has_number else columns


def opened(part: Part) -> list[Part]:
    """Records with their short arrays opened, as far as they lack times or numbers without."""
    arrays = {name: cells for name, cells in part.columns.items() if _are_short_arrays(cells)}
    plain = {name: cells for name, cells in part.columns.items() if name not in arrays}
    time = time_in(plain)
    if not arrays or (time and has_numbers(plain)):
        return [part]
    if time and (named := next(filter(_are_named, arrays.values()), None)):
        return _by_name(part.labels, plain, named)
    rows = zip(*arrays.values(), strict=True)
    inner = fields_of([dict(zip(arrays, map(_as_fields, row), strict=True)) for row in rows])
    if not plain:
        return [part._replace(columns=_below_names(inner))]
    if not (time := time or time_in(inner)):
        return [part]  # One reading of each of several things is no series.
    columns = {time: inner[time]} | plain if has_numbers(plain) else plain | inner
    return [part._replace(columns=columns)]


def _are_short_arrays(cells: list[Any]) -> bool:
    said = (cell for cell in cells if cell is not None)
    return any(cells) and all(isinstance(cell, list) and len(cell) <= _MAX_ITEMS for cell in said)


def _as_fields(value: Any, depth: int = 0) -> Any:
    """Arrays become objects with numbered fields, and an array of one item becomes that item."""
    if depth > MAX_DEPTH or not isinstance(value, list | dict):
        return None if depth > MAX_DEPTH else value
    if isinstance(value, list) and len(value) == 1:
        return _as_fields(value[0], depth + 1)
    items = value.items() if isinstance(value, dict) else enumerate(value, 1)
    return {str(key): _as_fields(item, depth + 1) for key, item in items}


def _are_named(arrays: list[Any]) -> bool:
    """Whether each item has a name and a number, as a day's costs by service do."""
    items = ([cell for _, cell in leaves(_as_fields(item))] for item in next(filter(None, arrays)))
    return all(any(map(_is_number, cells)) and any(map(_is_word, cells)) for cells in items)


def _by_name(labels: dict[str, Any], plain: Columns, arrays: list[Any]) -> list[Part]:
    """A series for each name."""
    series = defaultdict(list)
    for at, items in enumerate(arrays):
        for fields in (dict(leaves(_as_fields(item))) for item in items or ()):
            words = tuple((name, fields.pop(name)) for name in [*fields] if _is_word(fields[name]))
            series[words].append({name: cells[at] for name, cells in plain.items()} | fields)
    return [Part(labels | dict(words), fields_of(rows)) for words, rows in series.items()]
