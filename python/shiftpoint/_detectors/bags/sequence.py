"""Sequences of bags, and their conversion for the core."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np
import polars as pl

from shiftpoint._core.batches import Floats, as_batch, is_pandas
from shiftpoint._core.errors import DataError, DataTypeError, OptionError

_FLOAT64 = np.dtype(np.float64)


class Bags(Sequence[Floats]):
    """Bags with their labels, as `split` and `bipartite_features` return them.

    Each bag is an array of shape `(rows, columns)`. A slice keeps its labels.

    Attributes:
        labels: For each bag, the value that its rows share or the start of its period.
        columns: The names of the bags' columns.
    """

    __slots__ = ("_arrays", "columns", "labels")

    def __init__(self, arrays: list[Floats], labels: pl.Series, columns: Iterable[str]) -> None:
        if len(arrays) != len(labels):
            raise DataError(f"{len(arrays)} bags have {len(labels)} labels; give one for each")
        self._arrays = arrays
        self.labels = labels
        self.columns = tuple(columns)

    def __len__(self) -> int:
        return len(self._arrays)

    def __iter__(self) -> Iterator[Floats]:
        return iter(self._arrays)

    @overload
    def __getitem__(self, at: int) -> Floats: ...
    @overload
    def __getitem__(self, at: slice) -> "Bags": ...
    def __getitem__(self, at: int | slice) -> "Floats | Bags":
        if isinstance(at, slice):
            return Bags(self._arrays[at], self.labels[at], self.columns)
        return self._arrays[at]

    def __repr__(self) -> str:
        if not self:
            return "Bags: none"
        sizes = [len(bag) for bag in self]
        return (
            f"Bags: {len(self):,} of {min(sizes):,} to {max(sizes):,} rows of "
            f"{', '.join(self.columns)}, from {self.labels[0]} to {self.labels[-1]}"
        )


def values_of(data: Any) -> Floats | list[Floats]:
    """The values of `as_batch`. Ready arrays skip it, as it costs a tenth of a small distance."""
    if type(data) is np.ndarray and data.dtype is _FLOAT64 and 0 < data.ndim < 3:
        flags = data.flags
        if flags.c_contiguous and flags.aligned:
            return data
    return as_batch(data).values


def as_matrix(data: Any) -> Floats:
    """Any container of rows, as one contiguous array of two dimensions."""
    values = values_of(data)
    if isinstance(values, list):
        values = values[0] if len(values) == 1 else np.array(values).T
    return values if values.ndim == 2 else values[:, None]


def as_bags(bags: Any) -> list[Floats]:
    """Convert a sequence of bags. The core checks their values."""
    is_table = isinstance(bags, pl.DataFrame | pl.LazyFrame) or is_pandas(bags, "DataFrame")
    if is_table or hasattr(bags, "column_names"):
        raise DataTypeError(
            "a table is not a sequence of bags; cut it into bags with sp.bags.split(), "
            "or give [table] for a single bag"
        )
    if isinstance(bags, str | bytes | Mapping) or not np.iterable(bags):
        raise DataTypeError(
            f"bags cannot be of type {type(bags).__name__}; give a list with an array for each bag"
        )
    return [_as_bag(bag, at) for at, bag in enumerate(bags)]


def _as_bag(bag: Any, at: int) -> Floats:
    if type(bag) is not np.ndarray and (bag is None or np.isscalar(bag)):
        raise DataTypeError(
            f"bag {at} is the single value {bag!r:.40}; give a list with an array for each bag, "
            "or push() one bag"
        )
    try:
        return as_matrix(bag)
    except DataError as error:
        kind = DataTypeError if isinstance(error, TypeError) else DataError
        raise kind(f"in bag {at}, {error}") from None


def refuse_table_options(**options: Any) -> None:
    """Bags have no columns left to choose, so options that name some would be ignored."""
    if given := [name for name, value in options.items() if value is not None]:
        raise OptionError(f"{given[0]} does not apply to bags; give it to sp.bags.split() instead")
