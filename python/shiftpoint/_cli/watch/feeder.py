"""From typed rows to the lines of their changes."""

import re

import numpy as np
import polars as pl

from shiftpoint._cli.preparation import in_zone
from shiftpoint._cli.watch.checkpoint import Checkpoint, Plan
from shiftpoint._cli.watch.journal import Journal
from shiftpoint._cli.watch.midnight import ELAPSED, with_days, without_days
from shiftpoint._core.errors import BadValueError, DataError
from shiftpoint._core.result import Result
from shiftpoint._reading.series import SERIES

_PIECE_ROWS = 4096
_WHOLE_TIME = re.compile(rb'(,"time":-?\d+)\.0(?=[,}])')


class RefusedLineError(DataError):
    """The watch must stop at this line. All before it have been taken."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}{problem}")
        self.line = line


class Feeder:
    """Feeds the monitor, ends its idle keys, and writes what that settles."""

    def __init__(self, plan: Plan, progress: Checkpoint, journal: Journal) -> None:
        self._plan, self._progress, self._journal = plan, progress, journal
        self._note = plan.hints.note

    def feed(self, table: pl.DataFrame, lines: pl.Series) -> None:
        """Take rows, each with the number of its line."""
        monitor = self._progress.monitor
        late, mistimed = monitor.late_rows, monitor._mistimed_rows
        table = in_zone(table, monitor._source.time, self._plan.timezone)
        if (time := monitor._source.time) is not None and table[time].dtype == pl.Time:
            table = table.with_columns(with_days(table[time], self._progress.last_clock))
        if self._plan.idle is None:
            self._update(table, lines)
        else:
            self._update_and_expire(table, lines)
        if mistimed := monitor._mistimed_rows - mistimed:
            self._note(f"dropped {mistimed:,} row(s) dated far ahead, before line {lines[-1]}")
        if late := monitor.late_rows - late - mistimed:
            self._note(f"dropped {late:,} late row(s) in lines {lines[0]} to {lines[-1]}")

    def flush(self) -> None:
        """Settle the rest."""
        self._print(self._progress.monitor.flush())

    def _update_and_expire(self, table: pl.DataFrame, lines: pl.Series) -> None:
        progress, monitor, start = self._progress, self._progress.monitor, 0
        assert self._plan.idle is not None
        column = None if monitor._source.time is None else table[monitor._source.time]
        span = monitor._ticks(self._plan.idle.span(column), column)
        if column is None:
            times = np.arange(len(table), dtype=np.float64) + monitor.rows_seen
        else:
            times = column.to_physical().cast(pl.Float64).to_numpy()
        while start < len(table):
            rows = progress.schedule.rows_until_check(times[start:], monitor.rows_seen, span)
            end = len(table) if rows is None else start + rows
            self._update(table[start:end], lines[start:end])
            if rows is not None:
                ended, clock = monitor._expire(span, trust_lone_rows=False)
                self._print(ended)
                progress.schedule = progress.schedule.after_check(clock, monitor.rows_seen, span)
            start = end

    def _update(self, table: pl.DataFrame, lines: pl.Series) -> None:
        monitor = self._progress.monitor
        while len(table):
            try:
                self._print(monitor.update(table))
                self._remember_clock(table)
                return
            except BadValueError as error:
                row, column = error.row, str(error.column)
                problem = f", column {column!r} {error.problem.partition('; ')[0]}"
                if column != monitor._source.time:
                    self._note(f"line {lines[row]}{problem}; passed over")
                    table[row, column] = None
                elif row == 0:
                    cure = "remove the line, or use --late drop"
                    raise RefusedLineError(lines[0], f"{problem}; {cure}") from None
            except DataError:
                if (row := len(table) // 2) == 0:
                    self._refuse_another_key(lines[0])
                    raise
            # The rows before the fault go first: a wrong clock among them is then no error.
            self._update(table[:row], lines[:row])
            table, lines = table[row:], lines[row:]
            if (
                len(table) > _PIECE_ROWS
            ):  # Or each further fault would cost a pass over all of them.
                for start in range(0, len(table), _PIECE_ROWS):
                    self._update(table.slice(start, _PIECE_ROWS), lines.slice(start, _PIECE_ROWS))
                return

    def _remember_clock(self, table: pl.DataFrame) -> None:
        time = self._progress.monitor._source.time
        if time is not None and table[time].dtype == ELAPSED and table[time].count():
            self._progress.last_clock = table[time].drop_nulls().to_physical()[-1]

    def _refuse_another_key(self, line: int) -> None:
        if self._progress.monitor.key_count >= (limit := self._plan.max_keys):
            cure = "check that the key is not unique to each row, raise --max-keys, or add --idle"
            raise RefusedLineError(line, f" would make more than {limit:,} keys; {cure}") from None

    def _print(self, result: Result) -> None:
        changes, columns = result.changes, self._progress.columns
        if changes.is_empty() or columns is None:
            return
        lines = self._plan.to_lines(without_days(changes) if ELAPSED in changes.dtypes else changes)
        if columns.lone_series is not None:
            name = self._plan.to_lines(pl.DataFrame({SERIES: [columns.lone_series]}))
            lines = lines.replace(b"," + name.strip(b"{}\n"), b"")
        self._journal.write(_WHOLE_TIME.sub(rb"\1", lines))
        self._progress.changes += len(changes)
