"""Times and keys as the core holds them, and back in the types that they came in."""

import datetime
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.errors import DataError, DataTypeError, OptionError, OptionTypeError
from shiftpoint._core.options import number
from shiftpoint._core.unpooled import filled, without_nan

_PLAIN = {
    kind.__name__: kind
    for kind in (
        *(pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32, pl.UInt64),
        *(pl.Float32, pl.Float64, pl.Boolean, pl.String, pl.Categorical, pl.Date, pl.Time),
    )
}
_TICKS_PER_DAY = {"ms": 86_400 * 10**3, "us": 86_400 * 10**6, "ns": 86_400 * 10**9}


@dataclass(frozen=True)
class Label:
    """A column of times or keys, with the type that it had in the first batch."""

    name: str
    dtype: pl.DataType

    @classmethod
    def of_key(cls, column: pl.Series) -> Self:
        """Refuses a type that cannot be a key."""
        label = cls(column.name, pl.String() if column.dtype == pl.Null else column.dtype)
        kind = label.dtype
        if not (label.is_text or kind == pl.Boolean or kind.is_temporal() or label._is_whole):
            raise DataTypeError(f"key {label.name!r} is {kind}; cast it to text or whole numbers")
        return label

    @classmethod
    def of_time(cls, column: pl.Series) -> Self:
        """Refuses a type that cannot be a time."""
        label, kind = cls(column.name, column.dtype), column.dtype
        if not (kind.is_temporal() or kind in (pl.Float32, pl.Float64) or label._is_whole):
            cure = "parse it into datetimes, or cast it to numbers"
            raise DataTypeError(f"the time {label.name!r} is {kind}; {cure}")
        return label

    @property
    def is_text(self) -> bool:
        """Whether the core holds it as text, and not as a 64-bit integer."""
        return self.dtype in (pl.String, pl.Categorical, pl.Enum)

    @property
    def _is_whole(self) -> bool:
        return self.dtype.is_integer() and self.dtype.base_type().__name__ in _PLAIN

    def encode(self, column: pl.Series) -> pl.Series:
        """String or Int64, with the order of times kept."""
        column = self._in_own_type(column)
        if self.is_text:
            return column.cast(pl.String)
        if self.dtype.is_float():
            floats = (column.cast(pl.Float64) + 0.0).to_numpy()
            ordered = pl.Series(self.name, _mirror_negatives(floats.view(np.int64)))
            return ordered.scatter(np.flatnonzero(~np.isfinite(floats)), None)
        return column.to_physical().cast(pl.Int64, wrap_numerical=True)

    def decode(self, column: pl.Series) -> pl.Series:
        """The inverse of `encode`."""
        if self.dtype.is_float():
            bits = _mirror_negatives(filled(column, 0))
            column = pl.Series(bits.view(np.float64))
        return column.cast(self.dtype, strict=False, wrap_numerical=self._is_whole).alias(self.name)

    def _in_own_type(self, column: pl.Series) -> pl.Series:
        """A later batch may come in another width or unit, if nothing is lost."""
        if column.dtype == self.dtype:
            return column
        if column.dtype.is_float():  # pandas makes floats of whole numbers that have a gap.
            column = without_nan(column)
        if _family(column.dtype) == _family(self.dtype) or column.null_count() == len(column):
            converted = column.cast(self.dtype, strict=False)
            if column.dtype == pl.Null or converted.cast(column.dtype, strict=False).equals(column):
                return converted
        raise DataError(
            f"column {self.name!r} is {column.dtype}, but was {self.dtype} in the first batch; "
            "send the widest type from the start"
        )

    def tick(self, time: int) -> float:
        """The number behind an encoded time."""
        if not self.dtype.is_float():
            return time
        return float(_mirror_negatives(np.array([time])).view(np.float64)[0])

    @property
    def ticks_per_unit(self) -> float:
        """Those in the time that a rate is given for: a second, or else 1 of the numbers."""
        return self.ticks(datetime.timedelta(seconds=1)) if self.dtype.is_temporal() else 1.0

    def ticks(self, span: Any) -> float:
        """A span in the units of those numbers."""
        if not self.dtype.is_temporal():
            length = number("idle", span)
        elif isinstance(span, datetime.timedelta):
            unit = getattr(self.dtype, "time_unit", "ns")
            per_day = 1 if self.dtype == pl.Date else _TICKS_PER_DAY[unit]
            length = span // datetime.timedelta(microseconds=1) * per_day / _TICKS_PER_DAY["us"]
        else:
            raise OptionTypeError(f"idle must be a timedelta for these times, not {span!r:.40}")
        if length < 0:
            raise OptionError("idle must not be negative")
        return length

    def to_json(self) -> dict[str, Any]:
        """Part of the saved-state format, so it does not lean on polars' own."""
        described: dict[str, Any] = {"name": self.name, "type": self.dtype.base_type().__name__}
        if isinstance(self.dtype, pl.Enum):
            described["categories"] = self.dtype.categories.to_list()
        if isinstance(self.dtype, pl.Datetime | pl.Duration):
            described["unit"] = self.dtype.time_unit
            described["zone"] = getattr(self.dtype, "time_zone", None)
        return described

    @classmethod
    def from_json(cls, described: dict[str, Any]) -> Self:
        """The inverse of `to_json`."""
        dtype: pl.DataType
        match described["type"]:
            case "Enum":
                dtype = pl.Enum(described["categories"])
            case "Datetime":
                dtype = pl.Datetime(described["unit"], described["zone"])
                pl.Series([0]).cast(dtype)  # polars checks a zone only on its first use.
            case "Duration":
                dtype = pl.Duration(described["unit"])
            case plain:
                dtype = _PLAIN[plain]()
        return cls(str(described["name"]), dtype)


def _mirror_negatives(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Between the bits of floats and integers in the same order. It is its own inverse."""
    return np.where(bits < 0, bits ^ np.int64(2**63 - 1), bits)


def _family(dtype: pl.DataType) -> object:
    if dtype.is_numeric():
        return "number"
    if dtype in (pl.String, pl.Categorical, pl.Enum):
        return "text"
    return dtype.base_type(), getattr(dtype, "time_zone", None) is None
