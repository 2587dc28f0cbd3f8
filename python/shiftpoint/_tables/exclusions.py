"""The option `exclude`: rows that teach nothing and raise nothing."""

import datetime
import math
import numbers
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.clock import wall_clock
from shiftpoint._core.errors import DataTypeError, OptionError, OptionTypeError
from shiftpoint._tables.selection import column_of

Bound: TypeAlias = datetime.date | float
_Item: TypeAlias = str | datetime.date | tuple[Bound | str | None, Bound | str | None]
Exclude: TypeAlias = _Item | Sequence[_Item]
"""A date, a time, a span (first, last), the name of a boolean column, or a list of these."""

_FORMS = (
    'a date, a span such as (first, last) or "2025-12-24/2025-12-26", '
    "the name of a boolean column, or a list of these"
)
_DATE = r"\d{4}-\d\d-\d\d"
_NUMBER = r"-?\d+(?:\.\d*)?(?:e[-+]?\d+)?"
_EPOCH = datetime.datetime(1970, 1, 1)
_MICROSECOND = datetime.timedelta(microseconds=1)


class Span(NamedTuple):
    """From `first` to `last`, both included. A date is its whole day, and None is no limit."""

    first: Bound | None
    last: Bound | None

    def __str__(self) -> str:
        ends = ["" if end is None else str(end) for end in self]
        is_one = ends[0] == ends[1] and isinstance(self.first, datetime.date)
        return ends[0] if is_one else "/".join(ends)


class Exclusions(NamedTuple):
    """What `exclude` says."""

    columns: tuple[str, ...] = ()
    spans: tuple[Span, ...] = ()

    @classmethod
    def of(cls, option: Any) -> Self:
        """Check the option. A tuple of two is one span; any other sequence is several items."""
        if option is None:
            return cls()
        is_pair = isinstance(option, tuple) and len(option) == 2
        is_span = is_pair and all(end is None or _bound(end) is not None for end in option)
        is_one = is_span or isinstance(option, str) or not np.iterable(option)
        items = [_item(item) for item in ([option] if is_one else option)]
        columns = tuple(item for item in items if isinstance(item, str))
        return cls(columns, tuple(item for item in items if isinstance(item, Span)))

    def as_option(self) -> list[str] | None:
        """The inverse of `of`, as text that can be saved."""
        return [*self.columns, *map(str, self.spans)] or None

    def require_fit(self, has_time: bool, has_keys: bool) -> None:
        """Refuse spans that nothing can be compared with."""
        if self.spans and not has_time and (has_keys or any(map(_has_dates, self.spans))):
            raise OptionError("exclude needs a time column for this; name one as time")

    def mask(self, table: Any, times: pl.Series | None, rows: range) -> NDArray[np.bool_]:
        """Whether each row is excluded. Without times, spans are of the numbers in `rows`."""
        excluded = np.zeros(len(rows), bool)
        for name in self.columns:
            excluded |= _flags(column_of(table, name))
        if self.spans and len(rows):
            axis = _Axis(pl.Series(np.arange(rows.start, rows.stop)) if times is None else times)
            for span in self.spans:
                excluded |= axis.within(span)
        return excluded


class _Axis:
    """A column of times, to be compared with bounds."""

    def __init__(self, times: pl.Series) -> None:
        self._times, self._wall = times, wall_clock(times)
        if self._wall is None and not times.dtype.is_numeric():
            cure = "parse it into datetimes"
            raise OptionError(f"exclude cannot compare with {times.name!r}, which is text; {cure}")

    def within(self, span: Span) -> NDArray[np.bool_]:
        inside = self._times.is_not_null().to_numpy().copy()
        if span.first is not None:
            ticks, first = self._beside(span.first, datetime.time.min)
            inside &= ticks >= first
        if span.last is not None:
            ticks, last = self._beside(span.last, datetime.time.max)
            inside &= ticks <= last
        return inside

    def _beside(self, bound: Bound, of_day: datetime.time) -> tuple[NDArray[Any], float]:
        """The times and a bound as numbers. A bound with no zone goes by the column's clocks."""
        name, kind = self._times.name, self._times.dtype
        if isinstance(bound, datetime.date) != (kind in (pl.Date, pl.Datetime)):
            cure = "give dates for dates and datetimes, and numbers for numbers"
            raise OptionError(f"exclude has {bound}, but the time {name!r} is {kind}; {cure}")
        if not isinstance(bound, datetime.date):
            return self._times.to_physical().to_numpy(), bound
        if not isinstance(bound, datetime.datetime):
            bound = datetime.datetime.combine(bound, of_day)
        ticks = (bound.replace(tzinfo=None) - _EPOCH) // _MICROSECOND
        if (offset := bound.utcoffset()) is None:
            return np.asarray(self._wall), ticks
        if not isinstance(kind, pl.Datetime) or kind.time_zone is None:
            cure = "leave the zone out, or give the column one"
            raise OptionError(f"exclude has {bound}, but the time {name!r} has no zone; {cure}")
        universal = self._times.to_physical().cast(pl.Datetime(kind.time_unit))
        return np.asarray(wall_clock(universal)), ticks - offset // _MICROSECOND


def _item(item: Any) -> str | Span:
    if isinstance(item, str):
        if re.match(rf"/?{_DATE}|(?:{_NUMBER})?/(?:{_NUMBER})?$", item) is None:
            return item
        ends = [end.strip() or None for end in item.split("/")]
        item = ends if len(ends) > 1 else ends[0]
    if not isinstance(item, tuple | list):
        if not isinstance(_bound(item), datetime.date):
            raise _refusal(item)
        item = item, item
    if len(item) != 2 or all(end is None for end in item):
        raise _refusal(item)
    for end in item:
        if end is not None and _bound(end) is None:
            raise _refusal(end)
    span = Span(*map(_bound, item))
    if span.first is not None and span.last is not None and _is_reversed(span.first, span.last):
        raise OptionError(
            f"exclude has the span {span}, which ends before it starts; swap its ends"
        )
    return span


def _refusal(value: Any) -> OptionError:
    error = OptionError if isinstance(value, str) else OptionTypeError
    return error(f"exclude cannot take {value!r:.40}; give {_FORMS}")


def _bound(value: Any) -> Bound | None:
    """One end of a span, or None if it cannot be one."""
    if isinstance(value, str):
        if re.fullmatch(_NUMBER, value):
            return int(value) if value.lstrip("-").isdigit() else float(value)
        kind = datetime.date if re.fullmatch(_DATE, value) else datetime.datetime
        try:
            return kind.fromisoformat(value)
        except ValueError:
            return None
    if isinstance(value, np.datetime64):
        value = (value if value.dtype == "M8[D]" else value.astype("M8[us]")).item()
    if isinstance(value, datetime.date):
        return _bound(value.isoformat())  # Plain types, with a fixed offset.
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        return None
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def _has_dates(span: Span) -> bool:
    return any(isinstance(end, datetime.date) for end in span)


def _is_reversed(first: Any, last: Any) -> bool:
    try:
        return bool(last < first)
    except TypeError:  # A date beside a time, or one zone given: the days can still be compared.
        return str(last)[:10] < str(first)[:10]


def _flags(column: pl.Series) -> NDArray[np.bool_]:
    """A null excludes nothing. Files spell yes and no as 1 and 0 too."""
    values = column.to_physical().cast(pl.Float64, strict=False).to_numpy()
    is_flag = column.dtype in (pl.Boolean, pl.Null) or column.dtype.is_numeric()
    if not is_flag or not np.isin(values[~np.isnan(values)], (0, 1)).all():
        cure = "make it true on the rows to exclude, and false on the rest"
        raise DataTypeError(f"exclude names {column.name!r}, which is not boolean; {cure}")
    return np.asarray(values == 1)
