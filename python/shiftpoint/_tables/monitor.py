"""A detector for each key of a table."""

import contextlib
import datetime
import functools
import hashlib
import json
from collections.abc import Sequence
from typing import Any, BinaryIO, Literal, NamedTuple, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint import _native
from shiftpoint._core.batches import Floats
from shiftpoint._core.clock import NO_TIME, wall_clock
from shiftpoint._core.detector import Detector, _from_options, require_detector
from shiftpoint._core.errors import (
    BadValueError,
    DataError,
    OptionError,
    OptionTypeError,
    StateError,
    TimeError,
)
from shiftpoint._core.files import write_through
from shiftpoint._core.options import checked, options_of
from shiftpoint._core.result import Result, Source
from shiftpoint._core.saving import Saveable
from shiftpoint._core.unpooled import filled
from shiftpoint._tables.counters import question_counters
from shiftpoint._tables.exclusions import Exclude
from shiftpoint._tables.labels import Label
from shiftpoint._tables.preparation import Preparation
from shiftpoint._tables.selection import Selection, as_names, at_hand, with_labels


class _Layout(NamedTuple):
    """What the first rows showed of the table."""

    names: tuple[str, ...]
    time: Label | None
    keys: tuple[Label, ...]

    @classmethod
    def of(cls, selection: Selection) -> "_Layout":
        batch, time, keys = selection
        labels = () if keys is None else tuple(Label.of_key(column) for column in keys)
        return cls(tuple(batch.names), None if time is None else Label.of_time(time), labels)

    @property
    def texts(self) -> list[bool]:
        return [key.is_text for key in self.keys]

    @property
    def has_float_times(self) -> bool:
        return self.time is not None and self.time.dtype.is_float()


class Monitor(Saveable, tag="monitor"):
    """Runs a detector on each key of a table that arrives in batches.

    Each key gets the changes that it would get alone, however rows are interleaved and batched.
    Changes carry `time` and the key columns, and `index` counts the rows of their key. A batch that
    is refused changes no key. `Result.scores` is empty if there are keys.

    Args:
        detector: Its options are copied; it is left as it is.
        columns: The columns to watch; if not given, all that hold numbers in the first batch.
        time: The column of datetimes or numbers by which each key's rows rise.
        by: The key columns: text, whole numbers, categories or dates. Null is a key too.
        missing: "skip" passes over rows with NaN, null or infinity. Indices still count them.
            `Auto` passes over a gap in its own column alone.
        late: "drop" leaves out rows older than their key's newest, and counts them in `late_rows`.
        exclude: Rows that teach nothing and raise nothing, such as holidays and maintenance: a
            date, a span `(first, last)` with both ends included, the name of a boolean column, or
            a list of these. Indices still count them.
        counters: The columns that only count up. Their rate is watched, through resets: by the
            second, by the unit of a numeric time, or else by the row.
        max_keys: A batch that would make more keys is refused.
        threads: The most threads that keys are spread over; all cores if not given.

    Examples:
        >>> from shiftpoint import SMDL
        >>> monitor = Monitor(SMDL(window=20), by="host")
        >>> frame = pl.DataFrame({"host": ["a", "b"] * 150, "cpu": [1, 1] * 100 + [1, 9] * 50})
        >>> monitor.update(frame).changes.select("host", "index").rows()
        [('b', 100)]
    """

    def __init__(
        self,
        detector: Detector,
        *,
        columns: str | Sequence[str] | None = None,
        time: str | None = None,
        by: str | Sequence[str] | None = None,
        missing: Literal["raise", "skip"] = "raise",
        late: Literal["raise", "drop"] = "raise",
        exclude: Exclude | None = None,
        counters: str | Sequence[str] | None = None,
        max_keys: int = 1_000_000,
        threads: int | None = None,
    ) -> None:
        limits = checked(Monitor.__init__, max_keys=max_keys, threads=threads)
        checked(Monitor.__init__, missing=missing, late=late)
        if time is not None and not isinstance(time, str):
            raise OptionTypeError(f"time must be the name of one column, not {time!r:.40}")
        if "" in (time, *(() if by is None else as_names("by", by))):
            raise OptionError("a time or key column needs a name; rename it")
        if late == "drop" and time is None:
            raise OptionError('late="drop" needs a time column; give time, or leave late out')
        options = json.loads(require_detector("detector", detector)._options())
        rules = {"skip_missing": missing == "skip", "drop_late": late == "drop"}
        self._core = _native.Monitor(json.dumps({"detector": options} | rules | limits))
        self._preparation = Preparation.of(exclude, counters, time, by)
        # A model that cannot read rates is refused now.
        self._core.set_counters(range(len(self._preparation.counters)), 1)
        self._reads_clock = detector._reads_clock()
        self._source = Source(
            None if columns is None else tuple(as_names("columns", columns)),
            time,
            None if by is None else tuple(as_names("by", by)),
        )
        self._layout: _Layout | None = None
        # A key that clashes with a column of the result is refused now, and not after a batch.
        if self._source.by is not None:
            self.expire(0)

    def update(self, batch: Any) -> Result:
        """Take a polars, pandas or Arrow table, and return what its rows settled."""
        columns, time, by = self._source
        known, batch = self._layout, at_hand(batch)
        selection = self._preparation.select(
            batch, columns or (known and known.names) or None, time, by
        )
        numbers, times, keys = selection
        layout = known or (
            _Layout.of(selection) if numbers.rows else self._guessed_layout(selection)
        )
        if known is None:
            self._describe(layout)
            question_counters(selection, self._preparation.counters)
        encoded_times = encoded_keys = excluded = None
        if numbers.rows and times is not None and layout.time is not None:
            ticks = layout.time.encode(times)
            encoded_times = filled(ticks, NO_TIME)
            times = layout.time.decode(ticks)  # In the zone of the first batch.
            if self._reads_clock:
                numbers = numbers._replace(clock=wall_clock(times))
        if any(exclusions := self._preparation.exclusions):
            rows = range(self.rows_seen, self.rows_seen + numbers.rows)
            excluded = exclusions.mask(batch, times, rows)
        if numbers.rows and keys is not None:
            encoded = map(Label.encode, layout.keys, keys)
            encoded_keys = pl.DataFrame([column.rechunk() for column in encoded])
        try:
            outcome = self._core.update(
                numbers.for_core, encoded_times, encoded_keys, layout.texts, excluded
            )
        except BadValueError as error:
            raise numbers.named(error) from None
        except TimeError as error:
            raise _explain(error, selection) from None
        if numbers.rows:
            self._layout = layout
        return self._labelled(outcome, layout)

    def _describe(self, layout: _Layout) -> None:
        """Tell the core what it does not save of the table."""
        self._core.set_float_times(layout.has_float_times)
        counters = [
            at for at, name in enumerate(layout.names) if name in self._preparation.counters
        ]
        self._core.set_counters(counters, layout.time.ticks_per_unit if layout.time else 1)

    def expire(self, idle: datetime.timedelta | float) -> Result:
        """End the keys that have been idle for longer than this, and forget them.

        `idle` is a timedelta for datetimes, a number for numeric times, or without times a count
        of the monitor's rows. It runs up to the newest time of any key, leaving aside clocks that
        are far ahead of the rest. A key that comes back starts anew, from index 0.
        """
        if self._source.by is None:
            raise OptionError("only keys expire; give the monitor by, or end it with flush()")
        span = 0 if self._layout is None else self._ticks(idle)
        return self._expire(span, trust_lone_rows=True)[0]

    def _ticks(self, span: Any, times: pl.Series | None = None) -> float:
        """A span in the units of its times, or of these if it has had none."""
        known = self._layout and self._layout.time
        return (known or Label("", pl.Int64() if times is None else times.dtype)).ticks(span)

    def _expire(self, span: float, trust_lone_rows: bool) -> tuple[Result, float | None]:
        """`expire` for a span in ticks, and the tick that it took for the present."""
        layout = self._layout or self._guessed_layout()
        outcome, now = self._core.expire(span, trust_lone_rows, layout.texts)
        present = now if now is None or layout.time is None else layout.time.tick(now)
        return self._labelled(outcome, layout), present

    def _set_limits(self, late: str, max_keys: int | None = None) -> None:
        """Change the options that no key's state depends on."""
        limit = json.loads(self._core.settings())["max_keys"] if max_keys is None else max_keys
        self._core.set_limits(late == "drop", checked(Monitor.__init__, max_keys=limit)["max_keys"])

    def _set_exclusions(self, exclude: Exclude | None, available: Sequence[str]) -> None:
        """Change which rows are excluded from now on, in tables that have these columns."""
        _, time, by = self._source
        preparation = Preparation.of(exclude, self._preparation.counters or None, time, by)
        watched = () if self._layout is None else self._layout.names
        flags = [name for name in available if name not in watched]
        if new := [name for name in preparation.exclusions.columns if name not in flags]:
            raise OptionError(
                f"the state did not exclude by {new[0]!r}; leave it out, or start afresh"
            )
        self._preparation = preparation

    def open_alerts(self) -> pl.DataFrame:
        """The alerts of `Auto` that have neither recovered nor settled, a row for each.

        The columns are those of the change that opened it, but `before` is what is expected now,
        and `after` is the present level. Its `id` stays the same while it is open, through saving
        and loading too. If a key is named "id", that column is "alert_id".
        """
        layout = self._layout or self._guessed_layout()
        table = self._labelled(self._with_alerts().open_alerts(layout.texts), layout).changes
        keys = [key.name for key in layout.keys]
        own = table.columns[: table.columns.index("recovered")]
        labels = [name for name in table.columns if name in ("column_name", "time", *keys)]
        identity = [table[name].to_physical() if name == "time" else table[name] for name in labels]
        ids = map(_alert_id, zip(*identity, table["kind"], table["index"], strict=True))
        first = pl.Series("alert_id" if "id" in keys else "id", list(ids), pl.String)
        return pl.DataFrame([first, *(table[name] for name in own + labels)])

    def learning(self) -> pl.DataFrame:
        """For each key, whether its `Auto` is still `learning`, and so asks for more evidence."""
        layout = self._layout or self._guessed_layout()
        *parts, flags = pl.DataFrame(self._with_alerts().learning(layout.texts))
        keys = list(map(Label.decode, layout.keys, parts))
        return pl.DataFrame(
            [*keys, flags.alias("is_learning") if "learning" in (self._source.by or ()) else flags]
        )

    def _with_alerts(self) -> _native.Monitor:
        detector = self.options["detector"]
        if "recovered" not in detector.flush().changes.columns:
            raise OptionError(f"{detector!r} keeps no alerts; give the monitor sp.Auto()")
        return self._core

    def flush(self) -> Result:
        """End every key and settle the rest. More rows need `reset()`."""
        layout = self._layout or self._guessed_layout()
        return self._labelled(self._core.flush(layout.texts), layout)

    def reset(self) -> None:
        """Forget all rows and keep the options."""
        self._core, self._layout = _native.Monitor(self._core.settings()), None

    def clone(self) -> Self:
        """A monitor with the same options and no history."""
        return type(self)(**self.options)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that make a monitor like this one."""
        settings, (columns, time, by) = json.loads(self._core.settings()), self._source
        return {
            "detector": _from_options(settings["detector"]),
            "columns": columns and list(columns),
            "time": time,
            "by": by and list(by),
            "missing": "skip" if settings["skip_missing"] else "raise",
            "late": "drop" if settings["drop_late"] else "raise",
            **self._preparation.options,
            "max_keys": settings["max_keys"],
            "threads": settings["threads"],
        }

    @property
    def rows_seen(self) -> int:
        """How many rows it has been given, skipped and late ones too."""
        return self._core.counts()[0]

    @property
    def skipped_rows(self) -> int:
        """How many of them were passed over: gaps, excluded rows, and counters with no rate."""
        return self._core.counts()[1]

    @property
    def late_rows(self) -> int:
        """How many of them were late or had a wrong clock, and were dropped."""
        return self._core.counts()[2]

    @property
    def _mistimed_rows(self) -> int:
        """Of the late rows, those with a wrong clock."""
        return self._core.counts()[4]

    @property
    def key_count(self) -> int:
        """How many keys it holds."""
        return self._core.counts()[3]

    def to_bytes(self) -> bytes:
        """The whole state, for `shiftpoint.from_bytes`."""
        return self._to_bytes({})

    def _to_bytes(self, extra: dict[str, Any]) -> bytes:
        """The state, with a caller's own entries under the same checksum."""
        return self._core.to_bytes(self._notes(extra))

    def _write(self, file: BinaryIO, extra: dict[str, Any] | None = None) -> None:
        self._core.write(self._notes(extra or {}), functools.partial(write_through, file))

    def _notes(self, extra: dict[str, Any]) -> str:
        notes: dict[str, Any] = {"source": self._source._asdict(), "layout": None, "extra": extra}
        notes["source"] |= {
            name: value for name, value in self._preparation.options.items() if value
        }
        if (layout := self._layout) is not None:
            time, keys = layout.time and layout.time.to_json(), map(Label.to_json, layout.keys)
            notes["layout"] = {"names": layout.names, "time": time, "keys": list(keys)}
        return json.dumps(notes)

    @classmethod
    def _load_array(cls, state: NDArray[np.uint8]) -> Self:
        return cls._from_bytes(state)[0]

    @classmethod
    def _from_bytes(cls, state: bytes | NDArray[np.uint8]) -> tuple[Self, dict[str, Any]]:
        """The inverse of `_to_bytes`."""
        core, text = _native.Monitor.from_bytes(np.frombuffer(state, np.uint8))
        try:
            notes = json.loads(text)
            monitor = cls(_from_options(json.loads(core.settings())["detector"]), **notes["source"])
            monitor._core = core
            if layout := notes["layout"]:
                time = layout["time"] and Label.from_json(layout["time"])
                keys = tuple(map(Label.from_json, layout["keys"]))
                monitor._layout = _Layout(tuple(map(str, layout["names"])), time, keys)
                names = tuple(key.name for key in keys) or None
                if (time and time.name, names) != monitor._source[1:]:
                    raise ValueError("its columns contradict each other")
                monitor._describe(monitor._layout)
            return monitor, dict(notes["extra"])
        except (LookupError, TypeError, ValueError, pl.exceptions.PolarsError) as error:
            cure = "restore it from another copy"
            raise StateError(f"the saved state is damaged ({error}); {cure}") from None

    def __repr__(self) -> str:
        options, defaults = self.options, options_of(Monitor.__init__)
        changed = [name for name, option in defaults.items() if options[name] != option.default]
        shown = [repr(options["detector"]), *(f"{name}={options[name]!r}" for name in changed)]
        return f"Monitor({', '.join(shown)})"

    def _guessed_layout(self, empty: Selection | None = None) -> _Layout:
        """For results from before the first row, whose types nothing has fixed yet."""
        if empty is not None:
            with contextlib.suppress(DataError):
                return _Layout.of(empty)
        columns, time, by = self._source
        keys = tuple(Label(name, pl.String()) for name in by or ())
        return _Layout(columns or (), None if time is None else Label(time, pl.Datetime()), keys)

    def _labelled(
        self,
        outcome: tuple[_native.Changes, _native.Table, Floats, int, float | None],
        layout: _Layout,
    ) -> Result:
        changes, labels = outcome[:2]
        *key_parts, times = pl.DataFrame(labels)
        time = None if layout.time is None else layout.time.decode(times)
        keys = pl.DataFrame(list(map(Label.decode, layout.keys, key_parts)))
        table = with_labels(pl.DataFrame(changes.table()), layout.names, time, keys)
        result = Result(table, *outcome[2:])
        result._source = self._source._replace(columns=layout.names or None)
        return result


def _alert_id(identity: tuple[Any, ...]) -> str:
    return hashlib.blake2b(json.dumps(identity, default=str).encode(), digest_size=8).hexdigest()


def _explain(error: TimeError, selection: Selection) -> BadValueError:
    (_, times, keys), row = selection, error.row
    assert times is not None
    if not error.late:
        cure = 'fill or drop the row, or pass it over with missing="skip"'
        return BadValueError(row, times.name, f"has no time; {cure}")
    whose = (
        "" if keys is None else f" of key {', '.join(f'{part!r:.40}' for part in keys.row(row))}"
    )
    cure = 'sort the rows by time, or drop late ones with late="drop"'
    return BadValueError(row, times.name, f"is late: {times[row]} precedes a row{whose}; {cure}")
