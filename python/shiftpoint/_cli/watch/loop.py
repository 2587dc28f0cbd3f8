"""Reading one file after another, and keeping the checkpoint."""

import time
from collections.abc import Callable

from shiftpoint._cli.watch.checkpoint import Checkpoint, Plan
from shiftpoint._cli.watch.columns import Columns
from shiftpoint._cli.watch.feeder import Feeder, RefusedLineError
from shiftpoint._cli.watch.fields import Unwatched
from shiftpoint._cli.watch.journal import Journal
from shiftpoint._cli.watch.lines import Format
from shiftpoint._cli.watch.metrics import MetricsFile, Readings
from shiftpoint._cli.watch.sources import Chunk, Source, too_long
from shiftpoint._core.errors import BadValueError, DataError, FileError
from shiftpoint._reading.cells import Cells
from shiftpoint._tables.monitor import Monitor

_MIN_SAMPLE_LINES = 10


class Watch:
    """One run of the command."""

    def __init__(
        self,
        plan: Plan,
        progress: Checkpoint,
        source: Source,
        journal: Journal,
        metrics: MetricsFile | None,
    ) -> None:
        self._plan, self._progress, self._note = plan, progress, plan.hints.note
        self._source, self._journal, self._metrics = source, journal, metrics
        self._feeder = Feeder(plan, progress, journal)
        self._unwatched = Unwatched(progress.unwatched, self._note)
        progress.is_sniffed &= source.is_resumed
        self._opening = b""
        """A file's first lines, until they are enough to tell how it is written."""
        self._is_saved = True
        self._due = time.monotonic() + plan.checkpoint_seconds

    def run(self, should_stop: Callable[[], bool], flush: bool) -> None:
        """Until the input ends, when `flush` settles the rest, or until told to stop."""
        self._show_life()
        try:
            stopped = self._follow(should_stop)
            ending = flush and not stopped
            self._take(self._source.rest(ending), is_last=True)
            if ending and self._progress.columns is not None:
                self._feeder.flush()
                self._is_saved = False
            if not self._is_saved:
                self._save()
        except RefusedLineError as error:
            self._save(error.line)  # With the cure, a restart then repeats nothing.
            raise
        finally:
            self._show_life()

    def _follow(self, should_stop: Callable[[], bool]) -> bool:
        """Whether it was told to stop, before the input ended."""
        while not should_stop():
            if (chunk := self._source.read()) is not None:
                self._take(chunk)
            elif not self._source.has_next_file():
                return False
            else:
                self._end_file()
            if not self._is_saved and time.monotonic() >= self._due:
                self._try_to_save()
            if self._metrics is not None and self._metrics.is_due():
                self._show_life()
        return True

    def _end_file(self) -> None:
        try:
            self._take(Chunk.of(b"", 1), is_last=True)
        except RefusedLineError:
            raise
        except DataError as error:
            lines = self._opening.count(b"\n")
            if not 0 < lines < _MIN_SAMPLE_LINES:
                raise
            # It cannot grow into something that can be read, and must not block the next.
            self._note(f"passed over a file of {lines} line(s): {error}")
            self._progress.bad_lines += lines
        self._source.next_file()
        self._opening, self._progress.is_sniffed, self._is_saved = b"", False, False

    def _take(self, chunk: Chunk, is_last: bool = False) -> None:
        progress = self._progress
        if chunk.too_long:
            self._pass_over(too_long(chunk.first_line))
        if not progress.is_sniffed:
            self._opening += chunk.content
            opening = Chunk.of(self._opening, 1)
            if not self._begin_file(opening, is_last):
                # However little of the file there is, a restart must find it after a rotation.
                if progress.columns is None and self._source.position(1) != progress.position:
                    self._save()
                return
            chunk, self._opening = opening, b""
        if not chunk.content:
            return
        columns, form, self._is_saved = progress.columns, progress.format, False
        assert columns is not None
        assert form is not None
        schema = columns.schema
        if form.kind == "json" and self._plan.request.values is None:
            self._unwatched.look_in(chunk, schema.sources)
        if cells := form.cells(chunk, self._pass_over, schema.keys, schema.sources):
            self._feed(columns.fitted(cells))

    def _feed(self, cells: Cells) -> None:
        """Rows go in until one can be read in two ways."""
        progress, plan = self._progress, self._plan
        assert progress.columns is not None
        try:
            schema = progress.columns.schema.checked(cells, plan.hints)
        except BadValueError as error:
            if error.row:
                self._feed(cells.take(slice(error.row)))
            problem = f", column {error.column!r} {error.problem}"
            raise RefusedLineError(cells.lines[error.row], problem) from None
        progress.columns = progress.columns._replace(schema=schema)
        self._feeder.feed(progress.columns.parse(cells, self._note, plan.report_gaps), cells.lines)

    def _pass_over(self, problem: str) -> None:
        self._note(f"{problem}; passed over")
        self._progress.bad_lines += 1

    def _begin_file(self, chunk: Chunk, is_last: bool) -> bool:
        """Tell how a file is written, and from the first what its columns are. False is not yet."""
        progress = self._progress
        is_short = chunk.line_count < _MIN_SAMPLE_LINES
        may_wait = is_short and not is_last
        if not chunk.content.strip() or (may_wait and progress.columns is None):
            return False
        if may_wait and chunk.line_count < 2:
            return False
        try:
            if progress.columns is not None and progress.format is not None:
                progress.format = self._next_format(chunk, progress.format, progress.columns)
            elif not self._choose_columns(chunk):
                if is_short:
                    return False
                raise DataError("the first lines hold no rows; send CSV or JSON Lines")
        except DataError:
            if may_wait:
                return False
            raise
        progress.is_sniffed = True
        # Before any output, so that a restart reads this file from its start, in the same way.
        (self._try_to_save if progress.monitor.rows_seen else self._save)(1)
        return True

    def _next_format(self, chunk: Chunk, earlier: Format, columns: Columns) -> Format:
        form = earlier.of_next_file(chunk.content, self._plan.hints, self._plan.request)
        if form.dialect is not None:
            if absent := [
                name for name in columns.schema.sources if name not in form.dialect.schema
            ]:
                raise DataError(f"the new input has no column {absent[0]!r}; keep the same names")
            if self._plan.request.values is None and form != earlier:
                self._unwatched.mention(
                    form.dialect.schema, columns.schema.sources, "the new input"
                )
        return form

    def _choose_columns(self, chunk: Chunk) -> bool:
        plan, progress = self._plan, self._progress
        form = Format.sniff(chunk.content, plan.hints, plan.request)
        if (sample := form.sample(chunk, plan.request.keys)) is None:
            return False
        columns = Columns.choose(sample, plan.request, plan.hints)
        progress.monitor = Monitor(
            plan.detector,
            columns=list(columns.schema.values),
            time=columns.schema.time,
            by=columns.schema.keys or None,
            missing="skip",
            exclude=plan.exclude,
            counters=plan.counters,
            **plan.limits(columns),
        )
        progress.columns, progress.format = columns, form
        progress.unwatched += [
            name for name in sample.frame.columns if name not in columns.schema.sources
        ]
        return True

    def _try_to_save(self, line: int | None = None) -> None:
        try:
            self._save(line)
        except FileError as error:
            self._note(f"{error.strerror}; the previous checkpoint stands")
        self._due = time.monotonic() + self._plan.checkpoint_seconds

    def _save(self, line: int | None = None) -> None:
        """A checkpoint from which a restart reads on, or reads again from a line."""
        progress = self._progress
        if self._plan.state is not None:
            progress.position = self._source.position(line if progress.is_sniffed else 1)
            progress.output = self._journal.commit()
            progress.save(self._plan, self._plan.state)
        self._is_saved = True

    def _show_life(self) -> None:
        if self._metrics is None:
            return
        progress, monitor, state = self._progress, self._progress.monitor, self._plan.state
        now, age = time.time(), None
        if state is not None and state.exists():
            age = max(now - state.stat().st_mtime, 0)
        readings = Readings(
            rows_total=monitor.rows_seen,
            changes_total=progress.changes,
            bad_rows_total=progress.bad_lines + monitor.skipped_rows,
            late_rows_total=monitor.late_rows,
            keys=monitor.key_count,
            bytes_behind=self._source.bytes_behind(),
            checkpoint_age_seconds=age,
            heartbeat_timestamp_seconds=now,
        )
        self._metrics.write(readings)
