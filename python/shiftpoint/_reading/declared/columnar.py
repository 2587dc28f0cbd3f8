"""Files whose columns have types: Parquet, Arrow and NumPy's."""

import base64
import contextlib
import io
import json
import re
from collections.abc import Iterator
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
from shiftpoint._reading.cells import Cells, damaged, flattened, numbered, require_width, tidy_names
from shiftpoint._reading.parsing.times import within_calendar
from shiftpoint._reading.unpacking.archives import require_within

_FAULTS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)
_SIGNS_OF_DAMAGE = re.compile("out.of.spec|thrift|corrupt|decompress|invalid|unexpected", re.I)
_CURE = "split it, or read it with polars and give the frame to sp.detect"
_PERIODS = {unit: unit for unit in "YMWDhs"} | {"A": "Y", "Q": "3M", "min": "m"}
"""pandas saves a period as a count from 1970, of these units of NumPy's."""


def read_parquet(content: bytes) -> Cells:
    """A Parquet file, with the index that pandas saved in it marked as one."""
    with _reading("Parquet", is_whole=content.endswith(b"PAR1")):
        if _has_offsets(notes := parquet_notes(io.BytesIO(content))):
            # Without Arrow's schema, Parquet's own gives the same times in UTC.
            content = b"ARROW:hidden".join(content.rsplit(b"ARROW:schema", 1))
        query = pl.scan_parquet(io.BytesIO(content))
        require_width(width := len(query.collect_schema()))
        size = parquet_size(content) or 8 * width * query.select(pl.len()).collect().item()
        require_within(size, len(content), _CURE)
        return _cells_of(query.collect(), notes)


def scan_parquet(path: Path, rows: int) -> tuple[pl.LazyFrame, Cells] | None:
    """A scan of a file and its first rows, if it is Parquet that polars can read as it lies."""
    if not path.is_file():
        return None
    with contextlib.suppress(*_FAULTS), path.open("rb") as file:
        if file.peek(4).startswith(b"PAR1") and not _has_offsets(notes := parquet_notes(file)):
            # An absolute path cannot be taken for a URL.
            query = pl.scan_parquet(path.resolve(), glob=False)
            cells = _cells_of(head := query.head(rows).collect(), notes)
            if cells.frame.select(cs.temporal()).schema == head.select(cs.temporal()).schema:
                return query, cells._replace(frame=head)
    return None


def read_arrow(content: bytes) -> Cells:
    """An Arrow file or stream."""
    require_within(arrow_size(content), len(content), _CURE)
    for at, zone in arrow_zones(content):
        if known_zone(zone) != zone:  # polars would panic. The times are in UTC whatever the zone.
            content = b"".join([content[: at - 4], b"\3\0\0\0UTC\0", content[at + 4 :]])
    is_file = content.startswith(b"ARROW1")
    end = b"ARROW1" if is_file else b"\xff\xff\xff\xff\0\0\0\0"
    with _reading("Arrow", is_whole=content.endswith(end)):
        file = io.BytesIO(content)
        return _cells_of(pl.read_ipc(file) if is_file else pl.read_ipc_stream(file), {})


@contextlib.contextmanager
def _reading(kind: str, is_whole: bool) -> Iterator[None]:
    try:
        yield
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


def _cells_of(frame: pl.DataFrame, notes: dict[str, str]) -> Cells:
    """With what pandas noted of its index, and of its periods, which polars 1 reads as numbers."""
    require_width(frame.width)
    indexes, types = (), {name: str(kind) for name, kind in frame.schema.items()}
    with contextlib.suppress(LookupError, TypeError, ValueError):
        saved = json.loads(notes["pandas"])
        indexes = tuple(name for name in saved["index_columns"] if name == str(name))
        types |= {column["field_name"]: str(column["numpy_type"]) for column in saved["columns"]}
    frame = flattened(pl.DataFrame([_from_period(column, types[column.name]) for column in frame]))
    # Dates beyond the calendar, as databases write infinity, cannot even be printed.
    dates = map(within_calendar, frame.select(cs.date(), cs.datetime()))
    return Cells(frame, numbered("row", len(frame)), indexes=indexes).with_columns(*dates)


def _from_period(column: pl.Series, type_name: str) -> pl.Series:
    """The start of each of pandas' periods. Any other column stays as it is."""
    kind = re.search(r'period(?:\[|.*"freq": ")(\w+)(?:-DEC|-SUN)?["\]]', type_name)
    if kind is None or kind[1] not in _PERIODS or not column.to_physical().dtype.is_integer():
        return column
    counts = column.to_physical().fill_null(-(2**63)).to_numpy()
    starts = _from_numpy(column.name, counts.astype(f"M8[{_PERIODS[kind[1]]}]"))
    return starts.dt.offset_by("-10d") if kind[1] == "W" else starts  # NumPy's begin on a Thursday.


def read_array(content: bytes) -> Cells:
    """A .npy file of one or two dimensions, or of records. Nothing is ever unpickled."""
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # NumPy parses the header as Python, and passes on any error.
        if "allow_pickle" in str(error):
            raise DataError(
                "the array holds Python objects, which are never unpickled; save numbers"
            ) from None
        raise damaged("NumPy", error) from None
    if array.ndim not in ((1,) if (names := array.dtype.names) else (1, 2)):
        raise DataError(f"the array has shape {array.shape}; save it as (rows,) or (rows, columns)")
    parts = [array[name] for name in names] if names else np.atleast_2d(array.T)
    require_width(len(parts))
    columns = map(_from_numpy, tidy_names(names or [""] * len(parts)), parts)
    return _cells_of(pl.DataFrame(list(columns)), {})._replace(has_header=bool(names))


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
