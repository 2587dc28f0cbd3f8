"""Streaming a query or a Parquet file through a monitor, in flat memory."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from shiftpoint._core.errors import BadValueError, DataError
from shiftpoint._core.files import accessing
from shiftpoint._core.result import Result
from shiftpoint._core.unstable import batches_of
from shiftpoint._tables.monitor import Monitor

_BATCH_ROWS = 500_000


def as_query(data: Any) -> pl.LazyFrame | None:
    """A LazyFrame as it is, a scan of a Parquet file's path, or None for anything else."""
    if not isinstance(data, str | os.PathLike):
        return data if isinstance(data, pl.LazyFrame) else None
    with accessing(data, "read") as path, path.open("rb") as file:
        if file.read(4) != b"PAR1":
            raise DataError(
                f"{path} is not a Parquet file; read it with polars, and give the table"
            )
    # An absolute path cannot be taken for a URL.
    return pl.scan_parquet(path.resolve(), glob=False)


@contextlib.contextmanager
def running_query() -> Iterator[None]:
    """Turn polars' errors into ours."""
    try:
        yield
    except pl.exceptions.PolarsError as error:
        raise DataError(f"cannot read the data: {error}") from error


def stream(query: pl.LazyFrame, monitor: Monitor) -> Result:
    """Every change, in the order of keys and rows. Scores would fill memory, and are not kept."""
    _, time, by = monitor._source
    # On no rows, a wrong name gets our own error, and the result gets its types.
    result = monitor.update(pl.DataFrame(schema=query.collect_schema()))
    flags = monitor._preparation.exclusions.columns
    wanted = dict.fromkeys(
        [*(result._source.columns or ()), *([time] if time else ()), *(by or ()), *flags]
    )
    found = []
    for batch in batches_of(query.select(map(pl.selectors.by_name, wanted)), _BATCH_ROWS):
        try:
            found.append(monitor.update(batch).changes)
        except BadValueError as error:
            raise type(error)(monitor.rows_seen + error.row, error.column, error.problem) from None
    if monitor.rows_seen:
        result = monitor.flush()
    changes = pl.concat([*filter(len, found), result.changes]).sort(*(by or ()), "index")
    joined = Result(changes, np.empty(0), 0, result.threshold)
    joined._source = result._source
    return joined
