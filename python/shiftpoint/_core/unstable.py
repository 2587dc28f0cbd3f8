"""All our calls of what polars may change or remove in any release, each with a way round it."""

from collections.abc import Iterator
from typing import IO

import polars as pl

_CHANGED = (AttributeError, TypeError)


def batches_of(query: pl.LazyFrame, rows: int) -> Iterator[pl.DataFrame]:
    """A query's rows, in order. The way round holds them all in memory."""
    try:
        return iter(query.collect_batches(chunk_size=rows))
    except _CHANGED:
        return query.collect().iter_slices(rows)


def parquet_notes(file: IO[bytes]) -> dict[str, str]:
    """What its writer noted in a Parquet file. Without that, a saved index is a plain column."""
    try:
        return pl.read_parquet_metadata(file)
    except _CHANGED:
        return {}
