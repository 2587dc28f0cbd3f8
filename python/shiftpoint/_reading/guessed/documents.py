"""Choosing the table in a JSON document."""

import itertools
import re
from collections.abc import Collection
from typing import Any

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import listed, suggestion
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.guessed.arrays import MIN_ROWS, has_numbers, opened, time_in
from shiftpoint._reading.guessed.shapes import INDEX, Found, Path, tables_in
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import is_named_as_key
from shiftpoint._reading.series import SERIES, Part, stacked

_LABEL = re.compile(r"(?:^|\.)(?:metric|labels|tags|dimensions)\.")


def read_document(document: Any, hints: Hints, keys: Collection[str]) -> Cells | None:
    """The table that the hints name, or else the likeliest, if there is any."""
    found = tables_in(document) if hints.table is None else _at(document, hints.table)
    if not found:
        return None
    for table in found:
        table.parts[:] = [new for part in table.parts for new in opened(part)]
    table = _chosen(found, hints)
    parts = [part for part in table.parts if part.rows]
    cells = stacked(parts, keys, _are_pages(parts, time_in(table.columns)))
    if cells.keys == (SERIES,):
        names = listed(cells.frame[SERIES].unique(maintain_order=True), 5)
        hints.note(f"took {names} for series (to read one alone: --table)")
    # An index may also be one of prices, but then it has fractions or repeats.
    index = cells.frame.get_column(INDEX, default=None)
    is_index = index is not None and not index.dtype.is_float() and index.is_unique().all()
    return cells._replace(indexes=(INDEX,)) if is_index and cells.frame.width > 1 else cells


def holds_series(value: Any) -> bool:
    """Whether one JSON value has a table with times inside it."""
    return any(table.rows >= MIN_ROWS and time_in(table.columns) for table in tables_in(value))


def _shown(table: Found) -> str:
    return ".".join(table.path) or "."


def _at(document: Any, wanted: str) -> list[Found]:
    """The tables at or below a path such as `data.result[0]`."""
    text = re.sub(r"\[(\d*)\]", r".\1", wanted.removeprefix("$")).strip("./")
    found = tables_in(document)
    exact = [table for table in found if _shown(table) == (text or ".")]
    if below := exact or [table for table in found if _shown(table).startswith(f"{text}.")]:
        return below
    node, path, name = document, Path(), ""
    for mark, step in re.findall(r"([./]?)([^./]+)", text):
        name += mark + step if name else step  # A name may itself hold a dot.
        items = node if isinstance(node, list) else [node]
        if items is node and name.isdecimal() and int(name) < len(node):
            node, name = node[int(name)], ""
        elif inner := [item[name] for item in items if isinstance(item, dict) and name in item]:
            node, path, name = inner if items is node else inner[0], (*path, name), ""
    if name:
        paths = [_shown(table) for table in found if has_numbers(table.columns)]
        raise OptionError(f"there is no table {wanted!r}; {suggestion(wanted, paths)}")
    if not (found := tables_in(node, path)):
        raise DataError(f"{wanted!r} holds no table; give another --table")
    return found


def _chosen(found: list[Found], hints: Hints) -> Found:
    """The table that has numbers, some length and times, as far as any has."""
    tables = [table for table in found if has_numbers(table.columns, or_flags=True)]
    longest = max(tables or found, key=lambda table: table.rows)
    tables = [table for table in tables if table.rows >= MIN_ROWS] or [longest]
    best = [table for table in tables if time_in(table.columns)] or tables
    if len(best) > 1:
        named = ", ".join(f"{_shown(one)!r:.80} ({one.rows:,} rows)" for one in best[:12])
        raise DataError(
            f"the document holds {len(best):,} tables: {named}; choose one with --table"
        )
    others = [_shown(table) for table in tables if table is not best[0]]
    if others or best[0].path:
        rest = f", and not {listed(others, 5)} (to choose: --table)" if others else ""
        hints.note(f"read the table at {_shown(best[0])!r}{rest}")
    return best[0]


def _are_pages(parts: list[Part], time: str | None) -> bool:
    """Whether each part takes up where another ends, so that all are one series."""
    differing = (name for one in parts for name, _ in one.labels.items() ^ parts[0].labels.items())
    if time is None or any(is_named_as_key(name) or _LABEL.search(name) for name in differing):
        return False
    try:
        spans = sorted((min(part.columns[time]), max(part.columns[time])) for part in parts)
        return all(end < start for (_, end), (start, _) in itertools.pairwise(spans))
    except (KeyError, TypeError):
        return False
