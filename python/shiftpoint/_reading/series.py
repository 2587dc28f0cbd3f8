"""Several series, each with its labels, as the rows of one table."""

import itertools
import re
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from shiftpoint._reading.cells import Cells, distinguishing, numbered
from shiftpoint._reading.parsing.times import looks_like_time
from shiftpoint._reading.records import fields_of, frame_of, key_text

SERIES = "series"
Columns = dict[str, list[Any]]


class Part(NamedTuple):
    """One series of a table, or a page of one, and the plain values that stood around it."""

    labels: dict[str, Any]
    columns: Columns

    @property
    def rows(self) -> int:
        """How many it has."""
        return len(next(iter(self.columns.values()), ()))


def stacked(parts: Sequence[Part], keys: Collection[str], are_pages: bool = False) -> Cells:
    """One part under another, with the labels that are words or tell the parts apart."""
    names = dict.fromkeys(name for part in parts for name in part.columns)
    columns = {
        name: [cell for part in parts for cell in part.columns.get(name) or [None] * part.rows]
        for name in names
    }
    frame = frame_of(columns, keys)
    fields = fields_of([part.labels for part in parts])
    fields = {f"label.{name}" if name in frame else name: cells for name, cells in fields.items()}
    labels = frame_of({name: list(map(key_text, cells)) for name, cells in fields.items()})
    words = list(itertools.compress(labels.columns, map(_has_word, fields.values())))
    own: list[str] = []
    if len(parts) > 1 and not are_pages:
        own = distinguishing(labels.select(words)) or distinguishing(labels)
        if not own:
            own = ["position" if SERIES in (*frame.columns, *words) else SERIES]
            labels = pl.DataFrame([*labels.select(words), numbered(own[0], len(parts), 0)])
    owners = np.repeat(np.arange(len(parts)), [part.rows for part in parts])
    frame = frame.hstack([labels[name].gather(owners) for name in dict.fromkeys([*words, *own])])
    return Cells(frame, numbered("record", len(frame)), ".", keys=tuple(own))


def keyed(cells: Cells, labels: Sequence[str], first: Sequence[str]) -> Cells:
    """With the labels that a format declares, and keys: the `first`, and as few more as will do."""
    more = distinguishing(cells.frame.select(labels).unique(), first) if labels else []
    return cells._replace(labels=tuple(labels), keys=(*first, *more))


def _has_word(cells: list[Any]) -> bool:
    texts = (cell for cell in cells if isinstance(cell, str))
    return not all(looks_like_time(text) or re.fullmatch(r"[-+\d.eE]*", text) for text in texts)
