"""Plain tables of results: reading one, and adding a run to one."""

import contextlib
import csv
import io
import re
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._benchmarks.units import unit_in_name
from shiftpoint._core.errors import DataError
from shiftpoint._core.options import listed
from shiftpoint._reading import Hints, as_table, read_cells
from shiftpoint._reading.cells import Cells

COLUMNS = ("benchmark", "commit", "value", "unit", "better")
_KEYS = ("benchmark", "commit", "unit", "better", "branch")
TIMES = ("time", "date", "timestamp", "datetime")
_FORMULA = r"'*(?:\s*[=+\-@]|[\t\r])"
"""What a spreadsheet would run, and so gets an apostrophe before it."""
_WITH_UNIT = r"^\s*([-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*?)?\s*$"


def results_in(content: bytes, hints: Hints) -> pl.DataFrame:
    """A table's results, a row each. The commit may be missing, as in the table of one run."""
    if (own := _as_we_write(content)) is not None:
        return own
    spellings = [form for key in _KEYS for form in (key, key.title(), key.upper())]
    cells = read_cells(content, hints, spellings)
    known = {*_KEYS, *TIMES, "value"}
    names = {name: name.lower() for name in cells.frame.columns if name.lower() in known}
    if len(set(names.values())) < len(names):
        raise DataError(f"the columns {listed(names)} differ only in case; rename them")
    cells = _with_units_apart(cells._replace(frame=cells.frame.rename(names)))
    keys = [key for key in _KEYS if key in cells.frame]
    if not {"benchmark", "commit"} & set(keys):
        raise DataError(
            f"the table has the columns {listed(cells.frame.columns)}; it needs benchmark, commit "
            "and value, or commit and a column for each benchmark"
        )
    cells = _oldest_first(cells, keys, hints)
    columns = ["value"] if "value" in cells.frame else None
    hints = hints._replace(sentinels=hints.sentinels or (), date_order=None, time_format=None)
    # A word such as "timeout" among the values is a run that failed.
    table = as_table(
        cells, hints, time=False, keys=keys, columns=columns, missing="skip", ordered=False
    )
    if not table.values:
        raise DataError("the table has no column of results; name it value")
    labels = pl.col(keys).cast(pl.String)
    may_hold_ours = set(COLUMNS[:3]) <= set(_header(content))
    frame = table.frame.with_columns(_unguarded(labels) if may_hold_ours else labels)
    results = pl.concat(_results_of(frame, name, table.values) for name in table.values)
    if "branch" in frame and frame["branch"].n_unique() > 1:
        branches = pl.concat([frame["branch"].fill_null("")] * len(table.values))
        results = results.with_columns(pl.col("benchmark") + " (" + branches + ")")
    return results


def _as_we_write(content: bytes) -> pl.DataFrame | None:
    """Our own file is read to the letter, so that no name can pass for a comment or a total."""
    if not content.startswith(",".join(COLUMNS).encode() + b"\n"):
        return None
    try:
        frame = pl.read_csv(content, schema=dict.fromkeys(COLUMNS, pl.String))
        frame = frame.cast({"value": pl.Float64}).filter(~pl.all_horizontal(pl.all().is_null()))
    except pl.exceptions.PolarsError:
        return None
    return frame.with_columns(_unguarded(pl.col(pl.String)))


def _unguarded(text: pl.Expr) -> pl.Expr:
    return text.str.replace(f"^'({_FORMULA})", "${1}")


def _with_units_apart(cells: Cells) -> Cells:
    """Values such as `1.2 ms` become a number and a unit."""
    frame = cells.frame
    if "unit" in frame or frame.schema.get("value") != pl.String:
        return cells
    number, unit = frame["value"].str.extract_groups(_WITH_UNIT).struct.unnest()
    if unit.count() <= number.count() / 2:
        return cells
    return cells.with_columns(number.fill_null(frame["value"]).alias("value"), unit.alias("unit"))


def _oldest_first(cells: Cells, keys: list[str], hints: Hints) -> Cells:
    """Dates of commits go back now and then, so rows are sorted only if plainly out of order."""
    for name in TIMES:
        if name not in cells.frame or "commit" not in keys:
            continue
        with contextlib.suppress(DataError):
            table = as_table(cells, hints, time=name, keys=keys, columns=[], ordered=False)
            if not table.frame[name].dtype.is_temporal():
                continue
            order = time_order(table.frame[name], table.frame["commit"])
            if order is not None:
                hints.note(f"put the rows in order of {name!r}")
                cells = cells.take(pl.Series(order))
            return cells._replace(frame=cells.frame.drop(name))
    return cells


def time_order(times: pl.Series, commits: pl.Series) -> NDArray[np.intp] | None:
    """The rows by time, if more than a quarter of the commits are older than the one before."""
    ticks = times.to_physical().to_numpy()
    first_rows = np.sort(np.unique(commits.cast(pl.String).hash().to_numpy(), return_index=True)[1])
    steps = np.diff(ticks[first_rows])
    if 4 * (steps < 0).sum() <= (steps != 0).sum():
        return None
    # Newest first, the commits of one day are so too.
    rows = np.arange(len(ticks))
    return np.lexsort((rows if (steps > 0).any() else -rows, ticks))


def _results_of(frame: pl.DataFrame, column: str, columns: list[str]) -> pl.DataFrame:
    """One column of values. Where there are several, each is a benchmark, or a metric of one."""

    def given(name: str, otherwise: str | None = None) -> pl.Expr:
        return (pl.col(name) if name in frame else pl.lit(otherwise, pl.String)).alias(name)

    suffix = f" ({column})" if "benchmark" in frame and len(columns) > 1 else ""
    # Only a column named `value` is taken for a cost. Any other name stands for its unit.
    unit = None if column == "value" else unit_in_name(column) or column
    value = pl.col(column).cast(pl.Float64).alias("value")
    name = given("benchmark", column) + suffix
    return frame.select(name, given("commit"), value, given("unit", unit), given("better"))


def appended(path: Path, content: bytes, results: pl.DataFrame) -> bytes:
    """A CSV file's bytes, all kept, and then a row for each result."""
    content = content if content.strip() else ",".join(COLUMNS).encode() + b"\n"
    header = _header(content)
    needed = [*COLUMNS[:3], *["unit"] * (results["unit"].count() > 0)]
    if not set(needed) <= set(header) or not _is_utf8(content):
        raise DataError(
            f"cannot add to {path}, whose first line must name {', '.join(needed)}, with commas "
            "between them and in UTF-8; mend it, or name a new file"
        )
    rows = io.StringIO()
    # The writer quotes only the characters of its own line ending, so it is given both.
    writer, ending = csv.writer(rows), "\r\n" if re.match(rb"[^\n]*\r\n", content) else "\n"
    for result in results.iter_rows(named=True):
        writer.writerow(_guarded(result.get(name)) for name in header)
        rows.seek(rows.tell() - 2)
        rows.write(ending)
        rows.truncate()
    return content + (("" if content.endswith(b"\n") else ending) + rows.getvalue()).encode()


def _header(content: bytes) -> list[str]:
    """The names on the first line, if it is CSV."""
    try:
        line = io.BytesIO(content).readline().decode("utf-8-sig")
        return [name.strip().lower() for name in next(csv.reader([line]))]
    except (UnicodeError, csv.Error):
        return []


def _is_utf8(content: bytes) -> bool:
    return content.isascii() or content.decode(errors="replace").encode() == content


def _guarded(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and re.match(_FORMULA, cell) else cell
