"""Tables of numbers and categories, for the methods that take both."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from shiftpoint._core.batches import Floats, from_columns, holds_numbers, named_columns
from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import suggestion
from shiftpoint._reading import Hints, Table, as_table, read_cells
from shiftpoint._reading.names import is_named_as_id
from shiftpoint._reading.pipeline import tell_choice
from shiftpoint._tables.selection import as_names, column_of

MAX_CATEGORIES = 200
"""So many of a column's categories are told apart, the commonest first. The rest count as one."""
_MIN_IDENTIFIERS = 20
_SAMPLE_ROWS = 2000


class Column(NamedTuple):
    """Numbers, or the codes of categories. A missing value is NaN."""

    name: str
    values: Floats
    categories: list[str] | None = None


def mixed_columns(
    table: Any, columns: str | Sequence[str] | None, others: Collection[str | None]
) -> tuple[list[pl.Series], dict[str, str]]:
    """The named columns, or else all but `others`; and why any more were left out."""
    if columns is not None:
        chosen = [_plain(table, name) for name in as_names("columns", columns)]
        for column in chosen:
            if reason := _why_unusable(column):
                raise DataError(f"column {column.name!r} holds {reason}; give numbers or text")
        return chosen, {}
    names = [
        name for name, _ in named_columns(table) or () if not name.startswith("__index_level_")
    ]
    rest = [_plain(table, name) for name in names if name not in others]
    reasons = {one.name: _why_unusable(one) or _why_no_signal(one) for one in rest}
    left_out = {name: reason for name, reason in reasons.items() if reason}
    if len(left_out) == len(rest):
        found = f", only {with_reasons(left_out)}" if left_out else ""
        raise DataError(f"the table has no numbers or categories{found}; name some in columns")
    return [one for one in rest if one.name not in left_out], left_out


def with_reasons(left_out: dict[str, str]) -> str:
    """Columns that were left out, as a list in words."""
    return ", ".join(f"{name!r} ({reason})" for name, reason in left_out.items())


def _plain(table: Any, name: str) -> pl.Series:
    """Floats or integers for numbers, and text for categories."""
    column = column_of(table, name)
    if column.dtype in (pl.Boolean, pl.Categorical, pl.Enum):
        return column.cast(pl.String)
    if holds_numbers(column) and not column.dtype.is_integer():
        return pl.Series(name, from_columns([(name, column)]).columns()[0])
    return column


def _why_unusable(column: pl.Series) -> str | None:
    if column.dtype.is_numeric() or column.dtype in (pl.String, pl.Null):
        return None
    return "times" if column.dtype.is_temporal() else str(column.dtype.base_type())


def _why_no_signal(column: pl.Series) -> str | None:
    """Whether the values only name the rows: as text that seldom repeats, or by counting."""
    known = column.drop_nulls()
    if len(known) < _MIN_IDENTIFIERS:
        return None
    sample = known.gather_every(len(known) // _SAMPLE_ROWS + 1)
    if column.dtype.is_float() and not (sample == sample.floor()).all():
        return None
    distinct = sample.n_unique()
    if is_named_as_id(column.name):
        is_identifier = distinct > min(MAX_CATEGORIES, len(sample) // 2)
    elif column.dtype == pl.String:
        is_identifier = distinct > len(sample) / 2 and known.n_unique() > len(known) / 2
    elif distinct < len(sample):
        is_identifier = False
    else:
        numbers = known.cast(pl.Float64).to_numpy()
        is_dense = np.ptp(numbers) < 2 * len(numbers) and known.n_unique() == len(known)
        is_identifier = is_dense or known.is_sorted()
    return "identifiers" if is_identifier else None


def encoded(column: pl.Series) -> Column:
    """One of `mixed_columns`, as the core takes it."""
    if column.dtype != pl.String:
        return Column(column.name, np.ascontiguousarray(column.cast(pl.Float64).to_numpy()))
    counts = column.alias("value").drop_nulls().value_counts()
    names = counts.sort("count", "value", descending=[True, False])["value"]
    kept = names.head(MAX_CATEGORIES).to_list()
    codes = column.cast(pl.Enum(kept), strict=False).to_physical().cast(pl.Float64).to_numpy()
    if len(names) > len(kept):
        codes = np.where(np.isnan(codes) & column.is_not_null().to_numpy(), len(kept), codes)
        kept.append("(other)")
    return Column(column.name, np.ascontiguousarray(codes), kept)


def read_mixed(
    content: bytes,
    hints: Hints,
    *,
    time: str | bool,
    keys: Sequence[str],
    columns: Sequence[str] | None,
    missing: str | None,
    ordered: bool,
) -> Table:
    """Read a file as `read_table` does, but with its categories among the values."""
    cells = read_cells(content, hints, keys, None)
    table = as_table(cells, hints, time=time, keys=keys, missing=missing, ordered=ordered)
    frame, left_out = table.frame, dict(table.left_out)
    if columns is None:
        for name, reason in table.left_out.items():
            if reason in ("text", "labels", "mostly empty", "not numbers"):
                column = _plain(frame, name)
                left_out[name] = _why_unusable(column) or _why_no_signal(column) or ""
        values = [
            name for name in frame.columns if name in table.values or left_out.get(name) == ""
        ]
        left_out = {name: reason for name, reason in left_out.items() if reason}
        if not values:
            raise DataError("found no numbers or categories to watch; name some with --columns")
    else:
        for name in columns:
            if name not in frame.columns:
                raise OptionError(f"there is no column {name!r}; {suggestion(name, frame.columns)}")
        values, left_out = list(columns), {}
        frame = frame.with_columns(_numbers_if_all(frame[name]) for name in values)
    texts = pl.col(name for name in values if frame[name].dtype == pl.String)
    frame = frame.with_columns(texts.replace("", None))
    table = table._replace(frame=frame, values=values, left_out=left_out)
    tell_choice(table, hints, keys, f"{len(frame):,} rows")
    return table


def _numbers_if_all(column: pl.Series) -> pl.Series:
    if column.dtype != pl.String:
        return column
    numbers = column.cast(pl.Float64, strict=False)
    return numbers if numbers.count() == column.replace("", None).count() else column
