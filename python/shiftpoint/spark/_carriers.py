"""How times and keys cross from Spark to pandas and back.

On that way Spark turns timestamps into the session's wall clock, on which an hour of each year
happens twice. So times cross as whole numbers, and SQL converts them on either side.
"""

from typing import TYPE_CHECKING, NamedTuple, Self

import polars as pl

from shiftpoint._core.arrow import known_zone
from shiftpoint._core.errors import DataTypeError

if TYPE_CHECKING:
    from pyspark.sql.types import StructField

WHOLE_TYPES = ("tinyint", "smallint", "int", "bigint")
FLOAT_TYPES = ("float", "double")
_EPOCH = "timestamp_ntz'1970-01-01 00:00:00'"


class Carrier(NamedTuple):
    """A column of times or keys. In `outward` and `back`, `{0}` stands for the column."""

    name: str
    sql_type: str
    carried_as: str
    outward: str = "{0}"
    back: str = "{0}"
    local_type: pl.DataType | None = None
    """What a time is in polars."""

    @classmethod
    def of_time(cls, field: "StructField", zone: str = "UTC") -> Self:
        """Refuses a type that cannot be a time. A detector reads timestamps in `zone`."""
        name, kind = field.name, field.dataType.simpleString()
        if kind == "timestamp":
            local_type = pl.Datetime("us", known_zone(zone))
            return cls(name, kind, "bigint", *_TEMPORAL[kind])._replace(local_type=local_type)
        back = f"cast({{0}} as {kind})"
        if kind in _TEMPORAL:
            return cls(name, kind, "bigint", *_TEMPORAL[kind])
        if kind in WHOLE_TYPES:
            return cls(name, kind, "bigint", "bigint({0})", back, pl.Int64())
        if kind in FLOAT_TYPES:
            finite = "if(abs({0}) < double('inf'), double({0}), null)"
            return cls(name, kind, "double", finite, back, pl.Float64())
        raise DataTypeError(f"the time {name!r} is {kind}; cast it to timestamp, bigint or double")

    @classmethod
    def of_key(cls, field: "StructField") -> Self:
        """Refuses a type that cannot be a key."""
        name, kind = field.name, field.dataType.simpleString()
        if kind in _TEMPORAL:
            return cls.of_time(field)
        if kind in (*WHOLE_TYPES, "boolean", "binary") or kind.startswith(("string", "decimal")):
            return cls(name, kind, kind)
        raise DataTypeError(f"key {name!r} is {kind}; cast it to text or whole numbers")

    def as_text(self) -> Self:
        """A key that crosses in a column, where pandas would round long numbers beside a null."""
        if self.carried_as == "binary":
            return self._replace(carried_as="string", outward="hex({0})", back="unhex({0})")
        return self._replace(
            carried_as="string",
            outward=f"string({self.outward})",
            back=self.back.format(f"cast({{0}} as {self.carried_as})"),
        )


_TEMPORAL: dict[str, tuple[str, str, pl.DataType]] = {
    "date": ("bigint(unix_date({0}))", "date_from_unix_date(int({0}))", pl.Date()),
    "timestamp": ("unix_micros({0})", "timestamp_micros({0})", pl.Datetime("us", "UTC")),
    "timestamp_ntz": (
        f"bigint(cast({{0}} - {_EPOCH} as decimal(20, 6)) * 1000000)",
        f"{_EPOCH} + interval '0.000001' second * {{0}}",
        pl.Datetime("us"),
    ),
}
