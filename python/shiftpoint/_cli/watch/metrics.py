"""Signs of life, in Prometheus' text format."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from shiftpoint._core.errors import FileError
from shiftpoint._core.files import remove_drafts, replacing

_SECONDS_BETWEEN_WRITES = 1.0
_LABEL_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


class Readings(NamedTuple):
    """Each field is a metric's name, less its prefix. Those that are None are left out."""

    rows_total: int
    changes_total: int
    bad_rows_total: int
    late_rows_total: int
    keys: int
    bytes_behind: int
    checkpoint_age_seconds: float | None
    heartbeat_timestamp_seconds: float


_HELP = {
    "rows_total": "Rows read, those with a bad cell and late ones too.",
    "changes_total": "Changes written.",
    "bad_rows_total": "Lines that were no row, and rows passed over: bad, empty or excluded.",
    "late_rows_total": "Rows dropped for being late, or for a wrong clock.",
    "keys": "Keys that have a detector.",
    "bytes_behind": "Bytes of input that have come and are not yet read.",
    "checkpoint_age_seconds": "Time since the checkpoint was written.",
    "heartbeat_timestamp_seconds": "Unix time at which this file was written.",
}


class MetricsFile:
    """A file that is replaced about once a second, for node_exporter's textfile collector."""

    def __init__(self, path: Path, source: str, note: Callable[[str], object]) -> None:
        self._path, self._note = path, note
        self._labels = f'{{input="{source.translate(_LABEL_ESCAPES)}"}}'
        self._written: float | None = None
        self._is_failing = False
        remove_drafts(path)

    def is_due(self) -> bool:
        """Whether it is time to write again."""
        return self._written is None or time.monotonic() - self._written >= _SECONDS_BETWEEN_WRITES

    def write(self, readings: Readings) -> None:
        """Only the first failure stops a watch, since that is a wrong path."""
        text = "".join(
            f"# HELP shiftpoint_{name} {_HELP[name]}\n"
            f"# TYPE shiftpoint_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
            f"shiftpoint_{name}{self._labels} {round(value, 3)}\n"
            for name, value in readings._asdict().items()
            if value is not None
        )
        try:
            with replacing(self._path, durable=False) as file:
                file.write(text.encode(errors="replace"))
            self._is_failing = False
        except FileError as error:
            if self._written is None:
                raise
            if not self._is_failing:
                self._note(f"{error.strerror}; the previous metrics stand")
            self._is_failing = True
        self._written = time.monotonic()
