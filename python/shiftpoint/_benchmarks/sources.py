"""From a frame, a file or a folder to one table of results."""

import os
from pathlib import Path
from typing import Any

import polars as pl

from shiftpoint._benchmarks import folders, tables, tools
from shiftpoint._core import unpooled
from shiftpoint._core.batches import from_columns, named_columns
from shiftpoint._core.errors import DataError, DataTypeError
from shiftpoint._core.files import PathLike, accessing, read_bytes
from shiftpoint._core.options import listed
from shiftpoint._reading import Hints
from shiftpoint._tables.selection import at_hand, column_of


def read_history(source: Any, hints: Hints) -> pl.DataFrame:
    """Results with their commits, oldest first."""
    if not isinstance(source, str | os.PathLike):
        return _from_frame(at_hand(source))
    if _is_folder(source):
        return tools.as_results(folders.history_in(Path(source), hints.note))
    return history_of(Path(source), read_bytes(source), hints)


def history_of(path: Path, content: bytes, hints: Hints) -> pl.DataFrame:
    """As `read_history`, from a file's bytes."""
    results = _from_file(path, content, hints)
    if len(results) and not results["commit"].count():
        raise DataError(
            f"{path} names no commit, so it is one run and no history; give a folder of such runs, "
            f"or keep a table with shiftpoint check history.csv --add {path} --commit SHA"
        )
    return results


def read_run(source: PathLike, hints: Hints) -> pl.DataFrame:
    """The results of one run, with a commit only if the tool recorded it."""
    path = Path(source)
    if _is_folder(source):
        results = tools.as_results(run for _, run in folders.reports_in(path, hints.note))
    else:
        results = _from_file(path, read_bytes(path), hints)
    if not results["value"].is_finite().any():
        raise DataError(f"{path} holds no results; see whether the benchmarks ran")
    return results


def _is_folder(source: PathLike) -> bool:
    with accessing(source, "read") as path:
        return path.is_dir()


def _from_file(path: Path, content: bytes, hints: Hints) -> pl.DataFrame:
    runs = tools.runs_in(path, content)
    return tables.results_in(content, hints) if runs is None else tools.as_results(runs)


def _from_frame(table: Any) -> pl.DataFrame:
    needs = "the columns benchmark, commit and value"
    if (columns := named_columns(table)) is None:
        raise DataTypeError(f"history must be a path, or a table with {needs}")
    given = dict(columns)
    if not set(tables.COLUMNS[:3]) <= set(given):
        raise DataError(f"history needs {needs}, but has {listed(given)}; rename them")
    labels = [column_of(table, name) for name in tables.COLUMNS if name in given.keys() - {"value"}]
    if any(label.dtype.is_nested() or label.dtype in (pl.Object, pl.Binary) for label in labels):
        raise DataTypeError("benchmarks, commits and units must be text or numbers; cast them")
    (values,) = from_columns([("value", given["value"])]).columns()
    results = pl.DataFrame([*labels, pl.Series("value", values)])
    for name in tables.TIMES:
        if name in given and (times := column_of(table, name)).dtype in (pl.Date, pl.Datetime):
            order = tables.time_order(times, results["commit"])
            return results if order is None else unpooled.gather(results, order)
    return results
