"""A chunk's column as text or as numbers, whatever type its reader gave it."""

import polars as pl

from shiftpoint._reading.parsing.numbers import NumberParser
from shiftpoint._reading.roles.values import FLAGS


def as_text(column: pl.Series) -> pl.Series:
    """Null for what has no text, such as a JSON array."""
    if column.dtype.is_nested():
        return pl.Series(column.name, dtype=pl.String).clear(len(column))
    return column.cast(str)


def as_numbers(column: pl.Series, parser: NumberParser) -> pl.Series:
    """Null for whatever is no finite number."""
    if column.dtype.is_numeric() or column.dtype == pl.Boolean:
        numbers = column.cast(pl.Float64)
    else:
        text = as_text(column)
        numbers = parser.parse(text)
        if numbers.has_nulls():
            flags = text.str.to_lowercase().replace_strict(
                FLAGS, default=None, return_dtype=pl.Float64
            )
            numbers = numbers.zip_with(numbers.is_not_null(), flags)
    infinite = ~numbers.is_finite()
    return numbers.scatter(infinite.arg_true(), None) if infinite.any() else numbers
