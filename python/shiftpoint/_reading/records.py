"""JSON Lines, and JSON arrays of records."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells, column_of, numbered, tidy_names

_START = re.compile(rb'\s*(?:(?://|#|```).*\n\s*)*(?:\{\s*["}]|\[\s*(?:[\[\]{]|-?[0-9.]+\s*[,\]]))')
_REMARKS = ("//", "#", "```")


def is_json(sample: bytes) -> bool:
    """Whether UTF-8 text begins as JSON records do."""
    return bool(_START.match(sample[:10_000]))


def read_records(content: bytes, first_line: int = 1) -> Cells:
    """Read whole lines of UTF-8. The keys of nested objects are joined by dots."""
    if content.startswith(b"{"):
        try:
            frame = flattened(pl.read_ndjson(content, infer_schema_length=None))
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            pass  # Python's parser takes more, such as NaN, and says which line is wrong.
        else:
            if len(frame) == content.rstrip().count(b"\n") + 1 > 1:
                return Cells(frame, numbered("line", len(frame), first_line), ".")
    try:
        lines, records = _parse(content.decode(errors="replace"), first_line)
        rows = [dict(_leaves(record)) for record in records]
    except RecursionError:
        raise DataError("the JSON is nested too deeply; give one flat object a line") from None
    keys = dict.fromkeys(key for row in rows for key in row)
    columns = [column_of([row.get(key) for row in rows]) for key in keys]
    names = tidy_names(key.encode(errors="replace").decode() for key in keys)
    return Cells(pl.DataFrame(dict(zip(names, columns, strict=True))), lines, ".")


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """A frame with tidy names, and a column for each field of a struct."""

    def leaves(column: pl.Series, name: str) -> Iterator[tuple[str, pl.Series]]:
        if column.dtype != pl.Struct:
            yield name, column
            return
        for field in column.struct.unnest():
            yield from leaves(field, f"{name}.{field.name}")

    found = [leaf for column in frame for leaf in leaves(column, column.name)]
    names = tidy_names(name for name, _ in found)
    return pl.DataFrame({name: column for name, (_, column) in zip(names, found, strict=True)})


def _parse(text: str, first_line: int) -> tuple[pl.Series, list[Any]]:
    lines = ["\n" if line.lstrip().startswith(_REMARKS) else line for line in io.StringIO(text)]
    try:
        document = json.loads("".join(lines))
    except ValueError as error:
        is_one_value_per_line = next(line.strip() for line in lines if line.strip())[-1] in "}],"
        if not is_one_value_per_line or "".join(lines).lstrip().startswith("[{"):
            raise _not_json(first_line - 1 + getattr(error, "lineno", 1), error) from None
    else:
        records = _records_in(document)
        return numbered("record", len(records)), records
    numbers, records = [], []
    for number, line in enumerate(lines, first_line):
        if line.strip():
            try:
                records.append(json.loads(line.rstrip().removesuffix(",")))
            except ValueError as error:
                raise _not_json(number, error) from None
            numbers.append(number)
    return pl.Series("line", numbers, pl.Int64), records


def _not_json(line: int, error: ValueError) -> DataError:
    cause = getattr(error, "msg", error)
    return DataError(f"line {line} is not valid JSON ({cause}); mend or remove it")


def _records_in(document: Any) -> list[Any]:
    """The rows of one JSON value: an array of them, or an object of arrays of one length."""
    if isinstance(document, list):
        return document
    columns = list(document.values())
    if all(isinstance(column, list) and len(column) == len(columns[0]) for column in columns):
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    return [document]


def _leaves(record: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(record, dict):
        cells = record if isinstance(record, list) else [record]
        record = {f"column_{at}": cell for at, cell in enumerate(cells, 1)}
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
