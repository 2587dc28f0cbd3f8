"""Saving, loading and pickling, for everything that has a saved state."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from shiftpoint import _native
from shiftpoint._core.errors import DataTypeError, StateError
from shiftpoint._core.files import PathLike, read_array, replacing

_CLASSES: dict[str, type["Saveable"]] = {}


class Saveable:
    """A class whose state is saved under a tag, by which `from_bytes` finds it again."""

    __slots__ = ()

    if TYPE_CHECKING:

        def to_bytes(self) -> bytes: ...
        @classmethod
        def _load(cls, state: bytes) -> "Saveable": ...

    def __init_subclass__(cls, tag: str | None = None) -> None:
        if tag is not None:
            _CLASSES[tag] = cls

    def save(self, path: PathLike) -> None:
        """Write the whole state for `shiftpoint.load`. A failure leaves an older file whole."""
        with replacing(path) as file:
            self._write(file)

    def _write(self, file: BinaryIO) -> None:
        file.write(self.to_bytes())

    @classmethod
    def _load_array(cls, state: NDArray[np.uint8]) -> "Saveable":
        return cls._load(state.tobytes())

    def __reduce__(self) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
        return from_bytes, (self.to_bytes(),)


def from_bytes(state: bytes | bytearray | memoryview) -> Any:
    """Carry on from `to_bytes()`. No code is run, and damaged or newer state is refused."""
    if not isinstance(state, bytes | bytearray | memoryview):
        raise DataTypeError(f"state must be bytes from to_bytes(), not {type(state).__name__}")
    return _from_array(np.frombuffer(bytes(state), np.uint8))


def _from_array(state: NDArray[np.uint8]) -> Any:
    if (tag := _native.saved_tag(state)) not in _CLASSES:
        raise StateError(f"the saved state is of an unknown kind, {tag!r:.40}; upgrade shiftpoint")
    return _CLASSES[tag]._load_array(state)


# Pickles name this function, and must go on opening if private modules move.
from_bytes.__module__ = "shiftpoint"


def load(path: PathLike) -> Any:
    """Carry on from a file that `save()` wrote."""
    return _from_array(read_array(path))
