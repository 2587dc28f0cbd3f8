"""Our exceptions. Each derives from `ShiftpointError` and from the built-in that fits."""

import importlib
from types import ModuleType
from typing import Any


class ShiftpointError(Exception):
    """The base of every error that shiftpoint raises."""


class OptionError(ShiftpointError, ValueError):
    """An option is out of range, or contradicts another."""


class OptionTypeError(OptionError, TypeError):
    """An option has the wrong type."""


class DataError(ShiftpointError, ValueError):
    """The data does not suit the call. Nothing was changed."""


class DataTypeError(DataError, TypeError):
    """The data is not a container of numbers."""


class BadValueError(DataError):
    """One value is at fault: `row` counts from the start of the batch, from 0."""

    def __new__(cls, *parts: object) -> Any:
        # polars raises a function's error anew, from its message alone.
        return super().__new__(cls, *parts) if len(parts) == 3 else DataError(*parts)

    def __init__(self, row: int, column: int | str, problem: str) -> None:
        super().__init__(row, column, problem)
        self.row, self.column, self.problem = row, column, problem

    def __str__(self) -> str:
        return f"row {self.row}, column {self.column!r} {self.problem}"


class NotANumberError(BadValueError, DataTypeError):
    """One value is text, or some other thing that is no number."""


class TimeError(DataError):
    """The core's word that a row is late, or has no time. The monitor explains it."""

    def __init__(self, row: int, late: bool) -> None:
        super().__init__(row, late)
        self.row, self.late = row, late


class StateError(ShiftpointError, ValueError):
    """Saved state cannot be opened, or the stream has ended."""


class BusyError(ShiftpointError, RuntimeError):
    """Two calls reached one detector at once."""

    def __str__(self) -> str:
        return "the detector is in the middle of another call; use a lock, or a clone() a thread"


class InternalError(ShiftpointError, RuntimeError):
    """A bug of ours."""


class MissingExtraError(ShiftpointError, ImportError):
    """An optional dependency is not installed."""


class FileError(ShiftpointError, OSError):
    """A file cannot be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file or its folder does not exist."""


class ForbiddenFileError(FileError, PermissionError):
    """A file's permissions forbid the access."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f'this needs {package}; install the "{extra}" extra, as in pip install ".[{extra}]"'
        ) from error
