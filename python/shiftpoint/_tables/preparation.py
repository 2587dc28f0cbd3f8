"""What `exclude` and `counters` make of a table's numbers, before any method sees them."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from shiftpoint._core.batches import Batch
from shiftpoint._core.errors import BadValueError, OptionError
from shiftpoint._tables.counters import question_counters, rates
from shiftpoint._tables.exclusions import Exclusions
from shiftpoint._tables.selection import Selection, as_names, at_hand, select

Names = str | Sequence[str] | None


class Preparation(NamedTuple):
    """The two options, checked."""

    exclusions: Exclusions
    counters: tuple[str, ...]

    @classmethod
    def of(cls, exclude: Any, counters: Names, time: str | None, by: Names) -> Self:
        """Refuses options that suit no table with these roles."""
        names = () if counters is None else tuple(as_names("counters", counters))
        exclusions = Exclusions.of(exclude)
        exclusions.require_fit(time is not None, by is not None)
        roles = {time, *(() if by is None else as_names("by", by)), *exclusions.columns}
        if taken := [name for name in names if name in roles]:
            raise OptionError(f"counters names {taken[0]!r}, which has another role; leave it out")
        return cls(exclusions, names)

    @property
    def options(self) -> dict[str, list[str] | None]:
        """The inverse of `of`, as text that can be saved."""
        return {"exclude": self.exclusions.as_option(), "counters": list(self.counters) or None}

    def select(self, table: Any, columns: Names, time: str | None, by: Names) -> Selection:
        """The columns to watch. Counters are always among them, and those of `exclude` never."""
        if columns is not None:
            columns = list(dict.fromkeys([*as_names("columns", columns), *self.counters]))
        return select(table, columns, time, by, also=self.counters, unless=self.exclusions.columns)

    def whole(
        self, table: Any, columns: Names, time: str | None, by: Names, skip: bool
    ) -> tuple[Selection, bool]:
        """A whole table with gaps for excluded rows and unknown rates, and whether to skip gaps."""
        table = at_hand(table)
        selection = self.select(table, columns, time, by)
        question_counters(selection, self.counters)
        if not self.counters and not any(self.exclusions):
            return selection, skip
        batch = selection.batch
        excluded = self.exclusions.mask(table, selection.time, range(batch.rows))
        if not skip:
            _refuse_gaps(batch, excluded)
        values = rates(selection, self.counters) if self.counters else batch.columns()
        values = [np.where(excluded, np.nan, column) for column in values]
        return selection._replace(batch=batch._replace(values=values)), True


def _refuse_gaps(batch: Batch, excluded: np.ndarray) -> None:
    gaps = ~np.isfinite(batch.columns()) & ~excluded
    if gaps.any():
        row = int(gaps.any(axis=0).argmax())
        cure = 'fill or drop the row, or pass it over with missing="skip"'
        problem = f"is NaN, null or infinite; {cure}"
        raise batch.named(BadValueError(row, int(gaps[:, row].argmax()), problem))
