"""What detection in bags returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import DataError
from shiftpoint._core.result import Result

VERDICT = ("score", "low", "high", "margin")


class BagResult(Result):
    """A `Result` whose rows are bags, with the interval and the alarm of each."""

    __slots__ = ("_labels", "_verdicts")

    def __init__(
        self,
        changes: pl.DataFrame | _native.Changes,
        verdicts: Floats,
        offset: int = 0,
        labels: pl.Series | None = None,
    ) -> None:
        self._verdicts = verdicts.reshape(-1, len(VERDICT))
        self._labels = labels
        super().__init__(changes, self._verdicts[:, 0].copy(), offset)

    @property
    def bags(self) -> pl.DataFrame:
        """One row a bag: `index`, `score`, its interval from `low` to `high`, `margin`, `alarm`.

        `margin` is how far `low` lies above the `high` of `test` bags earlier, and `alarm` whether
        that is above 0. From `detect` on labelled bags there is also `label`.
        """
        columns = dict(zip(VERDICT, self._verdicts.T, strict=True))
        index = self.offset + np.arange(len(self.scores))
        frame = pl.DataFrame({"index": index, **columns, "alarm": columns["margin"] > 0})
        return frame if self._labels is None else frame.with_columns(label=self._labels)

    @classmethod
    def _joined(cls, parts: Sequence[Result], changes: pl.DataFrame) -> "BagResult":
        ours = [part for part in parts if isinstance(part, BagResult)]
        if len(ours) < len(parts):
            raise DataError("concat needs the results of one detector")
        verdicts = np.concatenate([part._verdicts for part in ours])
        return cls(changes, verdicts, ours[0].offset, ours[0]._labels if len(ours) == 1 else None)

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        _, slots = super().__getstate__()
        return None, slots | {name: getattr(self, name) for name in BagResult.__slots__}
