"""The executors' side: from the pandas frames of one key to its changes."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import BadValueError, DataError, StateError, import_extra
from shiftpoint._core.result import Result
from shiftpoint._core.saving import from_bytes
from shiftpoint._tables.monitor import Monitor
from shiftpoint.spark._plan import Plan

if TYPE_CHECKING:
    import pandas as pd
    from pyspark.sql.streaming.state import GroupState

_FILL_OR_SKIP = 'fill or drop the row, or pass it over with missing="skip"'


def search_group(
    plan: Plan, search: Callable[[pl.DataFrame], Result], key: tuple[Any, ...], rows: "pd.DataFrame"
) -> "pd.DataFrame":
    """The function for `applyInPandas`."""
    group = _Group(plan, key)
    table = group.table([rows])
    with group.explaining(table):
        return group.output(search(table).changes)


@dataclass(frozen=True)
class Follower:
    """The function for `applyInPandasWithState`. The state is the bytes of a monitor of one key."""

    plan: Plan
    blank: Monitor
    drop_late: bool
    expires: bool

    def __call__(
        self, key: tuple[Any, ...], frames: Iterable["pd.DataFrame"], state: "GroupState"
    ) -> Iterator["pd.DataFrame"]:
        group, monitor = _Group(self.plan, key), self._resumed(state)
        if state.hasTimedOut:
            changes = monitor.flush().changes
            state.remove()
        else:
            table, late_before = group.table(frames), monitor.late_rows
            with group.explaining(table):
                changes = monitor.update(table).changes
                if monitor.late_rows > late_before and not self.drop_late:
                    cure = 'restart with late="drop", which leaves such rows out'
                    problem = f"is late: an earlier micro-batch had a newer row; {cure}"
                    raise BadValueError(0, self.plan.time.name, problem)
            state.update((monitor.to_bytes(),))
            if self.expires:
                newest = (monitor._core.clock() or 0) // 1000
                # Spark refuses a timeout that is behind its watermark, or is not positive.
                state.setTimeoutTimestamp(max(newest, state.getCurrentWatermarkMs(), 1))
        if len(changes):
            yield group.output(changes)

    def _resumed(self, state: "GroupState") -> Monitor:
        if not state.exists:
            return self.blank.clone()
        monitor: Monitor = from_bytes(state.get[0])
        saved, wanted = ((each._core.settings(), each._source) for each in (monitor, self.blank))
        if saved != wanted:
            raise StateError(
                f"the checkpoint holds {_described(monitor)}, not {_described(self.blank)}; "
                "go back to that, or start a new checkpoint"
            )
        return monitor


def _described(monitor: Monitor) -> str:
    return "{detector!r} on {columns} by time {time!r}".format(**monitor.options)


class _Group:
    """One key."""

    def __init__(self, plan: Plan, key: tuple[Any, ...]) -> None:
        self._plan = plan
        self._pandas = import_extra("pandas", "spark")
        plain = (part.item() if isinstance(part, np.generic) else part for part in key)
        # pandas has NaN for a null among whole numbers.
        self._key = [None if self._pandas.isna(part) else part for part in plain][: len(plan.keys)]

    def table(self, frames: Iterable["pd.DataFrame"]) -> pl.DataFrame:
        """Its rows in order. Spark hands them over in any order, and in any number of frames."""
        names, time = self._plan.names, self._plan.time
        parts = list(frames)
        times, *values = (
            np.concatenate([part[name].to_numpy() for part in parts])
            for name in ("time", *(f"value{at}" for at in range(len(names))))
        )
        if self._pandas.isna(times).any():
            raise DataError(f"{self._where()}a row has no {time.name!r}; {_FILL_OR_SKIP}")
        order = _in_order(times, values)
        columns = {name: column[order] for name, column in zip(names, values, strict=True)}
        table = pl.DataFrame({time.name: pl.Series(times[order], dtype=time.local_type)} | columns)
        if not self._plan.skip_missing:
            with self.explaining(table):
                _require_finite(columns)
        return table

    def output(self, changes: pl.DataFrame) -> "pd.DataFrame":
        """Changes as `Plan.output_type` describes them."""
        if changes.is_empty():
            return self._pandas.DataFrame()
        rows = [(*row, *self._key) for row in zip(*(c.to_physical() for c in changes), strict=True)]
        names = [f"out{at}" for at in range(len(rows[0]))]
        # Spark joins frames of many keys, and one null would make floats of all whole numbers.
        return self._pandas.DataFrame(rows, columns=names, dtype=object)

    @contextlib.contextmanager
    def explaining(self, table: pl.DataFrame) -> Iterator[None]:
        """Name a bad row by key and time, since its number means nothing outside this call."""
        try:
            yield
        except BadValueError as error:
            time = table.to_series(0)[error.row]
            place = f"{self._where()}at time {time}, column {error.column!r}"
            raise DataError(f"{place} {error.problem}") from None

    def _where(self) -> str:
        shown = []
        for key, part in zip(self._plan.keys, self._key, strict=True):
            value = part if key.local_type is None else pl.Series([part]).cast(key.local_type)[0]
            shown.append(f"{key.name}={value!r:.60}")
        return f"for {', '.join(shown)}, " if shown else ""


def _require_finite(columns: dict[str, Floats]) -> None:
    for name, column in columns.items():
        if not (finite := np.isfinite(column)).all():
            problem = f"is null, NaN or infinite; {_FILL_OR_SKIP}"
            raise BadValueError(int(finite.argmin()), name, problem)


def _in_order(times: NDArray[Any], values: list[Floats]) -> NDArray[np.intp]:
    """The rows by time, whatever order they came in.

    Rows of one time are sorted by value, so that a retried task gets the same answer. Then they are
    shuffled by a hash, since sorted values would be a ramp, and each ramp's end a change.
    """
    order = np.argsort(times)
    ordered = times[order] + 0  # Minus zero becomes zero.
    if (ordered[1:] != ordered[:-1]).all():
        return order
    ranks = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    lots = _scrambled(_scrambled(ordered.view(np.uint64)) + ranks.astype(np.uint64))
    return np.lexsort((*values, times))[np.lexsort((lots, ordered))]


def _scrambled(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """SplitMix64's mixer. The hashes of NumPy and polars may change between versions."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
