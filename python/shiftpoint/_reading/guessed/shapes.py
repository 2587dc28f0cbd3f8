"""The shapes in which a JSON document holds tables."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from shiftpoint._reading.guessed.arrays import MIN_ROWS, from_arrays, has_numbers, time_in
from shiftpoint._reading.names import folded
from shiftpoint._reading.parsing.numbers import looks_like_number
from shiftpoint._reading.parsing.times import looks_like_time
from shiftpoint._reading.records import MAX_DEPTH, fields_of
from shiftpoint._reading.series import SERIES, Columns, Part

INDEX = "index"
_HEADERS = re.compile(
    "(?:column|col|field)s?(?:_?(?:names|headers))?|headers?|labels|names|meta|legend"
)
_NAME_FIELDS = ("name", "label", "text", "title", "id")
_YEAR = re.compile(r"(?:1[89]|20)\d\d")
_SAMPLE_ITEMS = 20
Path = tuple[str, ...]


class Found(NamedTuple):
    """A table in a document."""

    path: Path
    parts: list[Part]
    is_loose: bool = False
    """Whether it is made of arrays that may be only some columns of a table."""

    @property
    def columns(self) -> Columns:
        """Those of the longest part, which stands for all."""
        return max(self.parts, key=lambda part: part.rows).columns

    @property
    def rows(self) -> int:
        """Those of the longest part."""
        return max(part.rows for part in self.parts)


def tables_in(
    node: Any, path: Path = (), headers: Sequence[list[str]] = (), depth: int = 0
) -> list[Found]:
    """Every table at or below a node. `headers` are the lists of names that stand near it."""
    if not node or not _is_nested(node) or depth > MAX_DEPTH:
        return []
    index = _index_of(node) if isinstance(node, dict) else {}
    if isinstance(node, dict) and not index:
        headers = [*_headers_in(node), *headers]
        below = (tables_in(child, (*path, key), headers, depth + 1) for key, child in node.items())
        found = [table for tables in below for table in tables]
        return _joined(_as_series(found, path), path) if found else _grid(node, path)

    # An array, or an object keyed by time: a column, a table's rows, or several series.
    items = list(node.values()) if index else node
    sample = [item for item in (*items[:3], items[-1]) if item is not None]
    if not any(map(_is_nested, sample)):
        name = path[-1] if path and path[-1] not in index else "value" if index else "column_1"
        return [Found(path, [Part({}, index | {name: items})], True)]
    if all(isinstance(row, list) and not (row and _is_nested(row[0])) for row in sample):
        columns = fields_of(items) if index else from_arrays(items, headers, bool(path))
        return [Found(path, [Part({}, index | columns)], True)]
    inner = [table for item in sample for table in tables_in(item, path, headers, depth + 1)]
    if not _hold_series(items, index, [one for one in inner if has_numbers(one.columns, True)]):
        return [Found(path, [Part({}, index | fields_of(items))])]
    gathered = defaultdict(list)
    for at, item in enumerate(items):
        labels = {name: keys[at] for name, keys in index.items()} | dict(_labels_in(item))
        for table in tables_in(item, path, headers, depth + 1):
            gathered[table.path].append((table, labels))
    return [_stacked(tables, where) for where, tables in gathered.items()]


def _is_nested(value: Any) -> bool:
    return isinstance(value, list | dict)


def _index_of(node: dict[str, Any]) -> Columns:
    """An object's keys as a column, if they are times or row numbers, and not names."""
    head = list(itertools.islice(node, _SAMPLE_ITEMS))
    if len(head) < 2 or not all(looks_like_time(key) or looks_like_number(key) for key in head):
        return {}
    is_time = time_in({"time": list(node)}) or all(map(_YEAR.fullmatch, node))
    return {"time" if is_time else INDEX: list(node)}


def _headers_in(node: dict[str, Any]) -> Iterator[list[str]]:
    def name_of(item: Any) -> Any:
        return next(filter(None, map(item.get, _NAME_FIELDS)), None) if type(item) is dict else item

    inner = (item for child in node.values() if isinstance(child, dict) for item in child.items())
    for key, items in itertools.chain(node.items(), inner):
        if isinstance(items, list) and _HEADERS.fullmatch(folded(key)):
            names = {str(name): None for name in map(name_of, items) if isinstance(name, str | int)}
            if len(names) == len(items):
                yield list(names)


def _hold_series(items: list[Any], index: Columns, inner: list[Found]) -> bool:
    """Whether items wrap the tables inside them, and are not themselves the rows."""
    if not inner or len(items) == 1 or isinstance(items[0], list):
        return bool(inner)
    are_timed = time_in(index | fields_of(items[:_SAMPLE_ITEMS])) is not None
    return any(
        table.rows >= len(items) or (table.rows >= MIN_ROWS and not are_timed)
        if time_in(table.columns)
        else not are_timed and len(items) < 2 * MIN_ROWS <= table.rows
        for table in inner
    )


def _grid(node: dict[str, Any], path: Path) -> list[Found]:
    """Objects that all have the same keys, where the rows have names. The longer way is down."""
    first = next(iter(node.values()))
    is_grid = all(isinstance(row, dict) and row.keys() == first.keys() for row in node.values())
    if not is_grid or max(len(node), len(first)) < 2 * MIN_ROWS:
        return []
    if len(node) < len(first):
        node = {key: {name: column[key] for name, column in node.items()} for key in first}
    return [Found(path, [Part({}, {INDEX: list(node)} | fields_of(list(node.values())))])]


def _labels_in(item: Any, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    if isinstance(item, dict) and not _index_of(item) and depth < MAX_DEPTH:
        for key, value in item.items():
            if _is_nested(value):
                yield from _labels_in(value, f"{prefix}{key}.", depth + 1)
            else:
                yield prefix + key, value


def _stacked(tables: list[tuple[Found, dict[str, Any]]], path: Path) -> Found:
    """The parts of several tables, each with more labels."""
    parts = []
    for table, labels in tables:
        taken = {name for part in table.parts for name in part.labels}
        outer = {f"outer.{name}" if name in taken else name: labels[name] for name in labels}
        parts += [Part(outer | part.labels, part.columns) for part in table.parts]
    return Found(path, parts, tables[0][0].is_loose)


def _as_series(found: list[Found], path: Path) -> list[Found]:
    """Tables of one form under several names are series with those names."""
    keyed = [table for table in found if list(table.columns) == ["time", table.path[-1]]]
    if any(table.columns["time"] != keyed[0].columns["time"] for table in keyed):
        for table in keyed:  # With the same times they would be columns.
            for part in table.parts:
                part.columns["value"] = part.columns.pop(table.path[-1], [None] * part.rows)
    alike = defaultdict(list)
    for table in found:
        alike[table.path[len(path) + 1 :], *table.columns].append(table)
    merged = []
    for tables in alike.values():
        rows = [table.rows for table in tables]
        # Two of unlike lengths are more likely two views, such as hourly and daily.
        if len(tables) == 1 or (len(tables) == 2 and max(rows) > 2 * min(rows)):
            merged += tables
        else:
            merged.append(_stacked([(one, {SERIES: one.path[len(path)]}) for one in tables], path))
    return merged


def _joined(found: list[Found], path: Path) -> list[Found]:
    """Arrays of one length are the columns of one table."""
    joined: list[Found] = []
    for table in found:
        at = next((at for at, other in enumerate(joined) if _fit(other, table)), None)
        if at is None:
            joined.append(table)
            continue
        pairs = itertools.product(joined[at].parts, table.parts)
        parts = [_beside(left, right, table.path[len(path) :]) for left, right in pairs]
        where = joined[at].path if has_numbers(joined[at].columns, True) else table.path
        joined[at] = Found(where, parts, True)
    long = [table for table in joined if table.rows >= MIN_ROWS] or joined
    if len(joined) < len(found) and len(long) == 1:
        return [table._replace(path=path) if table is long[0] else table for table in joined]
    return joined


def _fit(one: Found, other: Found) -> bool:
    if not (one.is_loose and other.is_loose) or min(len(one.parts), len(other.parts)) > 1:
        return False
    if len({part.rows for part in (*one.parts, *other.parts)}) > 1:
        return False
    times = [table.columns[time] for table in (one, other) if (time := time_in(table.columns))]
    return len(times) < 2 or times[0] == times[1]


def _beside(left: Part, right: Part, path: Path) -> Part:
    """Two parts as one. A name that both have, for other values, gets its path."""
    columns = dict(left.columns)
    for name, cells in right.columns.items():
        is_taken = columns.get(name, cells) != cells
        columns[".".join(dict.fromkeys((*path, name))) if is_taken else name] = cells
    return Part(left.labels | right.labels, columns)
