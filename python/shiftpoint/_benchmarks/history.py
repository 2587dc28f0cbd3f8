"""Results in the order of their commits, in one unit for each benchmark."""

import heapq
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._benchmarks.units import Better, unit_of
from shiftpoint._core import unpooled
from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import DataError

Codes = NDArray[np.intp]


class History(NamedTuple):
    """Each benchmark's results together, oldest first, less those that are no numbers."""

    benchmarks: pl.Series
    commits: pl.Series
    """Oldest first."""
    units: list[str | None]
    """Each benchmark's latest."""
    better: list[Better | None]
    """For each benchmark, as its tool or its unit has it."""
    edges: list[int]
    """Where each benchmark's results begin, and then the end."""
    places: NDArray[np.uint32]
    """Of each result's commit."""
    values: Floats


def as_history(results: pl.DataFrame) -> History:
    """From a table with `benchmark`, `commit` and `value`, and perhaps `unit` and `better`."""
    values = results["value"].to_numpy()
    measured = np.isfinite(values)
    for name in ("benchmark", "commit"):
        if len(blank := np.flatnonzero(results[name].is_null().to_numpy() & measured)):
            raise DataError(f"row {blank[0]} has a value but no {name}; fill it in, or drop it")
    named = ~(results["benchmark"].is_null().to_numpy() | results["commit"].is_null().to_numpy())
    if not named.all():
        results, values = unpooled.gather(results, np.flatnonzero(named)), values[named]
    benchmark, benchmarks = _coded(results["benchmark"])
    commit, commits = _coded(results["commit"])
    # NumPy sorts small integers by radix.
    rows = np.argsort(benchmark.astype(np.min_scalar_type(len(benchmarks))), kind="stable")
    benchmark, commit, values = benchmark[rows], commit[rows], values[rows]
    order = _commit_order(benchmark, commit, len(commits))
    places = np.argsort(order).astype(np.uint32)[commit]
    keys, measured = benchmark * len(commits) + places, np.isfinite(values)
    if not (measured.all() and (keys[1:] >= keys[:-1]).all()):
        kept = np.flatnonzero(measured)[np.argsort(keys[measured], kind="stable")]
        rows, benchmark, places, values = rows[kept], benchmark[kept], places[kept], values[kept]
    edges = np.searchsorted(benchmark, np.arange(len(benchmarks) + 1))

    unit, spellings = _words(results, "unit")
    latest = np.zeros(len(benchmarks), np.intp)
    if len(spellings) > 1:
        is_measured = np.diff(edges) > 0
        latest[is_measured] = unit[rows[edges[1:][is_measured] - 1]]
        values *= _factors(unit[rows], latest[benchmark], spellings, benchmarks, benchmark)
    units = [spellings[code] for code in latest]
    declared = _declared(results, rows, edges)
    # A bare number is a cost, as a timing is.
    better = [
        word or (unit_of(unit).better if unit else "lower")
        for word, unit in zip(declared, units, strict=True)
    ]
    return History(benchmarks, commits.gather(order), units, better, edges.tolist(), places, values)


def _coded(column: pl.Series) -> tuple[Codes, pl.Series]:
    """A number for each row, counting the distinct values as they first appear; and those."""
    if column.dtype in (pl.Categorical, pl.Enum, pl.Null):
        column = column.cast(pl.String)
    ranks = unpooled.ranks(column)
    first = np.full(int(ranks.max(initial=0)) + 1, len(column))
    np.minimum.at(first, ranks, np.arange(len(column)))
    rows = np.sort(first[first < len(column)])
    return np.searchsorted(rows, first)[ranks], column.gather(rows)


def _words(results: pl.DataFrame, name: str) -> tuple[Codes, list[str | None]]:
    if name not in results or results.is_empty():
        return np.zeros(len(results), np.intp), [None]
    codes, words = _coded(results[name].cast(pl.String))
    return codes, [(word or "").strip() or None for word in words]


def _commit_order(benchmark: Codes, commit: Codes, count: int) -> Codes:
    """The commits as they first appear, but each after all that some benchmark has before it.

    In a table that is sorted by benchmark, the first benchmark may lack some commits.
    """
    is_step = (benchmark[1:] == benchmark[:-1]) & (commit[1:] != commit[:-1])
    if (commit[1:] > commit[:-1])[is_step].all():
        return np.arange(count)
    firsts = np.sort(np.unique(benchmark * count + commit, return_index=True)[1])
    benchmark, commit = benchmark[firsts], commit[firsts]
    pairs = np.unique((commit[:-1] * count + commit[1:])[benchmark[1:] == benchmark[:-1]])
    starts, later = np.searchsorted(pairs // count, np.arange(count + 1)), pairs % count
    waiting = np.bincount(later, minlength=count)
    ready, unplaced = np.flatnonzero(waiting == 0).tolist(), iter(range(count))
    order: dict[int, None] = {}
    while len(order) < count:
        # Where benchmarks disagree, none is ready, and the first to appear goes next.
        code = heapq.heappop(ready) if ready else next(unplaced)
        if code not in order:
            order[code] = None
            after = later[starts[code] : starts[code + 1]]
            waiting[after] -= 1
            for freed in after[waiting[after] == 0].tolist():
                heapq.heappush(ready, freed)
    return np.array(list(order))


def _factors(
    given: Codes, wanted: Codes, spellings: list[str | None], names: pl.Series, benchmark: Codes
) -> Floats:
    """What converts each result from its unit to the one wanted."""
    units = [unit_of(spelling or "") for spelling in spellings]
    kinds = {unit.dimension: code for code, unit in enumerate(units)}
    dimensions = np.array([kinds[unit.dimension] for unit in units])
    if len(wrong := np.flatnonzero(dimensions[given] != dimensions[wanted])):
        row = wrong[0]
        one, other = (spellings[code] or "no unit" for code in (given[row], wanted[row]))
        raise DataError(
            f"benchmark {names[int(benchmark[row])]!r} has results in {one} and in {other}, "
            "which do not convert; give each its own name"
        )
    sizes = np.array([unit.size for unit in units])
    return np.asarray(sizes[given] / sizes[wanted])


def _declared(results: pl.DataFrame, rows: Codes, edges: Codes) -> list[Better | None]:
    """What the column `better` last said of each benchmark."""
    codes, words = _words(results, "better")
    meanings: dict[str | None, Better | None] = {"lower": "lower", "higher": "higher", None: None}
    if wrong := [word for word in words if (word and word.lower()) not in meanings]:
        raise DataError(f"column 'better' has {wrong[0]!r:.40}; write lower or higher, or nothing")
    declared: list[Better | None] = [None] * (len(edges) - 1)
    if not any(words):
        return declared
    said = np.flatnonzero(np.array([word is not None for word in words])[codes[rows]])
    ends = np.searchsorted(said, edges)
    for benchmark in np.flatnonzero(np.diff(ends)):
        word = words[codes[rows[said[ends[benchmark + 1] - 1]]]]
        declared[benchmark] = meanings[word and word.lower()]
    return declared
