"""The interface of every streaming detector."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._core.batches import Batch, as_batch
from shiftpoint._core.errors import BadValueError, DataError, OptionTypeError
from shiftpoint._core.options import all_checked, from_core, options_of
from shiftpoint._core.result import Change, Result
from shiftpoint._core.saving import Saveable

METHODS: dict[str, type["Detector"]] = {}
"""Each detector class, by its name in the core and on the command line."""
_CLASSES: dict[str, type[Any]] = {}
"""Those, and the detector of bags."""


class BaseDetector(Saveable):
    """Options and copies, for a native stream of rows or of bags."""

    __slots__ = ()
    _method: ClassVar[str]
    _revision: ClassVar[int] = 0
    """Raised when a method's results change. What was saved carries on with the one that it had."""

    if TYPE_CHECKING:

        def _open(self, options: str) -> None: ...
        def _options(self) -> str: ...

    def __init_subclass__(cls, method: str | None = None, tag: str | None = None) -> None:
        super().__init_subclass__(tag)
        if method is not None:
            cls._method = method
            _CLASSES[method] = cls
            if issubclass(cls, Detector):
                METHODS[method] = cls

    def _configure(self, arguments: dict[str, Any], wrapped: "Detector | None" = None) -> None:
        """Check the `locals()` of `__init__` against its annotations, and hand them to the core."""
        values = all_checked(_CLASSES[self._method].__init__, arguments)
        if wrapped is not None:
            values["detector"] = json.loads(wrapped._options())
        if self._revision:
            values["revision"] = self._revision
        self._open(json.dumps({self._method: self._to_core(values)}))

    @staticmethod
    def _to_core(values: dict[str, Any]) -> dict[str, Any]:
        """Checked options as the core's fields, where those differ."""
        return values

    @staticmethod
    def _from_core(fields: dict[str, Any]) -> dict[str, Any]:
        """The inverse of `_to_core`."""
        return fields

    def clone(self) -> Self:
        """A detector with the same options and no history."""
        twin = type(self).__new__(type(self))
        twin._open(self._options())
        return twin

    def _with(self, **changed: Any) -> Self:
        """A clone with some options changed."""
        return type(self)(**self.options | changed)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that make a detector like this one."""
        stored = self._from_core(json.loads(self._options())[self._method])
        stored.pop("revision", None)
        values = from_core(_CLASSES[self._method].__init__, stored)
        if "detector" in values:
            values["detector"] = _from_options(values["detector"])
        return values

    def __repr__(self) -> str:
        values = self.options
        shown = [repr(values["detector"])] if "detector" in values else []
        for name, option in options_of(_CLASSES[self._method].__init__).items():
            is_set = values[name] is not None or not option.optional
            if is_set and (values[name] != option.default or name == "window"):
                shown.append(f"{name}={values[name]!r}")
        return f"{type(self).__name__}({', '.join(shown)})"

    @staticmethod
    def _as_change(changes: _native.Changes) -> Change:
        """What `push` calls when a row settles a change."""
        return Change(**pl.DataFrame(changes.table()).row(0, named=True))


class Detector(BaseDetector, _native.Stream, tag="stream"):
    """A change detector on one stream of numbers.

    How the rows are cut into batches never changes the answer, and a call that fails leaves the
    detector as it was. It serves one call at a time.
    """

    __slots__ = ("__weakref__",)

    def update(self, batch: Any) -> Result:
        """Take rows of shape `(n,)` or `(n, d)`, and return what they settled.

        The batch may be a NumPy array, a polars, pandas or Arrow table or column, or a list.
        """
        numbers = as_batch(batch)
        scores = np.empty(numbers.rows)
        try:
            changes, skipped, offset, threshold = self._update(numbers.values, scores)
        except BadValueError as error:
            raise numbers.named(error) from None
        return Result(changes, scores[skipped:] if skipped else scores, offset, threshold)

    def flush(self) -> Result:
        """End the stream and settle the rest. More rows need `reset()`."""
        return Result(*self._flush())

    @property
    def threshold(self) -> float | None:
        """The score that a change must exceed: for one column, until rows show otherwise."""
        return self._threshold()

    @classmethod
    def _load(cls, state: bytes) -> "Detector":
        stream = _native.Stream()
        stream._restore(state)
        detector = _blank(json.loads(stream._options()))
        detector._adopt(stream)
        return detector

    @staticmethod
    def _as_row(row: Any) -> list[float]:
        """What `push` calls for a row that is not a plain number."""
        batch = as_batch(row if hasattr(row, "columns") else [row])
        if batch.rows != 1:
            raise DataError(f"push() takes one row, not {batch.rows}; use update() for a batch")
        return [float(column[0]) for column in batch.columns()]


def require_detector(name: str, value: Any) -> Detector:
    """An option that is a detector."""
    if isinstance(value, _native.BagStream):
        raise OptionTypeError(
            f"{name} must read rows, such as sp.SMDL(), but BagDetector takes bags; "
            "use it alone, or in sp.detect(bags, method=...)"
        )
    if not isinstance(value, Detector):
        raise OptionTypeError(f"{name} must be a detector, such as sp.SMDL(), not {value!r:.40}")
    return value


def _blank(options: dict[str, Any]) -> Detector:
    (method,) = options
    return Detector.__new__(METHODS[method])


def _from_options(options: dict[str, Any]) -> Detector:
    detector = _blank(options)
    detector._open(json.dumps(options))
    return detector


def run_detector(
    detector: Detector,
    batch: Batch,
    batch_rows: int | None = None,
    on_progress: Callable[[int], object] = int,
    gaps: bool = False,
) -> Result:
    """Run a clone over all rows, `batch_rows` at a time, writing the scores in place.

    With `gaps`, a detector that takes them passes over NaN and infinity.
    """
    stream, size = detector.clone(), batch_rows or max(batch.rows, 1)
    scores, found, lag = np.empty(batch.rows), [], 0
    for start in range(0, batch.rows, size):
        part = batch.take(slice(start, start + size)) if size < batch.rows else batch
        try:
            changes, skipped, *_ = stream._update(part.for_core, scores[start : start + size], gaps)
        except BadValueError as error:
            raise BadValueError(start + error.row, error.column, error.problem) from None
        found.append(Result(changes, scores[:0]))
        lag += skipped
        on_progress(part.rows)
    changes, tail, _, threshold = stream._flush()
    joined = Result.concat([*found, Result(changes, scores[:0])]).changes
    return Result(joined, np.concatenate([scores[lag:], tail]), 0, threshold)
