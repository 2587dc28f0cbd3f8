"""`find="distribution"`: from a table of numbers and categories to the core, and back."""

import itertools
from typing import Any

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._core.batches import Batch
from shiftpoint._core.errors import BadValueError
from shiftpoint._core.result import Result
from shiftpoint._tables.arrangement import Arrangement
from shiftpoint._tables.preparation import Preparation
from shiftpoint._tables.sources import Opened, with_codes

_CHANGES = pl.Schema(
    {
        "index": pl.Int64,
        "detected_at": pl.Int64,
        "score": pl.Float64,
        "kind": pl.String,
        "direction": pl.String,
        "size": pl.Float64,
        "column": pl.Int64,
        "before": pl.Float64,
        "after": pl.Float64,
        "columns": pl.String,
    }
)


def joint_changes(
    given: Opened, preparation: Preparation, options: dict[str, Any], skip: bool
) -> Result:
    """Search each key of a table, with `options` as the core takes them."""
    given, categorical = with_codes(given, [*preparation.counters, *preparation.exclusions.columns])
    selection, skip = preparation.whole(*given, skip)
    search = options.get("sensitivity", 1.0), options.get("n_changes")
    rows = Arrangement(selection, skip)
    names = rows.batch.names or [str(at) for at in range(len(rows.batch.columns()))]
    is_coded = [name in categorical for name in names]
    changes = []
    for start, end in itertools.pairwise(rows.edges):
        try:
            own = rows.batch.take(slice(start, end))
            cuts = _native.distribution_cuts(own.for_core, is_coded, *search)
        except BadValueError as error:
            raise rows.explain(
                BadValueError(start + error.row, error.column, error.problem)
            ) from None
        for row, nats, columns in cuts:
            named = ", ".join(names[at] for at in columns)
            changes.append(
                (
                    start + row,
                    end - 1,
                    nats,
                    "distribution",
                    None,
                    None,
                    columns[0],
                    None,
                    None,
                    named,
                )
            )
    found = Result(pl.DataFrame(changes, _CHANGES, orient="row"), np.full(rows.batch.rows, np.nan))
    found.scores[found.points] = found.changes["score"]
    found.segments = _segments(rows.batch, np.union1d(rows.edges, found.points), is_coded)
    return rows.read_back(found)


def _segments(batch: Batch, edges: np.ndarray, is_coded: list[bool]) -> pl.DataFrame:
    """As the segmenter's table. A column of categories has no mean or deviation."""
    starts, sizes, width = edges[:-1], np.diff(edges), len(is_coded)
    means, deviations = np.full((2, len(starts), width), np.nan)
    for at, values in enumerate(batch.columns()):
        if len(starts) and not is_coded[at]:
            scale = np.abs(values).max() or 1.0  # Squares must not overflow.
            mean = np.add.reduceat(values / scale, starts) / sizes
            squares = np.add.reduceat((values / scale - np.repeat(mean, sizes)) ** 2, starts)
            means[:, at], deviations[:, at] = scale * mean, scale * np.sqrt(squares / sizes)
    return pl.DataFrame(
        {
            "start": np.repeat(starts, width),
            "end": np.repeat(edges[1:], width),
            "model": pl.Series(["level"] * means.size, dtype=pl.String),
            "mean": pl.Series(means.ravel(), nan_to_null=True),
            "slope": np.zeros(means.size),
            "std": pl.Series(deviations.ravel(), nan_to_null=True),
            "column": np.tile(np.arange(width), len(starts)),
        }
    )
