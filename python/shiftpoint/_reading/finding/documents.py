"""Choosing the table in a JSON document, and the keys that tell its series apart."""

import itertools
import json
import re
from collections.abc import Collection
from typing import Any

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import listed, suggestion
from shiftpoint._reading.cells import Cells, distinguishing, numbered
from shiftpoint._reading.finding.nesting import opened
from shiftpoint._reading.finding.records import (
    fields_of,
    frame_of,
    key_text,
    parse_values,
    read_records,
)
from shiftpoint._reading.finding.shapes import INDEX, MIN_ROWS, SERIES, Found, Part, Path, tables_in
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import is_named_as_key
from shiftpoint._reading.parsing.times import looks_like_time


def read_json(content: bytes, hints: Hints, keys: Collection[str] = ()) -> Cells:
    """Read a document, several of them, or JSON Lines."""
    if hints.table is None and _is_row(content):
        return read_records(content, keys=keys, note=hints.note)
    lines, values = parse_values(content)
    document = values[0] if len(values) == 1 else values
    found = tables_in(document) if hints.table is None else _at(document, hints.table)
    found = list(map(opened, found))
    if not found:
        return Cells(frame_of(fields_of(values if document else [])), lines, ".")
    cells = _as_cells(_chosen(found, hints), hints, keys)
    return cells._replace(lines=lines) if len(lines) == len(cells.lines) else cells


def _is_row(content: bytes) -> bool:
    """Whether the first of several lines is a record, with no series of its own."""
    end = content.find(b"\n") + 1
    if not end or not content.startswith(b"{") or not content[end : end + 1000].strip():
        return False
    try:
        return not holds_series(json.loads(content[:end]))
    except (ValueError, RecursionError):
        return False


def holds_series(value: Any) -> bool:
    """Whether one JSON value has a table with times inside it."""
    return any(_rows(table) >= MIN_ROWS and table.time for table in tables_in(value))


def _shown(path: Path) -> str:
    return ".".join(path) or "."


def _at(document: Any, wanted: str) -> list[Found]:
    """The tables at or below a path such as `data.result[0]`."""
    text = re.sub(r"\[(\d*)\]", r".\1", wanted.removeprefix("$")).strip("./")
    found = tables_in(document)
    exact = [table for table in found if _shown(table.path) == (text or ".")]
    if below := exact or [table for table in found if _shown(table.path).startswith(f"{text}.")]:
        return below
    node, path = document, []
    while text := text.lstrip("./"):
        if isinstance(node, list) and (at := re.match(r"\d+\b", text)) and int(at[0]) < len(node):
            node, text = node[int(at[0])], text[at.end() :]
            continue
        items = [
            item for item in (node if isinstance(node, list) else [node]) if isinstance(item, dict)
        ]
        names = dict.fromkeys(name for item in items for name in item)
        fitting = [name for name in names if re.match(rf"{re.escape(name)}(?:[./]|$)", text)]
        if not (name := max(fitting, key=len, default="")):
            paths = [_shown(table.path) for table in found if table.has_numbers] or names
            raise OptionError(f"there is no table {wanted!r}; {suggestion(wanted, paths)}")
        inner = [item[name] for item in items if name in item]
        node, text = inner if isinstance(node, list) else inner[0], text[len(name) :]
        path.append(name)
    if not (found := tables_in(node, tuple(path))):
        raise DataError(f"{wanted!r} holds no table; give another --table")
    return found


def _chosen(found: list[Found], hints: Hints) -> Found:
    """The table that has numbers, some length and times, as far as any has."""
    tables = [table for table in found if table.has_numbers] or [max(found, key=_rows)]
    tables = [table for table in tables if _rows(table) >= MIN_ROWS] or [max(tables, key=_rows)]
    best = [table for table in tables if table.time] or tables
    if len(best) > 1:
        named = ", ".join(f"{_shown(one.path)!r:.80} ({_rows(one):,} rows)" for one in best[:12])
        raise DataError(
            f"the document holds {len(best):,} tables: {named}; choose one with --table"
        )
    others = [_shown(table.path) for table in tables if table is not best[0]]
    if others or best[0].path:
        rest = f", and not {listed(others, 5)} (to choose: --table)" if others else ""
        hints.note(f"read the table at {_shown(best[0].path)!r}{rest}")
    return best[0]


def _rows(table: Found) -> int:
    return table.longest.rows


def _as_cells(table: Found, hints: Hints, keys: Collection[str]) -> Cells:
    parts = [part for part in table.parts if part.rows]
    names = dict.fromkeys(name for part in parts for name in part.columns)
    fields = {
        name: [cell for part in parts for cell in part.columns.get(name) or [None] * part.rows]
        for name in names
    }
    frame = frame_of(fields, keys)
    labels, own_keys = _labels(parts, table.time, frame.columns)
    if labels.width:
        owners = [at for at, part in enumerate(parts) for _ in range(part.rows)]
        frame = frame.hstack(labels[owners])
    if own_keys == [SERIES]:
        hints.note(f"took {listed(labels[SERIES], 5)} for series (to read one alone: --table)")
    return Cells(
        frame, numbered("record", len(frame)), ".", keys=tuple(own_keys), indexes=_indexes(frame)
    )


def _indexes(frame: pl.DataFrame) -> tuple[str, ...]:
    """An index may also be one of prices, but then it has fractions or repeats."""
    if INDEX not in frame or frame.width == 1 or frame[INDEX].dtype.is_float():
        return ()
    return (INDEX,) if frame[INDEX].is_unique().all() else ()


def _labels(
    parts: list[Part], time: str | None, taken: list[str]
) -> tuple[pl.DataFrame, list[str]]:
    """A row of labels for each part, and those of them that tell the parts apart."""
    fields = fields_of([part.labels for part in parts])
    fields = {f"label.{name}" if name in taken else name: cells for name, cells in fields.items()}
    labels = frame_of({name: list(map(key_text, cells)) for name, cells in fields.items()})
    words = [
        name
        for name, cells in zip(labels.columns, fields.values(), strict=True)
        if any(isinstance(cell, str) and _is_word(cell) for cell in cells)
    ]
    if len(parts) == 1:
        return labels.select(words), []
    differing = [column.name for column in labels if column.n_unique() > 1]
    if not any(map(is_named_as_key, differing)) and _are_pages(parts, time):
        return labels.select(words), []
    for names in (words, differing):
        if keys := distinguishing(labels.select(names)):
            return labels.select(list(dict.fromkeys([*words, *keys]))), keys
    place = numbered(SERIES if SERIES not in (*taken, *words) else "position", len(parts), 0)
    return pl.DataFrame([*labels.select(words), place]), [place.name]


def _is_word(cell: str) -> bool:
    return not looks_like_time(cell) and not re.fullmatch(r"[-+\d.eE]*", cell)


def _are_pages(parts: list[Part], time: str | None) -> bool:
    """Whether each part takes up where another ends, so that all are one series."""
    try:
        spans = sorted(
            (min(part.columns[str(time)]), max(part.columns[str(time)])) for part in parts
        )
        return all(end < start for (_, end), (start, _) in itertools.pairwise(spans))
    except (KeyError, TypeError):
        return False
