"""Choosing the table in a JSON document, and the keys that tell its series apart."""

import itertools
import re
from collections.abc import Collection
from typing import Any

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import listed, suggestion
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.guessed.nesting import opened
from shiftpoint._reading.guessed.shapes import INDEX, MIN_ROWS, Found, Path, tables_in
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import is_named_as_key
from shiftpoint._reading.series import SERIES, Part, stacked

_LABEL = re.compile(r"(?:^|\.)(?:metric|labels|tags|dimensions)\.")


def read_document(document: Any, hints: Hints, keys: Collection[str]) -> Cells | None:
    """The table that the hints name, or else the likeliest, if there is any."""
    found = tables_in(document) if hints.table is None else _at(document, hints.table)
    if not found:
        return None
    table = _chosen(list(map(opened, found)), hints)
    parts = [part for part in table.parts if part.rows]
    cells = stacked(parts, keys, _are_pages(parts, table.time))
    frame = cells.frame
    if cells.keys == (SERIES,):
        names = frame[SERIES].unique(maintain_order=True)
        hints.note(f"took {listed(names, 5)} for series (to read one alone: --table)")
    # An index may also be one of prices, but then it has fractions or repeats.
    has_index = (
        INDEX in frame and not frame[INDEX].dtype.is_float() and frame[INDEX].is_unique().all()
    )
    return cells._replace(indexes=(INDEX,)) if has_index and frame.width > 1 else cells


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


def _are_pages(parts: list[Part], time: str | None) -> bool:
    """Whether each part takes up where another ends, so that all are one series."""
    differing = {
        name for part in parts for name, _ in part.labels.items() ^ parts[0].labels.items()
    }
    if any(is_named_as_key(name) or _LABEL.search(name) for name in differing):
        return False
    try:
        spans = sorted(
            (min(part.columns[str(time)]), max(part.columns[str(time)])) for part in parts
        )
        return all(end < start for (_, end), (start, _) in itertools.pairwise(spans))
    except (KeyError, TypeError):
        return False
