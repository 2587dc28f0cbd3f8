"""JSON Lines, and the fields of records as columns."""

import io
import itertools
import json
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import (
    Cells,
    column_of,
    count_byte,
    flattened,
    numbered,
    require_width,
    tidy_name,
    tidy_names,
)
from shiftpoint._reading.hints import Note
from shiftpoint._reading.names import means

_START = re.compile(
    rb'\s*(?:(?://|#|```).*\n\s*)*(?:\{\s*["}]|\[\s*(?:[\[\]{]|(?:-?[0-9.]+|null|NaN)\s*[,\]]))'
)
_REMARK = re.compile(r"^[ \t]*(?://|#|```).*", re.MULTILINE)
_BETWEEN_VALUES = re.compile(r"[\s,]*")
_FAULTS = (pl.exceptions.PolarsError, pl.exceptions.PanicException)
MAX_DEPTH = 16
"""Whatever is nested deeper is no column."""
_MAX_SPARSE_FIELDS = 200
_SAMPLE_LINES = 300
_UNSURE_KEY = r"^(?:[\[{]|-?\d+[.eE][-+\deE]+$|-?\d{20,}$)"


def is_json(sample: bytes) -> bool:
    """Whether UTF-8 text begins as JSON records do."""
    return bool(_START.match(sample[:10_000]))


def read_records(
    content: bytes,
    *,
    keys: Collection[str] = (),
    only: Collection[str] | None = None,
    note: Note = str,
) -> Cells:
    """A row from each line. `keys` are text, each cell spelled without regard to the others."""
    if cells := records_by_polars(content, keys, only):
        return cells
    # Python's parser takes more, such as NaN, and says which line is wrong.
    lines, records = parse_values(content)
    return Cells(frame_of(fields_of(records, only, note), keys), lines, ".")


def records_by_polars(
    content: bytes, keys: Collection[str], only: Collection[str] | None
) -> Cells | None:
    """None wherever polars fails, might stall, or might differ from `fields_of`."""
    count = count_byte(content, b"\n") + 1 - content[len(content.rstrip()) :].count(b"\n")
    if count == 1 or not content.startswith(b"{"):
        return None
    try:
        frame = _all_by_polars(content) if only is None else _named_by_polars(content, keys, only)
    except (*_FAULTS, ValueError, RecursionError):
        return None
    if frame is None or len(frame) != count:
        return None
    texts = [column for column in frame if any(means(key, column.name) for key in keys)]
    if any(one.dtype.is_nested() or one.cast(str).str.contains(_UNSURE_KEY).any() for one in texts):
        return None
    keyed = frame.cast({column.name: pl.String for column in texts})
    return Cells(keyed, numbered("line", count), ".")


def _all_by_polars(content: bytes) -> pl.DataFrame | None:
    """If lines from all over the file share their fields, and none is deeply nested."""
    if b"}" * MAX_DEPTH in content:
        return None
    places = range(0, len(content), len(content) // _SAMPLE_LINES + 1)
    starts = {content.rfind(b"\n", 0, place) + 1 for place in places}
    lines = (content[at : content.find(b"\n", at) + 1 or None] for at in starts)
    rows = [dict(leaves(json.loads(line))) for line in lines if line.strip()]
    counts = Counter(name for row in rows for name in row)
    require_width(max(map(len, rows), default=0))
    is_regular = sum(count == 1 for count in counts.values()) < _SAMPLE_LINES // 10
    return flattened(pl.read_ndjson(content, infer_schema_length=None)) if is_regular else None


def _named_by_polars(
    content: bytes, keys: Collection[str], only: Collection[str]
) -> pl.DataFrame | None:
    """Read some fields, with the places and types that the first lines show."""

    def schema_of(record: dict[str, Any], prefix: str, number: Any) -> Iterator[tuple[str, Any]]:
        for key, value in record.items():
            name = prefix + key
            if isinstance(value, dict):
                if inner := dict(schema_of(value, name + ".", number)):
                    yield key, pl.Struct(inner)
            elif name in only and value is not None:
                is_small = type(value) in (int, float) and abs(value) < 2**53
                yield key, number if is_small and name not in keys else pl.String

    def read(number: Any) -> pl.DataFrame:
        schema = dict(pair for record in reversed(head) for pair in schema_of(record, "", number))
        return flattened(pl.read_ndjson(content, schema=schema)) if schema else pl.DataFrame()

    first = map(json.loads, itertools.islice(io.BytesIO(content), 20))
    head = [record for record in first if isinstance(record, dict)]
    try:
        frame = read(pl.Float64)
    except pl.exceptions.PolarsError:
        frame = read(pl.String)  # There may be a word among the numbers.
    is_sure = set(frame.columns) == set(only) and not any(
        (column.dtype == pl.Float64 and (column.abs() >= 2**53).any())
        or ("." in column.name and column.has_nulls())
        for column in frame
    )
    return frame if is_sure else None


def parse_values(content: bytes) -> tuple[pl.Series, list[Any]]:
    """The JSON values that follow each other in some text, and the line on which each begins."""
    text = content.decode(errors="replace")
    if "#" in text or "//" in text or "`" in text:
        text = _REMARK.sub("", text)
    decode, lines = json.JSONDecoder().raw_decode, []
    values: list[Any] = []
    line, start, end = 1, 0, 0
    while (gap := _BETWEEN_VALUES.match(text, end)) and gap.end() < len(text):
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        try:
            value, end = decode(text, start)
        except RecursionError:
            raise DataError("the JSON is nested too deeply; give one flat object a line") from None
        except ValueError as error:
            # A line that is cut short is found out only on the next.
            is_line = values or text[start:].partition("\n")[0].rstrip()[-1] not in "{[,"
            at = line if is_line else getattr(error, "lineno", 1)
            cause = getattr(error, "msg", error)
            raise DataError(f"line {at} is not valid JSON ({cause}); mend or remove it") from None
        lines.append(line)
        values.append(value)
    return pl.Series("line", lines, pl.Int64), values


def leaves(record: Any, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """A record's fields, under dotted names. Those of an array are numbered."""
    if not isinstance(record, dict):
        cells = record if isinstance(record, list) else [record]
        record = {f"column_{at}": cell for at, cell in enumerate(cells, 1)}
    for key, value in record.items():
        if not isinstance(value, dict):
            yield prefix + key, value
        elif depth < MAX_DEPTH:
            yield from leaves(value, f"{prefix}{key}.", depth + 1)


def fields_of(
    records: Sequence[Any], only: Collection[str] | None = None, note: Note = str
) -> dict[str, list[Any]]:
    """Each field's values, with None where a record lacks it."""
    rows = [dict(leaves(record)) for record in records]
    counts = Counter(name for row in rows for name in row)
    names = list(counts)
    if only is not None:
        spelled: dict[str, list[str]] = {name: [] for name in only}
        for name in names:
            spelled.get(tidy_name(name), []).append(name)
        return {
            name: [next((row[key] for key in found if key in row), None) for row in rows]
            for name, found in spelled.items()
        }
    if len(rare := [name for name in names if 100 * counts[name] < len(rows)]) > _MAX_SPARSE_FIELDS:
        note(f"passed over {len(rare):,} fields that few records have, such as {rare[0]!r:.40}")
        names = [name for name in names if 100 * counts[name] >= len(rows)]
    require_width(len(names))
    return {name: [row.get(name) for row in rows] for name in names}


def frame_of(fields: dict[str, list[Any]], keys: Collection[str] = ()) -> pl.DataFrame:
    """A frame of Python's values, in which `keys` are text."""
    columns = {
        name: pl.Series([key_text(value) for value in values], dtype=pl.String)
        if any(means(key, name) for key in keys)
        else column_of(values)
        for name, values in zip(tidy_names(fields), fields.values(), strict=True)
    }
    return pl.DataFrame(columns)


def key_text(value: Any) -> str | None:
    """One spelling for each value, so that 7 and 7.0 are the same key."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e20:
        value = int(value)
    if value is None or isinstance(value, str):
        return value and value.encode(errors="replace").decode()
    return json.dumps(value)
