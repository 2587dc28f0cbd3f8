"""Files whose columns have types: Parquet, Arrow and NumPy's."""

import base64
import io
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import polars.selectors as cs
from numpy.typing import NDArray

from shiftpoint._core.arrow import known_zone
from shiftpoint._core.errors import DataError
from shiftpoint._core.unstable import parquet_notes
from shiftpoint._native import arrow_size, arrow_zones, parquet_size
from shiftpoint._reading.cells import Cells, damaged, flattened, numbered, require_width
from shiftpoint._reading.parsing.times import within_calendar
from shiftpoint._reading.unpacking.archives import require_within, size_limit

_FAULTS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
_SIGNS_OF_DAMAGE = re.compile("out.of.spec|thrift|corrupt|decompress|invalid|unexpected", re.I)
_CURE = "split it, or read it with polars and give the frame to sp.detect"
_PERIODS = {
    "Y": (0, "1y"),
    "A": (0, "1y"),
    "Q": (0, "3mo"),
    "M": (0, "1mo"),
    "W": (-10, "1w"),
    "D": (0, "1d"),
    "h": (0, "1h"),
    "min": (0, "1m"),
    "s": (0, "1s"),
}
"""pandas saves a period as a count: for each kind, the day from 1970 of number 0, and the step."""


def read_parquet(content: bytes) -> Cells:
    """A Parquet file, with the index that pandas saved in it marked as one."""

    def read() -> Cells:
        notes = parquet_notes(io.BytesIO(content))
        # Without Arrow's schema, Parquet's own gives the same times in UTC.
        hidden = (
            b"ARROW:hidden".join(content.rsplit(b"ARROW:schema", 1))
            if _has_offsets(notes)
            else None
        )
        query = pl.scan_parquet(io.BytesIO(hidden or content))
        require_width(width := len(query.collect_schema()))
        size = parquet_size(content) or 8 * width * query.select(pl.len()).collect().item()
        require_within(size, size_limit(content), _CURE)
        return _with_notes(query.collect(), notes)

    return _by_polars("Parquet", read, is_whole=content.endswith(b"PAR1"))


def scan_parquet(path: Path, rows: int) -> tuple[pl.LazyFrame, Cells] | None:
    """A scan of a file and its first rows, if it is Parquet that polars can read as it lies."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        if file.read(4) != b"PAR1":
            return None
    try:
        with path.open("rb") as file:
            notes = parquet_notes(file)
        if _has_offsets(notes):
            return None
        # An absolute path cannot be taken for a URL.
        query = pl.scan_parquet(path.resolve(), glob=False)
        head = query.head(rows).collect()
    except _FAULTS:
        return None
    cells = _with_notes(head, notes)
    is_changed = any(
        kind != head.schema.get(name)
        for name, kind in cells.frame.schema.items()
        if kind.is_temporal()
    )
    return None if is_changed else (query, cells._replace(frame=head))


def read_arrow(content: bytes) -> Cells:
    """An Arrow file or stream."""
    require_within(arrow_size(content), size_limit(content), _CURE)
    for at, zone in arrow_zones(content):
        if known_zone(zone) != zone:  # polars would panic. The times are in UTC whatever the zone.
            content = b"".join([content[: at - 4], b"\3\0\0\0UTC\0", content[at + 4 :]])
    is_file = content.startswith(b"ARROW1")
    read: Callable[[io.BytesIO], pl.DataFrame] = pl.read_ipc if is_file else pl.read_ipc_stream
    is_whole = content.endswith(b"ARROW1" if is_file else b"\xff\xff\xff\xff\0\0\0\0")
    return _by_polars("Arrow", lambda: from_frame(read(io.BytesIO(content))), is_whole)


def _by_polars(kind: str, read: Callable[[], Cells], is_whole: bool) -> Cells:
    try:
        return read()
    except _FAULTS as error:
        cause = str(error).partition("\n")[0]
        if not is_whole or _SIGNS_OF_DAMAGE.search(cause):
            raise damaged(kind, error) from None
        raise DataError(
            f"the {kind} file looks whole, but polars cannot read it ({cause:.200}); "
            "save it with plain types and distinct names, or as CSV"
        ) from None


def _has_offsets(notes: dict[str, str]) -> bool:
    """Whether a Parquet file's Arrow schema has a zone such as +05:30, at which polars panics."""
    try:
        zones = arrow_zones(base64.b64decode(notes["ARROW:schema"]))
    except (KeyError, ValueError):
        return False
    return any(zone.startswith(("+", "-")) or known_zone(zone) != zone for _, zone in zones)


def _with_notes(frame: pl.DataFrame, notes: dict[str, str]) -> Cells:
    """With what pandas noted of its index, and of its periods, which polars 1 reads as numbers."""
    try:
        saved = json.loads(notes["pandas"])
        indexes = tuple(name for name in saved["index_columns"] if name == str(name))
        types = {column["field_name"]: str(column["numpy_type"]) for column in saved["columns"]}
    except (LookupError, TypeError, ValueError):
        return from_frame(frame)
    frame = pl.DataFrame([_from_period(column, types.get(column.name, "")) for column in frame])
    return from_frame(frame)._replace(indexes=indexes)


def from_frame(frame: pl.DataFrame) -> Cells:
    """The cells of a frame that a typed file held."""
    require_width(frame.width)
    frame = flattened(pl.DataFrame([_from_period(column, str(column.dtype)) for column in frame]))
    # Dates beyond the calendar, as databases write infinity, cannot even be printed.
    dates = (within_calendar(column) for column in frame.select(cs.date(), cs.datetime()))
    return Cells(frame, numbered("row", len(frame))).with_columns(*dates)


def _from_period(column: pl.Series, type_name: str) -> pl.Series:
    """The start of each of pandas' periods. Any other column stays as it is."""
    kind = re.search(r'period(?:\[|.*"freq": ")(\w+)(?:-DEC|-SUN)?["\]]', type_name)
    if kind is None or kind[1] not in _PERIODS or not column.to_physical().dtype.is_integer():
        return column
    day, step = _PERIODS[kind[1]]
    size, unit = int(step[0]), step[1:]
    origin = pl.lit(day).cast(pl.Date).cast(pl.Date if kind[1].isupper() else pl.Datetime("us"))
    steps = (column.to_physical() * size).cast(str) + unit
    return pl.select(origin.dt.offset_by(pl.lit(steps))).to_series().alias(column.name)


def read_array(content: bytes) -> Cells:
    """A .npy file of one or two dimensions, or of records. Nothing is ever unpickled."""
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # NumPy parses the header as Python, and passes on any error.
        if "allow_pickle" not in str(error):
            raise damaged("NumPy", error) from None
        raise DataError(
            "the array holds Python objects, which are never unpickled; save it as numbers"
        ) from None
    if array.ndim not in ((1,) if array.dtype.names else (1, 2)):
        raise DataError(f"the array has shape {array.shape}; save it as (rows,) or (rows, columns)")
    if array.dtype.names:
        columns = {name: array[name] for name in array.dtype.names}
    else:
        require_width(array.shape[1] if array.ndim == 2 else 1)
        columns = {f"column_{at}": part for at, part in enumerate(np.atleast_2d(array.T), 1)}
    frame = pl.DataFrame([_from_numpy(name, part) for name, part in columns.items()])
    return from_frame(frame)._replace(has_header=bool(array.dtype.names))


def _from_numpy(name: str, values: NDArray[Any]) -> pl.Series:
    kind = values.dtype.kind
    if kind not in "biufmMUS" or values.ndim > 1:
        raise DataError(f"the array holds {values.dtype} values; save it as real numbers")
    if kind in "US":
        return pl.Series(name, np.char.decode(values, "latin-1") if kind == "S" else values)
    if kind == "M" and np.datetime_data(values.dtype)[0] in "YMWD":
        return pl.Series(name, values.astype("M8[D]"))
    plain = {"f": "f8", "M": "M8[us]", "m": "m8[us]"}.get(kind, values.dtype.newbyteorder("="))
    return pl.Series(name, values.astype(plain, copy=False))
