"""Finding a table's time column, and putting the rows in its order."""

import re
from collections.abc import Sequence

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import Cells, mostly, strays
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.numbers import choose_number_parser, holds_numbers
from shiftpoint._reading.times import EPOCHS, choose_time_parser, from_epoch, holds_times

_LIKELY_COUNTS = {"unix": (1e9, 3e9), "unix-ms": (1e12, 3e12), "excel": (3e4, 6e4)}
_DATE_WORDS = {"datetime", "date", "datum", "fecha"}
_SURELY_TIME = _DATE_WORDS | {"timestamp"}
_MAYBE_TIME = _SURELY_TIME | {"time", "zeit", "ts", "epoch", "unixtime", "year", "elapsed"}
_TIME_IF_ALONE = {"t", "day", "week", "month", "quarter", "period", "sec", "seconds", "millis"}


def words_of(name: str) -> list[str]:
    """The words of a name such as `eventTime` or `time (s)`, in lower case."""
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_named_as_time(name: str) -> bool:
    """Whether a name suggests times. It may also be a duration, as `response_time` is."""
    words = words_of(re.sub(r"[(\[].*", "", name))
    return bool(_MAYBE_TIME.intersection(words)) or " ".join(words) in _TIME_IF_ALONE


def steps_of(column: pl.Series, keys: pl.DataFrame) -> pl.Series:
    """Each value less the one before it of the same key."""
    signed = column.to_physical()
    signed = signed.cast(pl.Int64, strict=False) if signed.dtype.is_integer() else signed
    if not keys.width:
        return signed.diff()
    table = pl.DataFrame({str(at): part for at, part in enumerate([signed, *keys])})
    return table.select(pl.col("0").diff().over(table.columns[1:])).to_series()


def runs_one_way(column: pl.Series, keys: pl.DataFrame) -> bool:
    """Whether values only rise or only fall within each key, and do move."""
    if not keys.width and not (column.is_sorted() or column.has_nulls()):
        return column.is_sorted(descending=True)
    steps = steps_of(column, keys)
    return (steps > 0).any() != (steps < 0).any()


def find_time(cells: Cells, keys: Sequence[str], taken: Sequence[str], hints: Hints) -> str | None:
    """The column of times among those not taken: dates if there are any, or else numbers."""
    free = [column for column in cells.frame if column.name not in (*keys, *taken)]
    by = cells.frame.select(keys)
    dated = [column for column in free if _holds_dates(column)]
    if moving := [column for column in dated if not _is_constant(column)]:
        # A date of birth is a date too, so one that is in order comes first.
        in_order = (column for column in moving if _seems_in_order(column, by, hints))
        return next(in_order, moving[0]).name if moving[1:] else moving[0].name
    clocks = [column for column in free if _holds_clocks(column)]
    if clocks and dated:
        return dated[0].name
    for column in clocks:
        if _seems_in_order(column, by, hints):
            return column.name
    for at, column in enumerate(free if free[1:] or taken else []):
        is_first_unnamed = at == 0 and not cells.has_header
        if is_named_as_time(column.name) or is_first_unnamed:
            numbers = _as_numbers(column, cells, hints._replace(note=str))
            if " ".join(words_of(column.name)) in _SURELY_TIME and not _is_constant(column):
                return column.name
            if numbers is None or not runs_one_way(numbers, by):
                continue
            # Without a name to go by, only a steady rise tells a clock from a signal.
            if not is_first_unnamed or (len(numbers) > 9 and (steps_of(numbers, by) > 0).all()):
                return column.name
    return None


def _is_constant(column: pl.Series) -> bool:
    return column.head(100).n_unique() == 1 and column.drop_nulls().n_unique() <= 1 < len(column)


def _holds_clocks(column: pl.Series) -> bool:
    if column.dtype != pl.String:
        return column.dtype in (pl.Time, pl.Duration)
    return mostly(re.compile(r"\d\d?:\d\d").match, column) and holds_times(column)


def _holds_dates(column: pl.Series) -> bool:
    if column.dtype != pl.String:
        return column.dtype in (pl.Date, pl.Datetime)
    return holds_times(column) and not _holds_clocks(column)


def _seems_in_order(column: pl.Series, by: pl.DataFrame, hints: Hints) -> bool:
    if column.dtype == pl.String:
        try:
            column = choose_time_parser(column, hints._replace(time_format=None)).parse(column)
        except DataError:
            return True  # If it is chosen, the user is asked.
    return runs_one_way(column, by)


def _as_numbers(column: pl.Series, cells: Cells, hints: Hints) -> pl.Series | None:
    if column.dtype != pl.String:
        return column if column.dtype.is_numeric() else None
    if not holds_numbers(column):
        return None
    whole = column.cast(pl.Int64, strict=False)  # A float would round nanoseconds.
    if whole.null_count() == column.null_count():
        return whole
    return choose_number_parser(column, hints, cells.decimal_mark).parse(column)


def read_times(cells: Cells, name: str, hints: Hints, skip: bool) -> pl.Series:
    """A column as times or numbers; or as labels, if it is text of no known spelling."""
    column = cells.frame[name]
    times = _parsed(column, cells, hints)
    if times.dtype.is_float():
        times = times.scatter((~times.is_finite()).arg_true(), None)
    if times.has_nulls() and not skip:
        row = times.is_null().arg_true()[0]
        is_stray = len(strays(column[row : row + 1].cast(str), times[row : row + 1]))
        problem = (
            f"is {column[row]!r:.40}, which is not a time like the others"
            if is_stray
            else "has no time"
        )
        raise DataError(
            f"{cells.place(row, name)} {problem}; mend it, or add --missing skip to pass over "
            "such rows, --time-format to say how times are written, or --no-time"
        )
    if times.dtype.is_float() and ((times == times.floor()) & (times.abs() < 2**53)).all():
        return times.cast(pl.Int64)
    return times


def _parsed(column: pl.Series, cells: Cells, hints: Hints) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Boolean, pl.Null):
        raise DataError(f"column {column.name!r} holds no times; choose another with --time")
    if column.dtype.is_temporal():
        hints.refuse("one whose times have a type", "time_format")
        return column
    if hints.time_format in EPOCHS:
        if (counts := _as_numbers(column, cells, hints)) is None:
            raise OptionError(f"--time-format {hints.time_format} needs numbers in {column.name!r}")
        return from_epoch(counts, hints.time_format)
    if hints.time_format is not None or (column.dtype == pl.String and holds_times(column)):
        text = column if column.dtype == pl.String else column.cast(str).str.strip_suffix(".0")
        return choose_time_parser(text, hints).parse(text)
    if (numbers := _as_numbers(column, cells, hints)) is None:
        hints.note(
            f"the times in {column.name!r} have no known spelling, so they are only labels and "
            "rows keep the file's order (to read them: --time-format)"
        )
        return column
    for epoch, (least, most) in _LIKELY_COUNTS.items():
        if numbers.count() and numbers.is_between(least, most).all():
            if epoch == "excel" and _DATE_WORDS.intersection(words_of(column.name)):
                hints.note(f"took the numbers in {column.name!r} for a spreadsheet's dates")
                return from_epoch(numbers, epoch)
            hints.note(f"the times are numbers; to see them as dates: --time-format {epoch}")
    return numbers


def with_clock(cells: Cells, name: str, hints: Hints, skip: bool) -> tuple[pl.Series, str | None]:
    """The times of a column, joined to the times of day in the next if it holds only dates."""
    times = read_times(cells, name, hints, skip)
    after = cells.frame.get_columns()[cells.frame.get_column_index(name) + 1 :][:1]
    if times.dtype != pl.Date or not after or not _holds_clocks(after[0]):
        return times, None
    # One row a day needs no time of day, and what looks like one may be a lap time.
    if not is_named_as_time(after[0].name) and times.n_unique() == len(times):
        return times, None
    clock = read_times(cells, after[0].name, hints._replace(time_format=None), skip)
    if clock.dtype != pl.Time:
        return times, None
    return times.to_frame().select(pl.first().dt.combine(pl.lit(clock))).to_series(), clock.name


def in_time_order(cells: Cells, name: str, keys: Sequence[str], hints: Hints) -> Cells:
    """The rows oldest first, within each key."""
    times, by = cells.frame[name], cells.frame.select(keys)
    if times.dtype == pl.String or (not times.has_nulls() and times.is_sorted()):
        return cells
    if times.has_nulls():  # A row with no time stays beside its neighbour.
        filled = pl.col(name).forward_fill().backward_fill()
        times = cells.frame.select(filled.over(keys) if keys else filled).to_series()
    steps = steps_of(times, by)
    back, forth = (steps < 0).arg_true(), (steps > 0).arg_true()
    if back.is_empty():
        return cells
    if forth.is_empty():
        hints.note("the newest row is first; index counts from the oldest")
        return cells.take(slice(None, None, -1))
    known = cells.frame.select(*keys, name).drop_nulls(name)
    if not hints.sort and (times.dtype == pl.Time or known.is_duplicated().any()):
        row = min(back, forth, key=len)[0]
        raise DataError(
            f"{cells.place(row, name)} is out of order at {times[row]}, and times may repeat; add "
            "--by if the file holds several series, --sort to order its rows by time, or "
            "--no-time to keep their order"
        )
    hints.note(f"sorted the rows by {name!r}; index counts in that order")
    rows = times.to_frame("time").with_row_index().sort("time", maintain_order=True)
    return cells.take(rows["index"])
