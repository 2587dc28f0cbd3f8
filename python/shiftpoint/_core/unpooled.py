"""What polars would do on its thread pool, which hangs in a child that was forked after its use.

That is whatever it runs as a query: expressions, `group_by`, and many methods of a Series, such as
`fill_null` and `arg_sort`. Casts, gathers and `to_numpy` are safe. tests/tables/test_fork.py tells.
"""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray


def filled(column: pl.Series, value: Any) -> NDArray[Any]:
    """The column, with a value in the place of each null."""
    if column.has_nulls():
        column = column.clone().scatter(np.flatnonzero(column.is_null().to_numpy()), value)
    return column.to_numpy()


def without_nan(column: pl.Series) -> pl.Series:
    """Floats, with null in the place of NaN."""
    return pl.Series(column.name, column.to_numpy(), nan_to_null=True)


def with_columns(table: pl.DataFrame, **columns: NDArray[Any]) -> pl.DataFrame:
    """The table, with these in the place of their namesakes."""
    return pl.DataFrame(table.to_dict() | columns)


def gather(table: pl.DataFrame, rows: NDArray[np.intp]) -> pl.DataFrame:
    """Some of its rows."""
    return pl.DataFrame([column.gather(rows) for column in table])


def concat(tables: list[pl.DataFrame]) -> pl.DataFrame:
    """Tables of one schema, one under another."""
    joined = tables[0].clone()
    for table in tables[1:]:
        joined.vstack(table, in_place=True)
    return pl.DataFrame([column.rechunk() for column in joined])


def ranks(column: pl.Series) -> NDArray[np.unsignedinteger]:
    """Small numbers that sort as the values do, with null first."""
    if column.dtype in (pl.String, pl.Categorical):
        text = column.cast(pl.String)
        column = text.cast(pl.Enum(sorted(set(text.unique().to_list()) - {None})))
    if column.dtype == pl.Enum:
        found = filled(column.to_physical().cast(pl.Int64), -1) + 1
    else:
        present, found = column.drop_nulls().to_physical(), np.zeros(len(column), np.intp)
        is_plain = present.dtype.is_numeric() and "Int128" not in str(present.dtype)
        values = present.to_numpy() if is_plain else np.array(present.to_list(), object)
        found[column.is_not_null().to_numpy()] = np.searchsorted(np.unique(values), values) + 1
    return np.asarray(found, np.min_scalar_type(found.max(initial=0)))
