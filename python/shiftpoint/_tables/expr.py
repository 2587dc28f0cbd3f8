"""Detection as a polars expression."""

import functools
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import polars as pl

from shiftpoint._core.detector import Detector, require_detector
from shiftpoint._core.errors import OptionError, OptionTypeError
from shiftpoint._core.result import Result
from shiftpoint._tables.detect import detect

_TIME = "(time)"
_FIELDS = pl.Struct({"score": pl.Float64, "change": pl.Boolean, "detected": pl.Boolean})


def expr(
    columns: str | pl.Expr | Sequence[str | pl.Expr],
    *,
    method: Detector | None = None,
    time: str | pl.Expr | None = None,
    missing: Literal["raise", "skip"] = "raise",
    sensitivity: float = 1.0,
) -> pl.Expr:
    """`detect` as a polars expression. Under `.over(key)` each key is searched alone.

    It gives a struct named "detection", with three fields for each row: its `score`, null where
    undefined; `change`, true on the first row of a new regime; and `detected`, true on a row whose
    arrival settled a change.

    Args:
        columns: The names or expressions to watch. Several are watched together, as one series.
        method: A streaming detector to use instead of the segmenter. It is left as it is.
        time: The name or expression of the rows' times, for a method that follows the clock.
        missing: "skip" passes over rows with NaN, null or infinity.
        sensitivity: Above 1 the segmenter finds more changes, and below 1 fewer.

    Examples:
        >>> frame = pl.DataFrame({"host": ["a", "b"] * 150, "cpu": [1, 1] * 100 + [1, 9] * 50})
        >>> change = expr("cpu").over("host").struct.field("change")
        >>> frame.with_row_index().filter(change).rows()
        [(201, 'b', 9)]
    """
    inputs = list(columns) if isinstance(columns, list | tuple) else [columns]
    if not all(isinstance(column, str | pl.Expr) for column in inputs):
        raise OptionTypeError(
            "columns must be a name, an expression or a list of them; give a detector as method="
        )
    if not inputs:
        raise OptionError("columns must name at least one column")
    if time is not None:
        if not isinstance(time, str | pl.Expr):
            raise OptionTypeError(f"time must be a name or an expression, not {time!r:.40}")
        inputs.append((pl.col(time) if isinstance(time, str) else time).alias(_TIME))
    detector = None if method is None else require_detector("method", method).clone()
    search = functools.partial(detect, method=detector, missing=missing, sensitivity=sensitivity)
    search([])  # Bad options are refused here, and not when the query runs.
    # With is_elementwise, polars would be free to mix groups and to cut them up.
    mapped = pl.struct(inputs).map_batches(functools.partial(_annotate, search), _FIELDS)
    return mapped.alias("detection")


def _annotate(search: Callable[..., Result], rows: pl.Series) -> pl.Series:
    table = rows.struct.unnest()
    names = [name for name in table.columns if name != _TIME]
    result = search(table, columns=names, time=_TIME if _TIME in table else None)
    change, detected = np.zeros((2, len(rows)), bool)
    change[result.points] = True
    detected[result.changes["detected_at"].to_numpy()] = True
    # In polars NaN exceeds every number, and would pass a filter on high scores.
    fields = {"score": result.scores, "change": change, "detected": detected}
    return pl.DataFrame(fields, nan_to_null=True).to_struct()
