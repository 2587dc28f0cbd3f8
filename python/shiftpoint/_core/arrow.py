"""From Arrow to polars, which lacks some of its types."""

import functools
import sys
from typing import Any

import polars as pl

from shiftpoint._core.errors import DataTypeError


def is_arrow(data: Any) -> bool:
    """Whether it offers Arrow data, and is not polars' own."""
    offers = hasattr(data, "__arrow_c_stream__") or hasattr(data, "__arrow_c_array__")
    return offers and not isinstance(data, pl.DataFrame | pl.Series)


def from_arrow(data: Any) -> pl.Series:
    """A column, or a table as a column of structs. A stream can be read only once."""
    try:
        if type(data).__module__.partition(".")[0] == "pyarrow":
            data = _in_known_types(data, sys.modules["pyarrow"])
        return pl.Series(data)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, ValueError) as error:
        raise DataTypeError(f"cannot read this Arrow data ({error}); cast or drop it") from None


@functools.lru_cache
def known_zone(zone: str) -> str:
    """The zone, or UTC if polars has no name for it, as for an offset of +05:30."""
    try:
        pl.Series([0]).cast(pl.Datetime("us", zone))
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return "UTC"
    return zone


def _in_known_types(data: Any, pyarrow: Any) -> Any:
    def is_unknown(kind: Any) -> bool:
        zone = getattr(kind, "tz", None)
        is_period = getattr(kind, "extension_name", None) == "pandas.period"
        return is_period or bool(zone and known_zone(zone) != zone)

    def known(column: Any) -> Any:
        if not is_unknown(column.type):
            return column
        if pyarrow.types.is_timestamp(column.type):
            return column.cast(pyarrow.timestamp(column.type.unit, "UTC"))
        return pyarrow.array(column.to_pandas().dt.start_time)

    if not hasattr(data, "schema"):
        return known(data)
    if not any(map(is_unknown, data.schema.types)):
        return data
    table = pyarrow.table(data)
    return pyarrow.table(list(map(known, table.columns)), names=table.column_names)
