"""From any container of numbers to contiguous float64, without a copy where there is no need."""

import contextlib
import decimal
import math
import numbers
import sys
from collections.abc import Iterator, Sequence, Sized
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.arrow import from_arrow, is_arrow
from shiftpoint._core.errors import BadValueError, DataError, DataTypeError, NotANumberError

Floats: TypeAlias = NDArray[np.float64]
_FLOAT64 = np.dtype(np.float64)
_NUMBER = (numbers.Real, decimal.Decimal, np.bool_)


class Batch(NamedTuple):
    """Numbers as the core takes them. A null has become NaN, which the core refuses."""

    values: Floats | list[Floats]
    """One array of rows, or one array a column."""
    rows: int
    names: Sequence[str] = ()
    clock: NDArray[np.int64] | None = None
    """Each row's `wall_clock`, for a method that follows the time of day."""

    @property
    def for_core(self) -> Any:
        """The values, in a pair with the clock if there is one."""
        return self.values if self.clock is None else (self.values, self.clock)

    def columns(self) -> list[Floats]:
        """One array a column."""
        if isinstance(self.values, list):
            return self.values
        return [self.values] if self.values.ndim == 1 else list(self.values.T)

    def take(self, rows: slice | NDArray[np.intp]) -> "Batch":
        """Some of the rows."""
        clock = None if self.clock is None else self.clock[rows]
        if isinstance(self.values, list) or not self.values.flags.c_contiguous:
            columns = [column[rows] for column in self.columns()]
            return Batch(columns, len(columns[0]), self.names, clock)
        values = self.values[rows]
        return Batch(values, len(values), self.names, clock)

    def copy(self) -> "Batch":
        """The same values, safe from what the caller does to its own."""
        values = self.values
        own = [column.copy() for column in values] if isinstance(values, list) else values.copy("K")
        return Batch(own, self.rows, self.names, self.clock)

    def named(self, error: BadValueError) -> BadValueError:
        """The core's error, with the column's name in place of its number."""
        if self.names and isinstance(error.column, int):
            return type(error)(error.row, self.names[error.column], error.problem)
        return error


@contextlib.contextmanager
def naming(batch: Batch) -> Iterator[None]:
    """Put the batch's column names in the core's errors."""
    try:
        yield
    except BadValueError as error:
        raise batch.named(error) from None


def as_batch(data: Any) -> Batch:
    """Convert NumPy, polars, pandas, Arrow or lists, of shape `(n,)` or `(n, d)`."""
    if type(data) is not np.ndarray and (columns := named_columns(data)) is not None:
        return from_columns(columns)
    values = _from_array(data)
    return Batch(values, len(values))


def from_columns(columns: Sequence[tuple[str, Any]]) -> Batch:
    """Convert some of what `named_columns` gave."""
    if not columns:
        return Batch(np.empty(0), 0)
    names = [name for name, _ in columns]
    values = [_from_column(column, name or at) for at, (name, column) in enumerate(columns)]
    return Batch(values, len(values[0]), names if all(names) else ())


def named_columns(data: Any) -> list[tuple[str, Any]] | None:
    """The polars or pandas columns of a table or series, or None if it is neither."""
    if is_pandas(data, "DataFrame"):
        return [(str(name), column) for name, column in data.items()]
    if is_pandas(data, "Series"):
        return [("" if data.name is None else str(data.name), data)]
    if isinstance(data, pl.LazyFrame):
        raise DataTypeError("a LazyFrame holds no rows yet; call collect() on it first")
    if is_arrow(data):
        data = from_arrow(data)
    elif not isinstance(data, pl.DataFrame | pl.Series):
        return None
    if isinstance(data, pl.Series):
        if isinstance(data.dtype, pl.Array) and len(data.dtype.shape) == 1:
            return [("", data.arr.get(at)) for at in range(data.dtype.size)]
        data = data.struct.unnest() if data.dtype == pl.Struct else data.to_frame()
    return [(column.name, column) for column in data.get_columns()]


def is_pandas(data: Any, kind: str) -> bool:
    """Whether it is of a pandas class. Whoever has one has imported pandas already."""
    return isinstance(data, getattr(sys.modules.get("pandas"), kind, ()))


def holds_numbers(column: Any) -> bool:
    """Whether a polars or pandas column is meant as numbers."""
    if isinstance(column, pl.Series):
        if column.dtype == pl.Object:
            return any(isinstance(value, _NUMBER) for value in column.head(100))
        return column.dtype.is_numeric() or column.dtype == pl.Boolean
    if column.dtype.kind != "O" or column.dtype.name == "category":
        return column.dtype.kind in "biuf"
    return any(isinstance(value, _NUMBER) for value in column.dropna().iloc[:100])


def _from_column(column: Any, name: int | str) -> Floats:
    if isinstance(column, pl.Series):
        if column.dtype != pl.Object and (
            holds_numbers(column) or column.null_count() == len(column)
        ):
            plain = column if column.dtype == pl.Float64 else column.cast(pl.Float64, strict=False)
            return _contiguous(plain.to_numpy())
        return _from_objects(column.to_list(), name)
    if column.dtype.kind not in "biuf":
        return _from_objects(column.astype(object).where(column.notna(), None).tolist(), name)
    if isinstance(column.dtype, np.dtype):
        return _contiguous(column.to_numpy())
    return _contiguous(column.to_numpy(dtype=np.float64, na_value=np.nan))


def _from_array(data: Any) -> Floats:
    if type(data) is not np.ndarray:
        data = _as_array(data)
    if data.ndim not in (1, 2):
        raise DataError(f"the data has shape {data.shape}; give it as (rows,) or (rows, columns)")
    if data.dtype.kind in "biuf":
        return _contiguous(data)
    if data.ndim == 1:
        return _from_objects(list(data), 0)
    columns = [_from_objects(list(column), at) for at, column in enumerate(data.T)]
    return np.array(columns).reshape(data.shape[::-1]).T


def _as_array(data: Any) -> NDArray[Any]:
    if isinstance(data, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(data), np.nan, _from_array(np.asarray(data)))
    try:
        array = np.asarray(data)
    except ValueError:
        raise _ragged(data) from None
    if array.ndim == 0:
        raise DataTypeError(
            f"a batch cannot be of type {type(data).__name__}; give an array, a table or a list, "
            "or push() a single row"
        )
    # NumPy turns every value of a list into text if one is, and that would hide which.
    return np.asarray(data, dtype=object) if array.dtype.kind in "USc" else array


def _ragged(rows: Any) -> DataError:
    widths = [len(row) if isinstance(row, Sized) else 1 for row in rows]
    odd = next((row for row, width in enumerate(widths) if width != widths[0]), None)
    if odd is None:
        return DataError("the rows are nested unevenly; give each as a flat list of numbers")
    return DataError(
        f"row {odd} has {widths[odd]} column(s), but row 0 has {widths[0]}; give each every column"
    )


def _contiguous(array: NDArray[Any]) -> Floats:
    flags = array.flags
    if array.dtype is _FLOAT64 and flags.forc and flags.aligned:
        return array
    with np.errstate(over="ignore"):  # A long double beyond float64 is reported as infinite.
        return np.require(array, _FLOAT64, ["A"] if flags.forc else ["A", "C"])


def _from_objects(values: list[Any], column: int | str) -> Floats:
    converted = np.empty(len(values))
    for row, value in enumerate(values):
        if value is None or type(value).__name__ == "NAType":
            converted[row] = math.nan
        elif isinstance(value, _NUMBER) and not isinstance(value, np.timedelta64):
            try:
                converted[row] = float(value)
            except (OverflowError, ValueError):
                converted[row] = math.inf
        else:
            raise _not_a_number(values, row, column)
    return converted


def _not_a_number(values: list[Any], row: int, column: int | str) -> NotANumberError:
    cure = "convert the column to numbers, or leave it out"
    if not isinstance(values[row], str):
        kind = type(values[row]).__name__
        return NotANumberError(row, column, f"is of type {kind}, not a number; {cure}")
    # One stray word makes text of a whole column. That word is the one to point at.
    texts = pl.Series([str(value) if isinstance(value, str) else None for value in values])
    words = (texts.is_not_null() & texts.cast(pl.Float64, strict=False).is_null()).arg_true()
    row = words[0] if len(words) else row
    return NotANumberError(row, column, f"is the text {str(values[row])!r:.40}; {cure}")


def as_points(name: str, points: Any) -> NDArray[np.int64]:
    """Row numbers, from any container."""
    columns = as_batch(sorted(points) if isinstance(points, set) else points).columns()
    if len(columns) != 1:
        raise DataError(f"{name} must be a flat list of row numbers")
    (values,) = columns
    wrong = np.flatnonzero(~((values >= 0) & (values < 2**53) & (values == np.floor(values))))
    if len(wrong):
        raise DataError(f"{name} must be whole row numbers from 0, but one is {values[wrong[0]]}")
    return values.astype(np.int64)
