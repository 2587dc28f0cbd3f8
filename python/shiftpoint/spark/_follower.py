"""The executors' side of a stream: a monitor for each group, kept in Spark's state."""

import datetime
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import polars as pl

from shiftpoint._core.errors import BadValueError, StateError
from shiftpoint._tables.monitor import Monitor
from shiftpoint.spark._groups import Group
from shiftpoint.spark._plan import Plan

if TYPE_CHECKING:
    import pandas as pd
    from pyspark.sql.streaming.state import GroupState

_MILLISECOND = datetime.timedelta(milliseconds=1)
_FAR_SPANS = 16
"""A watermark this many times `idle` past a group may be the work of one wrong clock."""


@dataclass(frozen=True)
class Follower:
    """The function for `applyInPandasWithState`. The state is the bytes of a monitor."""

    plan: Plan
    blank: Monitor
    late: str
    idle: datetime.timedelta | None

    @classmethod
    def of(
        cls, plan: Plan, detector: Any, late: str, idle: datetime.timedelta | None
    ) -> "Follower":
        """The rules for gaps and late rows stay out of the state, so a restart may change them."""
        options: dict[str, Any] = {"missing": "skip", "late": "drop", "threads": 1}
        if plan.shards is not None:
            options |= {"by": [key.name for key in plan.keys], "max_keys": 10**9}
        blank = Monitor(detector, columns=plan.names, time=plan.time.name, **options)
        return cls(plan, blank, late, idle)

    @property
    def state_type(self) -> str:
        """With a second field, Spark itself refuses to take shards for keys, or keys for shards."""
        return "monitor binary" if self.plan.shards is None else "monitor binary, shards int"

    def changes_schema(self) -> pl.Schema:
        """The columns of its changes, less the keys. It shows bad options too."""
        schema = self.blank.clone().update(self.plan.sample()).changes.schema
        return pl.Schema(list(schema.items())[: len(schema) - len(self.blank._source.by or ())])

    def __call__(
        self, key: tuple[Any, ...], frames: Iterable["pd.DataFrame"], state: "GroupState"
    ) -> Iterator["pd.DataFrame"]:
        group, (monitor, notes) = Group(self.plan, key), self._resumed(state)
        if not state.hasTimedOut:
            found = self._update(monitor, group, frames, state)
            self._keep(monitor, state, doubted=False)
        elif notes.get("doubted") or not self._is_far_behind(monitor, state):
            found = [monitor.flush().changes]
            state.remove()
        else:
            found = []
            self._keep(monitor, state, doubted=True)
        yield from (group.output(changes) for changes in found if len(changes))

    def _update(
        self, monitor: Monitor, group: Group, frames: Iterable["pd.DataFrame"], state: "GroupState"
    ) -> list[pl.DataFrame]:
        table, found = group.table(frames), []
        # A row behind the watermark may be late, but never stops the query.
        behind = 0
        if self.idle is not None and (watermark := state.getCurrentWatermarkMs()):
            behind = table.to_series(0).to_physical().search_sorted(watermark * 1000, "right")
        for rows, late in (table[:behind], "drop"), (table[behind:], self.late):
            if len(rows):
                monitor._set_limits(late=late)
                with group.explaining(rows):
                    found.append(_changes(monitor, rows))
        monitor._set_limits(late="drop")
        if self.idle is not None and self.plan.shards is not None:
            found.append(
                monitor._expire(monitor._ticks(self.idle), trust_lone_rows=False)[0].changes
            )
        return found

    def _keep(self, monitor: Monitor, state: "GroupState", doubted: bool) -> None:
        saved = monitor._to_bytes({"doubted": True} if doubted else {})
        state.update((saved,) if self.plan.shards is None else (saved, self.plan.shards))
        if self.idle is None:
            return
        # A group times out once the watermark, which is `idle` behind the newest row, passes this.
        timeout = min(_latest(monitor), state.getCurrentProcessingTimeMs())
        if timeout < (watermark := state.getCurrentWatermarkMs()):
            timeout = watermark + (0 if doubted else self.idle // _MILLISECOND)
        state.setTimeoutTimestamp(max(timeout, 1))

    def _is_far_behind(self, monitor: Monitor, state: "GroupState") -> bool:
        assert self.idle is not None
        lead = state.getCurrentWatermarkMs() - _latest(monitor)
        return bool(lead > _FAR_SPANS * (self.idle // _MILLISECOND))

    def _resumed(self, state: "GroupState") -> tuple[Monitor, dict[str, Any]]:
        if not state.exists:
            return self.blank.clone(), {}
        saved, shards = state.get[0], (*state.get, None)[1]
        monitor, notes = Monitor._from_bytes(bytes(saved))
        before, now = ((each._core.settings(), each._source) for each in (monitor, self.blank))
        if before != now or shards != self.plan.shards:
            raise StateError(
                f"the checkpoint holds {_described(monitor, shards)}, "
                f"not {_described(self.blank, self.plan.shards)}; "
                "go back to that, or start a new checkpoint"
            )
        return monitor, notes


def _changes(monitor: Monitor, rows: pl.DataFrame) -> pl.DataFrame:
    try:
        return monitor.update(rows).changes
    except BadValueError as error:
        if error.column != rows.columns[0]:
            raise
        cure = 'restart with late="drop", which leaves such rows out'
        problem = f"is late: an earlier micro-batch had a newer row; {cure}"
        raise BadValueError(error.row, error.column, problem) from None


def _latest(monitor: Monitor) -> int:
    """In milliseconds."""
    return (monitor._core.clock() or 0) // 1000


def _described(monitor: Monitor, shards: int | None) -> str:
    text = "{detector!r} on {columns} by time {time!r}".format(**monitor.options)
    return text if shards is None else f"{text} and {monitor.options['by']} in {shards} shards"
