"""What a run is asked to do, and how far it has come."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._cli.watch.columns import Columns
from shiftpoint._cli.watch.idle import Idle, Schedule
from shiftpoint._cli.watch.lines import Format
from shiftpoint._cli.watch.midnight import ELAPSED
from shiftpoint._cli.watch.rotation import Bookmark
from shiftpoint._core.detector import Detector
from shiftpoint._core.errors import OptionError, StateError
from shiftpoint._core.files import read_array, remove_drafts, replacing
from shiftpoint._native import saved_tag
from shiftpoint._reading import Hints, Request
from shiftpoint._tables.labels import Label
from shiftpoint._tables.monitor import Monitor


class Plan(NamedTuple):
    """What the command line asks for."""

    detector: Detector
    request: Request
    hints: Hints
    late: str
    max_keys: int
    idle: Idle | None
    report_gaps: bool
    state: Path | None
    checkpoint_seconds: float
    to_lines: Callable[[pl.DataFrame], bytes]
    exclude: list[str] | None = None
    """A restart may change it, as when another holiday is added."""
    counters: list[str] | None = None
    timezone: str | None = None

    def essentials(self) -> dict[str, Any]:
        """What must be the same to carry on from a checkpoint, besides the detector."""
        values, time, keys = self.request
        roles = {"--columns": values and list(values), "--time": time, "--by": list(keys)}
        return roles | {"--counters": self.counters, "--timezone": self.timezone}

    def limits(self, columns: Columns) -> dict[str, Any]:
        """The monitor's options that a restart may change."""
        return {"late": self.late if columns.schema.clock else "raise", "max_keys": self.max_keys}


@dataclasses.dataclass
class Checkpoint:
    """A saved monitor, whose extra entry says how far the input and the output had come.

    Until the first lines have shown the columns, it only remembers which file is the input.
    """

    monitor: Monitor
    columns: Columns | None = None
    format: Format | None = None
    is_sniffed: bool = False
    """Whether the format is that of the file at `position`, and not of the one before."""
    position: Bookmark | None = None
    output: Bookmark | None = None
    unwatched: list[str] = dataclasses.field(default_factory=list)
    """The columns that the user has been told of, or has seen in the first lines."""
    schedule: Schedule = dataclasses.field(default_factory=Schedule)
    changes: int = 0
    bad_lines: int = 0
    last_clock: int | None = None
    """For times with no date: the last row's, in nanoseconds from the first midnight."""

    @classmethod
    def load(cls, plan: Plan) -> "Checkpoint":
        """The one at `plan.state`, or else a start."""
        if plan.state is not None:
            remove_drafts(plan.state)
        if plan.state is None or not plan.state.exists():
            return cls(Monitor(plan.detector))
        state = read_array(plan.state)
        monitor, extra = Monitor._from_bytes(state) if saved_tag(state) == "monitor" else (None, {})
        if monitor is None or (saved := extra.get("watch")) is None:
            raise StateError(f"{plan.state} is not a checkpoint of watch; name another --state")
        position = saved["position"] and Bookmark(**saved["position"])
        if saved["columns"] is None:
            return cls(Monitor(plan.detector), position=position)
        before = saved["plan"] | {"the method": repr(monitor.options["detector"])}
        for flag, value in (plan.essentials() | {"the method": repr(plan.detector)}).items():
            if before.get(flag) != value:
                raise OptionError(
                    f"{flag} was {before.get(flag)} when {plan.state} was made; give the same "
                    "options to carry on, or another --state to start afresh"
                )
        columns, offset = Columns.from_json(saved["columns"]), saved["output_offset"]
        monitor._set_limits(**plan.limits(columns))
        monitor._set_exclusions(plan.exclude, list(columns.schema.values))
        if (layout := monitor._layout) and layout.time and layout.time.dtype == pl.Time:
            # Versions 0.1 and 0.2 counted no days. The ticks are the same.
            monitor._layout = layout._replace(time=Label(layout.time.name, ELAPSED))
        # Version 0.1 saved none of the entries that have a default here.
        return cls(
            monitor,
            columns,
            Format.from_json(saved["format"]),
            saved.get("is_sniffed", bool(position and position.line > 1)),
            position,
            None if offset is None else Bookmark(**saved.get("output", {"offset": offset})),
            saved.get("unwatched", []),
            Schedule(**saved.get("schedule", {})),
            saved.get("changes", 0),
            saved.get("bad_lines", 0),
            saved.get("last_clock"),
        )

    def save(self, plan: Plan, path: Path) -> None:
        """A failure leaves the previous one whole."""
        saved = {
            "plan": plan.essentials(),
            "columns": self.columns and self.columns.to_json(),
            "format": self.format and self.format.to_json(),
            "is_sniffed": self.is_sniffed,
            "position": self.position and self.position._asdict(),
            "output_offset": self.output and self.output.offset,
            "output": self.output and self.output._asdict(),
            "unwatched": self.unwatched,
            "schedule": self.schedule._asdict(),
            "changes": self.changes,
            "bad_lines": self.bad_lines,
            "last_clock": self.last_clock,
        }
        with replacing(path) as file:
            self.monitor._write(file, {"watch": saved})
