"""The driver's side: which columns go to the executors, and what comes back.

In between, columns have names of ours, so that a user's name never has to pass for SQL.
"""

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import polars as pl

from shiftpoint._core.errors import (
    DataError,
    DataTypeError,
    OptionError,
    OptionTypeError,
    import_extra,
)
from shiftpoint._tables.selection import _find, as_names
from shiftpoint.spark._carriers import FLOAT_TYPES, WHOLE_TYPES, Carrier

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, GroupedData
    from pyspark.sql.types import StructField

_SQL_TYPES = {pl.Boolean: "boolean", pl.Float64: "double", pl.Int64: "bigint", pl.String: "string"}

_CREDIBLE = "if(stamp < now() + interval 1 day, least(stamp, now()), null)"
"""What a time tells of the present. A wrong zone explains up to a day; more is a wrong clock."""


class Plan(NamedTuple):
    """The parts of a DataFrame that detection reads."""

    names: tuple[str, ...]
    time: Carrier
    keys: tuple[Carrier, ...]
    skip_missing: bool
    shards: int | None = None
    """How many groups the keys are dealt into. Without it, each key is a group."""

    @classmethod
    def of(
        cls,
        frame: "DataFrame",
        columns: str | Sequence[str] | None,
        time: str,
        by: str | Sequence[str] | None,
        missing: str,
        shards: int | None = None,
    ) -> Self:
        """Take the named columns, or else all that hold numbers and are neither time nor key."""
        if not isinstance(frame, import_extra("pyspark.sql", "spark").DataFrame):
            kind = f"{type(frame).__module__.partition('.')[0]} {type(frame).__name__}"
            raise DataTypeError(f"this is a {kind}; give a Spark DataFrame, or use sp.detect")
        if not isinstance(time, str):
            raise OptionTypeError(f"time must name the column that orders rows, not {time!r:.40}")
        fields = [(field.name, field) for field in frame.schema]
        labels = [time, *([] if by is None else as_names("by", by))]
        clock, *keys = (_find(fields, name) for name in labels)
        if columns is None:
            names = [name for name, field in fields if name not in labels and _holds_numbers(field)]
        else:
            names = as_names("columns", columns)
        if not names:
            raise DataError("no column besides time and keys holds numbers; cast those to watch")
        for name in names:
            if not _holds_numbers(field := _find(fields, name)):
                kind = field.dataType.simpleString()
                raise DataTypeError(f"column {name!r} is {kind}; cast it to numbers")
        if len({*names, *labels}) < len(names) + len(labels):
            raise OptionError("columns, time and by must name different columns")
        carriers = tuple(map(Carrier.of_key, keys))
        if shards is not None:
            carriers = tuple(key.as_text() for key in carriers)
        zone = frame.sparkSession.conf.get("spark.sql.session.timeZone")
        return cls(tuple(names), Carrier.of_time(clock, zone), carriers, missing == "skip", shards)

    def sample(self) -> pl.DataFrame:
        """One row as an executor would see it: it shows bad options, and the result's columns."""
        time = pl.Series(self.time.name, [0], self.time.local_type)
        keys = [pl.Series(key.name, [""]) for key in self.keys if self.shards is not None]
        return pl.DataFrame([time, *(pl.Series(name, [0.0]) for name in self.names), *keys])

    def grouped(self, frame: "DataFrame", idle: datetime.timedelta | None = None) -> "GroupedData":
        """The columns `time`, `value0`, ... and `key0`, ..., by key or by shard."""
        values = [f"value{at}" for at in range(len(self.names))]
        keys = [f"key{at}" for at in range(len(self.keys))]
        sources = [self.time.name, *self.names, *(key.name for key in self.keys)]
        renamed = frame.select(*map(_quoted, sources)).toDF("stamp", *values, *keys)
        carried = [f"{self.time.outward.format('stamp')} as time"]
        carried += [f"double({name}) as {name}" for name in values]
        carried += [
            f"{key.outward.format(name)} as {name}"
            for key, name in zip(self.keys, keys, strict=True)
        ] or ["0 as key0"]
        if idle is None:
            rows = renamed.selectExpr(*carried)
        else:
            rows = _with_watermark(renamed.selectExpr(*carried, f"{_CREDIBLE} as stamp"), idle)
        if self.skip_missing:
            rows = rows.where("time is not null")
        if self.shards is None:
            return rows.groupBy(*keys or ["key0"])
        # A checkpoint depends on this hash, and CRC-32 cannot change between versions of Spark.
        shard = f"int(crc32(binary(concat_ws(',', {', '.join(keys)}))) % {self.shards}) as shard"
        return rows.selectExpr("*", shard).groupBy("shard")

    def output_type(self, changes: pl.Schema) -> str:
        """The schema of what executors return: `out0`, ... for the changes and then the keys."""
        outputs = enumerate(self._outputs(changes))
        return ", ".join(f"out{at} {output.carried_as}" for at, output in outputs)

    def restored(self, found: "DataFrame", changes: pl.Schema) -> "DataFrame":
        """What executors returned, under the user's names and in the user's types."""
        outputs = self._outputs(changes)
        converted = (output.back.format(f"out{at}") for at, output in enumerate(outputs))
        return found.selectExpr(*converted).toDF(*(output.name for output in outputs))

    def _outputs(self, changes: pl.Schema) -> list[Carrier]:
        for key in self.keys:
            if key.name.lower() in changes:  # Spark's names ignore case.
                name = key.name.lower()
                raise OptionError(f"the result has a column {name!r} of its own; rename the key")
        time = self.time._replace(name="time")
        own = (time if name == "time" else _plain(name, changes[name]) for name in changes)
        return [*own, *self.keys]


def _with_watermark(rows: "DataFrame", idle: datetime.timedelta) -> "DataFrame":
    """A watermark that times groups out, and drops no rows.

    A watermark never goes back, so after one wrong clock Spark would drop every row. It keeps those
    whose time is null, and so the column is emptied once the watermark has been taken from it.
    """
    delay = idle // datetime.timedelta(microseconds=1)
    rows = rows.withWatermark("stamp", f"{delay} microseconds")
    nothing = import_extra("pyspark.sql.functions", "spark").expr("timestamp(null)")
    emptied = nothing.alias("stamp", metadata=rows.schema["stamp"].metadata)
    return rows.select(*rows.columns[:-1], emptied)


def _plain(name: str, dtype: pl.DataType) -> Carrier:
    kind = "string" if dtype == pl.Enum else _SQL_TYPES[dtype.base_type()]
    # Spark takes pandas' NaN for null.
    back = "coalesce({0}, double('nan'))" if kind == "double" else "{0}"
    return Carrier(name, kind, kind, back=back)


def _holds_numbers(field: "StructField") -> bool:
    kind = field.dataType.simpleString().partition("(")[0]
    return kind in (*WHOLE_TYPES, *FLOAT_TYPES, "decimal", "boolean")


def _quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"
