"""Feeding a monitor from a source, and keeping its checkpoint."""

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._cli.watch.columns import Columns, Request
from shiftpoint._cli.watch.journal import Journal
from shiftpoint._cli.watch.lines import Format
from shiftpoint._cli.watch.sources import Chunk, Source
from shiftpoint._core.detector import Detector
from shiftpoint._core.errors import BadValueError, DataError, FileError, OptionError, StateError
from shiftpoint._core.files import read_bytes, remove_drafts, replacing
from shiftpoint._core.result import Result
from shiftpoint._native import saved_tag
from shiftpoint._reading import Hints
from shiftpoint._reading.cells import Cells
from shiftpoint._tables.monitor import Monitor

_MIN_SAMPLE_LINES, _MAX_SAMPLE_ROWS = 10, 1000
_WHOLE_TIME = re.compile(rb'(,"time":-?\d+)\.0(?=[,}])')


class Plan(NamedTuple):
    """What the command line asks for."""

    detector: Detector
    request: Request
    hints: Hints
    late: str
    max_keys: int
    report_gaps: bool
    state: Path | None
    checkpoint_seconds: float
    to_lines: Callable[[pl.DataFrame], bytes]

    def essentials(self) -> dict[str, Any]:
        """What must be the same to carry on from a checkpoint, besides the detector."""
        values, time, keys = self.request
        return {
            "--columns": values and list(values),
            "--time": time,
            "--by": list(keys),
            "--late": self.late,
            "--max-keys": self.max_keys,
        }


class Checkpoint(NamedTuple):
    """A saved monitor, whose extra entry says how far the input and the output had come."""

    monitor: Monitor
    columns: Columns
    format: Format
    position: dict[str, Any] | None
    output_offset: int | None

    @classmethod
    def load(cls, plan: Plan) -> "Checkpoint | None":
        """The one at `plan.state`, if there is one."""
        if plan.state is None or not plan.state.exists():
            return None
        remove_drafts(plan.state)
        state = read_bytes(plan.state)
        monitor, extra = Monitor._from_bytes(state) if saved_tag(state) == "monitor" else (None, {})
        if monitor is None or (saved := extra.get("watch")) is None:
            raise StateError(f"{plan.state} is not a checkpoint of watch; name another --state")
        before = saved["plan"] | {"the method": repr(monitor.options["detector"])}
        for flag, value in (plan.essentials() | {"the method": repr(plan.detector)}).items():
            if before[flag] != value:
                raise OptionError(
                    f"{flag} was {before[flag]} when {plan.state} was made; give the same "
                    "options to carry on, or another --state to start afresh"
                )
        columns, form = Columns.from_json(saved["columns"]), Format.from_json(saved["format"])
        return cls(monitor, columns, form, saved["position"], saved["output_offset"])

    def save(self, plan: Plan, path: Path) -> None:
        """A failure leaves the previous one whole."""
        saved = {
            "plan": plan.essentials(),
            "columns": self.columns.to_json(),
            "format": self.format.to_json(),
            "position": self.position,
            "output_offset": self.output_offset,
        }
        state = self.monitor._to_bytes({"watch": saved})
        with replacing(path) as file:
            file.write(state)


class Watch:
    """One run of the command."""

    def __init__(
        self, plan: Plan, source: Source, journal: Journal, progress: Checkpoint | None
    ) -> None:
        self._plan, self._source, self._journal, self._progress = plan, source, journal, progress
        self._note = plan.hints.note
        self._opening = b""
        """A file's first lines, until they are enough to tell how it is written."""
        self._is_saved = True

    def run(self, should_stop: Callable[[], bool], flush: bool) -> None:
        """Until the input ends, when `flush` settles the rest, or until told to stop."""
        due = time.monotonic() + self._plan.checkpoint_seconds
        while not (stopped := should_stop()) and (chunk := self._source.read()) is not None:
            self._take(chunk)
            if time.monotonic() >= due:
                try:
                    self._checkpoint()
                except FileError as error:
                    self._note(f"{error.strerror}; the previous checkpoint stands")
                due = time.monotonic() + self._plan.checkpoint_seconds
        ending = flush and not stopped
        self._take(self._source.rest(ending), is_last=True)
        if ending and self._progress is not None:
            self._print(self._progress.monitor.flush())
            self._is_saved = False
        self._checkpoint()

    def _take(self, chunk: Chunk, is_last: bool = False) -> None:
        if chunk.first_line == 1 or self._opening:
            self._opening = (
                chunk.content if chunk.first_line == 1 else self._opening + chunk.content
            )
            least = _MIN_SAMPLE_LINES if self._progress is None else 2
            chunk = Chunk.of(self._opening, 1)
            if not self._opening or (chunk.line_count < least and not is_last):
                return
            if not self._begin_file(chunk, is_last):
                return
            self._opening = b""
        if chunk.content and (progress := self._progress) is not None:
            self._is_saved = False
            for cells in progress.format.cells(chunk, self._note):
                table, lines = progress.columns.parse(cells, self._note, self._plan.report_gaps)
                self._feed(progress.monitor, table, lines)

    def _begin_file(self, chunk: Chunk, is_last: bool) -> bool:
        """Tell how a file is written, and from the first what its columns are."""
        plan, progress = self._plan, self._progress
        is_patient = chunk.line_count < _MIN_SAMPLE_LINES
        try:
            form = Format.sniff(chunk.content, plan.hints, plan.request.keys)
        except DataError:
            if is_patient and not is_last:
                return False
            raise
        if progress is not None:
            form = form.following(progress.format)
            known = progress.columns.names if form.dialect is None else form.dialect.schema
            if absent := [name for name in progress.columns.names if name not in known]:
                raise DataError(f"the new input has no column {absent[0]!r}; keep the same names")
            self._progress = progress._replace(format=form)
        elif (sample := _sample(form, chunk)) is None:
            if not is_patient:
                raise DataError("the first lines hold no rows; send CSV or JSON Lines")
            return False
        else:
            columns = Columns.choose(sample, plan.request, plan.hints)
            monitor = Monitor(
                plan.detector,
                columns=list(columns.values),
                time=columns.clock and columns.clock.name,
                by=columns.keys or None,
                missing="skip",
                late="drop" if columns.clock and plan.late == "drop" else "raise",
                max_keys=plan.max_keys,
            )
            self._progress = Checkpoint(monitor, columns, form, None, None)
        # Before any output, so that a restart reads this file from its start, in the same way.
        self._save(position=None)
        return True

    def _feed(self, monitor: Monitor, table: pl.DataFrame, lines: pl.Series) -> None:
        late_before, start = monitor.late_rows, 0
        while start < len(table):
            try:
                self._print(monitor.update(table[start:]))
                break
            except BadValueError as error:
                row = start + error.row
                self._print(monitor.update(table[start:row]))
                problem = (
                    f"line {lines[row]}, column {error.column!r} {error.problem.partition('; ')[0]}"
                )
                if error.column == monitor.options["time"]:
                    raise DataError(f"{problem}; sort the input, or use --late drop") from None
                self._note(f"{problem}; passed over")
                table[row, str(error.column)], start = None, row
        if late := monitor.late_rows - late_before:
            self._note(f"dropped {late:,} late row(s) in lines {lines[0]} to {lines[-1]}")

    def _print(self, result: Result) -> None:
        if len(result.changes):
            self._journal.write(_WHOLE_TIME.sub(rb"\1", self._plan.to_lines(result.changes)))

    def _checkpoint(self) -> None:
        if not self._is_saved:
            self._save(None if self._opening else self._source.position())
            self._is_saved = True

    def _save(self, position: dict[str, Any] | None) -> None:
        if self._plan.state is not None and self._progress is not None:
            now = self._progress._replace(position=position, output_offset=self._journal.commit())
            now.save(self._plan, self._plan.state)


def _sample(form: Format, chunk: Chunk) -> Cells | None:
    head = chunk.content.split(b"\n", _MAX_SAMPLE_ROWS)[:-1]
    pieces = list(form.cells(Chunk.of(b"\n".join(head) + b"\n", 1), report=str))
    if not pieces:
        return None
    frame = pl.concat([piece.frame for piece in pieces], how="diagonal_relaxed")
    return pieces[0]._replace(frame=frame, lines=pl.concat([piece.lines for piece in pieces]))
