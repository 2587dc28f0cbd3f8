"""The shapes in which a JSON document holds tables."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from shiftpoint._reading.cells import MISSING, column_of
from shiftpoint._reading.names import folded
from shiftpoint._reading.parsing.epochs import notation_of
from shiftpoint._reading.parsing.numbers import looks_like_number, looks_like_quantity
from shiftpoint._reading.parsing.times import looks_like_time
from shiftpoint._reading.records import MAX_DEPTH, fields_of, leaves
from shiftpoint._reading.series import SERIES, Columns, Part

MIN_ROWS = 5
"""Anything shorter is more likely a detail of the document than its table."""
INDEX = "index"
_HEADERS = re.compile(
    "(?:column|col|field)s?(?:_?(?:names|headers))?|headers?|labels|names|meta|legend"
)
_NAME_FIELDS = ("name", "label", "text", "title", "id")
_YEAR = re.compile(r"(?:1[89]|20)\d\d")
_SAMPLE_ROWS = 20

Path = tuple[str, ...]


class Found(NamedTuple):
    """A table in a document."""

    path: Path
    parts: list[Part]
    is_loose: bool = False
    """Whether it is made of arrays that may be only some columns of a table."""

    @property
    def longest(self) -> Part:
        """The part that stands for all."""
        return max(self.parts, key=lambda part: part.rows)

    @property
    def time(self) -> str | None:
        """The first column of times."""
        return time_in(self.longest.columns)

    @property
    def has_numbers(self) -> bool:
        """Whether there is anything to watch."""
        time = self.time
        columns = self.longest.columns.items()
        return any(_mostly(is_number, values) for name, values in columns if name != time)


def _mostly(test: Any, values: Sequence[Any]) -> bool:
    said = list(itertools.islice((value for value in values if value is not None), _SAMPLE_ROWS))
    return 0 < len(said) <= 2 * sum(map(test, said))


def is_word(value: Any) -> bool:
    """Whether a value is text that is no number, time or gap."""
    return isinstance(value, str) and not (
        is_number(value) or looks_like_time(value) or value.lower() in MISSING
    )


def is_number(value: Any) -> bool:
    """Whether a value is a number, or text that spells one."""
    if isinstance(value, str):
        return looks_like_quantity(value)
    return isinstance(value, int | float)


def _are_times(name: str, values: list[Any]) -> bool:
    head = values[:_SAMPLE_ROWS]
    if _mostly(lambda value: isinstance(value, str) and looks_like_time(value), head):
        return len(set(map(str, values[:: len(values) // _SAMPLE_ROWS + 1]))) > 1
    if not _mostly(lambda value: re.fullmatch(r"-?\d{5,}(?:\.\d*)?", str(value)) is not None, head):
        return False
    return notation_of(column_of(head).cast(float, strict=False).alias(name)) is not None


def time_in(columns: Columns) -> str | None:
    """The first column of times."""
    return next((name for name, values in columns.items() if _are_times(name, values)), None)


def _is_nested(value: Any) -> bool:
    return isinstance(value, list | dict)


def tables_in(
    node: Any, path: Path = (), headers: Sequence[list[str]] = (), depth: int = 0
) -> list[Found]:
    """Every table at or below a node. `headers` are the lists of names that stand near it."""
    if not node or not _is_nested(node) or depth > MAX_DEPTH:
        return []
    if isinstance(node, list):
        return _in_items(node, None, path, headers, depth)
    if _is_index(node):
        return _in_items(list(node.values()), list(node), path, headers, depth)
    headers = [*_headers_in(node), *headers]
    below = (tables_in(child, (*path, key), headers, depth + 1) for key, child in node.items())
    found = [table for tables in below for table in tables]
    return _joined(_as_series(found, path), path) if found else _grid(node, path)


def _is_index(node: dict[str, Any]) -> bool:
    """Whether an object's keys are times or row numbers, and not names."""
    keys = list(itertools.islice(node, _SAMPLE_ROWS))
    return len(keys) > 1 and all(looks_like_time(key) or looks_like_number(key) for key in keys)


def _headers_in(node: dict[str, Any]) -> Iterator[list[str]]:
    inner = (item for child in node.values() if isinstance(child, dict) for item in child.items())
    for key, items in itertools.chain(node.items(), inner):
        if isinstance(items, list) and _HEADERS.fullmatch(folded(key)):
            names = [
                next((item[field] for field in _NAME_FIELDS if item.get(field)), None)
                if isinstance(item, dict)
                else item
                for item in items
            ]
            if all(isinstance(name, str | int) for name in names) and len(set(names)) == len(names):
                yield list(map(str, names))


def _in_items(
    items: list[Any], keys: list[str] | None, path: Path, headers: Sequence[list[str]], depth: int
) -> list[Found]:
    """An array, or an object keyed by time: a column, a table's rows, or several series."""
    index: Columns = {}
    if keys is not None:
        is_time = _are_times("time", keys) or all(map(_YEAR.fullmatch, keys))
        index = {"time" if is_time else INDEX: keys}
    sample = [item for item in (*items[:3], items[-1]) if item is not None]
    if not any(map(_is_nested, sample)):
        name = path[-1] if path and path[-1] not in index else "value" if index else "column_1"
        return [Found(path, [Part({}, index | {name: items})], True)]

    is_grid = all(isinstance(row, list) and not (row and _is_nested(row[0])) for row in sample)
    if is_grid:
        columns = _from_arrays(items, headers, is_named=bool(path), may_turn=not index)
        return [Found(path, [Part({}, index | columns)], True)]
    inner = [table for item in sample for table in tables_in(item, path, headers, depth + 1)]
    if not _hold_series(items, index, [table for table in inner if table.has_numbers]):
        return [Found(path, [Part({}, index | fields_of(items))])]
    gathered: dict[Path, list[Found]] = defaultdict(list)
    for at, item in enumerate(items):
        labels = {name: values[at] for name, values in index.items()} | _labels_in(item)
        for table in tables_in(item, path, headers, depth + 1):
            gathered[table.path].append(_labelled(table, labels))
    return [_stacked(tables, where) for where, tables in gathered.items()]


def _hold_series(items: list[Any], index: Columns, inner: list[Found]) -> bool:
    """Whether items wrap the tables inside them, and are not themselves the rows."""
    if not inner or len(items) == 1 or isinstance(items[0], list):
        return bool(inner)
    are_timed = time_in(index | fields_of(items[:_SAMPLE_ROWS])) is not None
    for table in inner:
        rows = table.longest.rows
        if table.time is not None:
            if rows >= len(items) or (rows >= MIN_ROWS and not are_timed):
                return True
        elif not are_timed and len(items) < 2 * MIN_ROWS <= rows:
            return True
    return False


def _from_arrays(
    rows: list[Any], headers: Sequence[list[str]], is_named: bool, may_turn: bool
) -> Columns:
    """An array of arrays: rows, perhaps under a row of names, or else a few long columns."""
    first = rows[0] if isinstance(rows[0], list) else []
    if (
        may_turn
        and len(first) > len(rows)
        and all(len(row or ()) == len(first) for row in rows if _is_nested(row) or row is None)
    ):
        is_flat = len(rows) < MIN_ROWS and len(first) >= 4 * MIN_ROWS
        if all(isinstance(row, list) for row in rows) and (is_flat or _are_times("time", first)):
            rows, first = [list(row) for row in zip(*rows, strict=True)], []
    is_words = all(
        isinstance(cell, str) and not (is_number(cell) or looks_like_time(cell)) for cell in first
    )
    if (
        may_turn
        and first
        and is_words
        and len(rows) > 1
        and any(is_number(cell) for _, cell in leaves(rows[1]))
    ):
        rows, headers = rows[1:], [first]
    columns = fields_of(rows)
    names = next((names for names in headers if len(set(names)) == len(columns)), None)
    if names is None and is_named and len(columns) == 2 and (time := time_in(columns)):
        names = ["time" if name == time else "value" for name in columns]
    return dict(zip(names or columns, columns.values(), strict=False))


def _grid(node: dict[str, Any], path: Path) -> list[Found]:
    """Objects that all have the same keys, where the rows have names. The longer way is down."""
    first = next(iter(node.values()))
    if not all(isinstance(row, dict) and row.keys() == first.keys() for row in node.values()):
        return []
    if max(len(node), len(first)) < 2 * MIN_ROWS:
        return []
    if len(node) >= len(first):
        return [Found(path, [Part({}, {INDEX: list(node)} | fields_of(list(node.values())))])]
    columns = {name: [column[key] for key in first] for name, column in node.items()}
    return [Found(path, [Part({}, {INDEX: list(first)} | columns)])]


def _labels_in(item: Any, prefix: str = "", depth: int = 0) -> dict[str, Any]:
    labels: dict[str, Any] = {}
    if isinstance(item, dict) and not _is_index(item) and depth < MAX_DEPTH:
        for key, value in item.items():
            if _is_nested(value):
                labels |= _labels_in(value, f"{prefix}{key}.", depth + 1)
            else:
                labels[prefix + key] = value
    return labels


def _labelled(table: Found, labels: dict[str, Any]) -> Found:
    taken = {name for part in table.parts for name in part.labels}
    outer = {f"outer.{name}" if name in taken else name: value for name, value in labels.items()}
    return table._replace(parts=[Part(outer | part.labels, part.columns) for part in table.parts])


def _stacked(tables: list[Found], path: Path) -> Found:
    return Found(path, [part for table in tables for part in table.parts], tables[0].is_loose)


def _as_series(found: list[Found], path: Path) -> list[Found]:
    """Tables of one form under several names are series with those names."""
    keyed = [table.longest.columns["time"] for table in found if _is_keyed(table)]
    if any(times != keyed[0] for times in keyed):  # Or else they are columns.
        found = [_as_pairs(table) if _is_keyed(table) else table for table in found]
    alike: dict[object, list[Found]] = defaultdict(list)
    for table in found:
        alike[table.path[len(path) + 1 :], *table.longest.columns].append(table)
    merged = []
    for tables in alike.values():
        rows = [table.longest.rows for table in tables]
        # Two of unlike lengths are more likely two views, such as hourly and daily.
        if len(tables) == 1 or (len(tables) == 2 and max(rows) > 2 * min(rows)):
            merged += tables
        else:
            named = [_labelled(table, {SERIES: table.path[len(path)]}) for table in tables]
            merged.append(_stacked(named, path))
    return merged


def _is_keyed(table: Found) -> bool:
    return len(table.parts) == 1 and list(table.longest.columns) == ["time", table.path[-1]]


def _as_pairs(table: Found) -> Found:
    times, values = table.longest.columns.values()
    return table._replace(parts=[Part({}, {"time": times, "value": values})])


def _joined(found: list[Found], path: Path) -> list[Found]:
    """Arrays of one length are the columns of one table."""
    joined: list[Found] = []
    was_joined = False
    for table in found:
        at = next((at for at, other in enumerate(joined) if _fit(other, table)), None)
        if at is None:
            joined.append(table)
            continue
        other, was_joined = joined[at], True
        parts = [
            _beside(left, right, table.path[len(path) :])
            for left, right in itertools.product(other.parts, table.parts)
        ]
        joined[at] = Found(other.path if other.has_numbers else table.path, parts, True)
    long = [table for table in joined if table.longest.rows >= MIN_ROWS] or joined
    if was_joined and len(long) == 1:
        return [table._replace(path=path) if table is long[0] else table for table in joined]
    return joined


def _fit(one: Found, other: Found) -> bool:
    if not (one.is_loose and other.is_loose) or min(len(one.parts), len(other.parts)) > 1:
        return False
    if len({part.rows for part in (*one.parts, *other.parts)}) > 1:
        return False
    left, right = one.longest.columns, other.longest.columns
    times = one.time, other.time
    return times[0] is None or times[1] is None or left[times[0]] == right[times[1]]


def _beside(left: Part, right: Part, path: Path) -> Part:
    """Two parts as one. A name that both have, for other values, gets its path."""
    added = {
        ".".join(dict.fromkeys((*path, name)))
        if left.columns.get(name, cells) != cells
        else name: cells
        for name, cells in right.columns.items()
    }
    return Part(left.labels | right.labels, left.columns | added)
