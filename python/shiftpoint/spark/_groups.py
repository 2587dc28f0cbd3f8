"""The executors' side: from the pandas frames of one key, or one shard, to its changes."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import BadValueError, DataError, import_extra
from shiftpoint._core.result import Result
from shiftpoint.spark._order import in_order
from shiftpoint.spark._plan import Plan

if TYPE_CHECKING:
    import pandas as pd

_FILL_OR_SKIP = 'fill or drop the row, or pass it over with missing="skip"'


def search_group(
    plan: Plan, search: Callable[[pl.DataFrame], Result], key: tuple[Any, ...], rows: "pd.DataFrame"
) -> "pd.DataFrame":
    """The function for `applyInPandas`."""
    group = Group(plan, key)
    table = group.table([rows])
    with group.explaining(table):
        return group.output(search(table).changes)


class Group:
    """One key; or one shard, whose rows carry their keys as text."""

    def __init__(self, plan: Plan, key: tuple[Any, ...]) -> None:
        self._plan = plan
        self._pandas = import_extra("pandas", "spark")
        self._carried = () if plan.shards is None else plan.keys
        plain = (part.item() if isinstance(part, np.generic) else part for part in key)
        # pandas has NaN for a null among whole numbers.
        parts = [None if self._pandas.isna(part) else part for part in plain]
        self._key = [] if self._carried else parts[: len(plan.keys)]

    def table(self, frames: Iterable["pd.DataFrame"]) -> pl.DataFrame:
        """Its rows in order. Spark hands them over in any order, and in any number of frames."""
        names, time = self._plan.names, self._plan.time
        parts = list(frames)
        times, *values = (
            np.concatenate([part[name].to_numpy() for part in parts])
            for name in ("time", *(f"value{at}" for at in range(len(names))))
        )
        keys, numbers = self._keys(parts, len(times))
        if (untimed := self._pandas.isna(times)).any():
            where = self._where([key[int(untimed.argmax())] for key in keys])
            raise DataError(f"{where}a row has no {time.name!r}; {_FILL_OR_SKIP}")
        order = in_order(times, numbers, values)
        columns = {name: column[order] for name, column in zip(names, values, strict=True)}
        assert time.local_type is not None
        table = pl.DataFrame(
            {time.name: pl.Series(times[order]).cast(time.local_type)}
            | columns
            | {key.name: key.gather(order) for key in keys}
        )
        if not self._plan.skip_missing:
            with self.explaining(table):
                _require_finite(columns)
        return table

    def _keys(
        self, parts: list["pd.DataFrame"], rows: int
    ) -> tuple[list[pl.Series], NDArray[np.intp]]:
        """A shard's key columns, and for each row a number that sorts as its key does."""
        keys, numbers = [], np.zeros(rows, np.intp)
        for at, key in enumerate(self._carried):
            column = self._pandas.concat([part[f"key{at}"] for part in parts])
            codes, texts = self._pandas.factorize(column, sort=True)  # Null has the code -1.
            keys.append(pl.Series(key.name, [*texts.tolist(), None], pl.String).gather(codes))
            numbers = numbers * (len(texts) + 1) + codes + 1
            if at:
                numbers = np.unique(numbers, return_inverse=True)[1]
        return keys, numbers

    def output(self, changes: pl.DataFrame) -> "pd.DataFrame":
        """Changes as `Plan.output_type` describes them."""
        if changes.is_empty():
            return self._pandas.DataFrame()
        columns = (c.to_physical() if c.dtype.is_temporal() else c for c in changes)
        rows = [(*row, *self._key) for row in zip(*columns, strict=True)]
        names = [f"out{at}" for at in range(len(rows[0]))]
        # Spark joins frames of many keys, and one null would make floats of all whole numbers.
        return self._pandas.DataFrame(rows, columns=names, dtype=object)

    @contextlib.contextmanager
    def explaining(self, table: pl.DataFrame) -> Iterator[None]:
        """Name a bad row by key and time, since its number means nothing outside this call."""
        try:
            yield
        except BadValueError as error:
            where = self._where([table[key.name][error.row] for key in self._carried])
            place = f"{where}at time {table.to_series(0)[error.row]}, column {error.column!r}"
            raise DataError(f"{place} {error.problem}") from None

    def _where(self, carried: list[Any]) -> str:
        shown = []
        for key, part in zip(self._plan.keys, carried or self._key, strict=True):
            if key.local_type is not None:
                part = pl.Series([part]).cast(pl.Int64).cast(key.local_type)[0]
            shown.append(f"{key.name}={part!r:.60}")
        return f"for {', '.join(shown)}, " if shown else ""


def _require_finite(columns: dict[str, Floats]) -> None:
    for name, column in columns.items():
        if not (finite := np.isfinite(column)).all():
            problem = f"is null, NaN or infinite; {_FILL_OR_SKIP}"
            raise BadValueError(int(finite.argmin()), name, problem)
