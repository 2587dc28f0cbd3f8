"""InfluxDB's annotated CSV: blocks, each with its own header, in which a series is a group key."""

import csv
import re

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells, count_byte, damaged, numbered, tidy_names
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.series import keyed

_HEAD = re.compile(
    rb"\n(?:(?:#(?:group|datatype|default),.*\n)+,|,(?:result,table|error,reference)\b).*"
)
_NO_LABELS = {"table", "_start", "_stop", "_time", "_value"}


def is_annotated(content: bytes) -> bool:
    """Whether text begins with the annotations or the header of a block."""
    return bool(_HEAD.match(b"\n" + content[: 1 << 20]))


def read_annotated(content: bytes, hints: Hints) -> Cells:
    """All blocks as one table."""
    content = b"\n" + content
    heads, line = list(_HEAD.finditer(content)), 1
    blocks: list[Cells] = []
    for head, end in zip(heads, [*(head.start() for head in heads[1:]), None], strict=True):
        line += head[0].count(b"\n")
        cells, kind = _block(head[0], body := content[head.end() : end], line)
        line += count_byte(body, b"\n")
        if cells.frame.columns == ["error", "reference"]:
            problem = f"the query ended in an error: {' '.join(cells.frame['error'].drop_nulls())}"
            if not blocks:
                raise DataError(f"{problem}; query again")
            hints.note(f"the export is incomplete: {problem}")
        elif kind == "string":
            hints.note(f"passed over {len(cells.lines):,} row(s) whose '_value' is text")
        else:
            blocks.append(cells)
    if not blocks:
        raise DataError("found no column of numbers to watch; query a field that holds some")
    frame = pl.concat([cells.frame for cells in blocks], how="diagonal").drop("table", strict=False)
    lines, time = pl.concat(cells.lines for cells in blocks), "_time" if "_time" in frame else None
    labels = list(dict.fromkeys(name for cells in blocks for name in cells.labels))
    fields = ["_field"] if "_field" in labels and frame["_field"].n_unique() > 1 else []
    return keyed(Cells(frame, lines, ".", time=time), labels, fields)


def _block(head: bytes, body: bytes, line: int) -> tuple[Cells, str | None]:
    """Its rows as text, and the type of its `_value`."""
    *annotations, header = csv.reader(head.decode(errors="replace").strip().splitlines())
    names = tidy_names(header)
    said = {row[0]: dict(zip(names, row, strict=False)) for row in annotations}
    frame = pl.DataFrame(schema=dict.fromkeys(names, pl.String))
    try:
        if body.strip():
            frame = pl.read_csv(body[1:], has_header=False, schema=frame.schema)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise damaged("annotated CSV", error) from None
    cells = Cells(frame.drop(names[0]), numbered("line", len(frame), line))
    cells = cells.take(frame.select(pl.any_horizontal(pl.all() != "")).to_series().arg_true())
    defaults, types = said.get("#default", {}), said.get("#datatype", {})
    columns = [one.fill_null(defaults[one.name]) for one in cells.frame if defaults.get(one.name)]
    if types.get("_value") == "boolean":  # Other blocks hold numbers in the same column.
        columns.append(cells.frame["_value"].replace({"true": "1", "false": "0"}))
    labels = [name for name in names[1:] if name not in _NO_LABELS]
    if "#group" in said:
        labels = [name for name in labels if name == "result" or said["#group"].get(name) == "true"]
    elif "_value" not in names:  # Fields have been turned into columns, and look like tags.
        labels = []
    return cells.with_columns(*columns)._replace(labels=tuple(labels)), types.get("_value")
