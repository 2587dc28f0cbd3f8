"""The table of `Result.fitted`."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.batches import Batch, Floats
from shiftpoint._core.errors import OptionError


def fitted_table(
    batch: Batch,
    time: pl.Series | None,
    keys: pl.DataFrame | None,
    expected: Sequence[Floats],
    outliers: NDArray[np.int64],
    segments: pl.DataFrame,
) -> pl.DataFrame:
    """A row for each value. `expected` has an array for each column, in the table's order."""
    width, rows = len(expected), batch.rows
    places = _places(rows, keys, segments)[np.tile(np.arange(rows), width)]
    is_outlier = np.zeros((width, rows), bool)
    is_outlier[outliers[:, 1], outliers[:, 0]] = True
    usual = pl.Series(np.ravel(expected), nan_to_null=True)
    columns = np.repeat(np.arange(width, dtype=np.int64), rows)
    table = pl.DataFrame(
        {
            "index": places["index"],
            "expected": usual,
            "residual": pl.Series(np.ravel(batch.columns()[:width])) - usual,
            "segment": places["segment"],
            "outlier": is_outlier.ravel(),
            "column": columns,
        }
    )
    labels = [pl.Series("column_name", batch.names).gather(columns)] if len(batch.names) > 1 else []
    for label in (*(() if time is None else [time.alias("time")]), *(() if keys is None else keys)):
        if label.name in table:
            raise OptionError(f"the fit has a column {label.name!r} of its own; rename the key")
        labels.append(label.gather(np.tile(np.arange(rows), width)))
    return table.hstack(labels)


def _places(rows: int, keys: pl.DataFrame | None, segments: pl.DataFrame) -> pl.DataFrame:
    """For each of the table's rows, its index and its segment within its key."""
    names = [] if keys is None else [f"key {at}" for at in range(keys.width)]
    own = (
        []
        if keys is None
        else [pl.col(key).alias(new) for key, new in zip(keys.columns, names, strict=True)]
    )
    table = pl.DataFrame({"row": np.arange(rows)}) if keys is None else keys.select(own)
    count = pl.int_range(pl.len()).over(names) if names else pl.int_range(pl.len())
    starts = segments.filter(column=0).select(*own, index="start").with_columns(segment=count)
    table = table.with_columns(index=count)
    table = table.join(starts, [*names, "index"], "left", nulls_equal=True, maintain_order="left")
    segment = pl.col("segment").forward_fill().fill_null(0)
    return table.select("index", segment.over(names) if names else segment)
