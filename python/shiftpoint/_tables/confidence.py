"""Intervals and p-values for points from any detector."""

import json
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint import _native
from shiftpoint._core.batches import as_points
from shiftpoint._core.errors import BadValueError, DataError
from shiftpoint._core.options import checked, listed
from shiftpoint._core.result import Result
from shiftpoint._core.shared_options import Period
from shiftpoint._tables.arrangement import Arrangement
from shiftpoint._tables.segmenter import for_core
from shiftpoint._tables.selection import Selection, select
from shiftpoint._tables.sources import Opened, opened, reopened


def confidence(
    data: Any,
    points: Any,
    *,
    confidence: float = 0.95,
    columns: str | Sequence[str] | None = None,
    time: str | None = None,
    by: str | Sequence[str] | None = None,
    missing: Literal["raise", "skip"] = "raise",
    period: Period = "auto",
) -> pl.DataFrame:
    """Say how sure each change point is, and how large, whichever detector found it.

    There is a row for each distinct point, in order, with the columns that
    `detect(data, confidence=0.95)` gives but for `detected_at` and `score`. Its `kind` is whichever
    of "level", "trend" and "spread" the data shows best, and its `column` likewise. The `p_value`
    allows for the points having been searched for.

    Args:
        data: As for `detect`.
        points: The first row of each new regime; or a `Result`, or a frame with `index` and any
            keys. Row 0 and the series' length are passed over, since some libraries add them.
        confidence: How often an interval should hold the truth; from 0.5 to 0.9999.
        columns: As for `detect`. This, `time` and `by` are otherwise those of a `Result`.
        time: As for `detect`.
        by: As for `detect`.
        missing: As for `detect`.
        period: The cycles to take out first, as for `detect`.

    Examples:
        >>> x = np.random.default_rng(0).normal(np.repeat([0, 5], 200))
        >>> found = confidence(x, [100, 200])
        >>> found.select("index", pl.col("p_value") < 0.01).rows()
        [(100, False), (200, True)]
    """
    options = _checked(confidence=confidence, period=period, missing=missing)
    skip = options.pop("missing") == "skip"
    if isinstance(points, Result) and by is None and any(points._source):
        given = reopened(data, points._source, columns, time)
    else:
        given = opened(Opened(data, columns, time, by), missing, False)
    selection = select(*given)
    rows = Arrangement(selection, skip=False)
    places = _places(points.changes if isinstance(points, Result) else points, selection, rows)
    try:
        found = _native.confidence(
            *for_core(selection, rows, options),
            places.tolist(),
            json.dumps(options | {"skip_missing": skip}),
        )
    except BadValueError as error:
        raise rows.explain(error) from None
    return rows.changes_in_table(pl.DataFrame(found))


def _checked(**options: Any) -> dict[str, Any]:
    return checked(confidence, **options)


def _places(points: Any, selection: Selection, rows: Arrangement) -> NDArray[np.int64]:
    """The points as rows of the arranged batch, in order."""
    is_table = isinstance(points, pl.DataFrame) and "index" in points
    indices = as_points("points", points["index"] if is_table else points)
    edges, series = np.array(rows.edges), np.zeros(len(indices), np.intp)
    if (keys := selection.keys) is not None and len(indices):
        if not is_table or not set(keys.columns) <= set(points.columns):
            raise DataError(
                f"with by, points must be a frame with index and {listed(keys.columns)}"
            )
        firsts = rows.in_table(edges[:-1])
        known = {key: at for at, key in enumerate(_keys([key.gather(firsts) for key in keys]))}
        wanted = _keys([points[name] for name in keys.columns])
        if absent := [key for key in wanted if key not in known]:
            raise DataError(f"a point has the key {absent[0]}, but the data has no such rows")
        series = np.array([known[key] for key in wanted])
    lengths = np.diff(edges)[series]
    if len(beyond := np.flatnonzero(indices > lengths)):
        raise DataError(
            f"point {indices[beyond[0]]} is past the end of its {lengths[beyond[0]]:,} rows; "
            "give the whole series, from its first row"
        )
    return np.unique((edges[series] + indices)[(indices > 0) & (indices < lengths)])


def _keys(columns: list[pl.Series]) -> list[tuple[Any, ...]]:
    return list(zip(*(column.to_list() for column in columns), strict=True))
