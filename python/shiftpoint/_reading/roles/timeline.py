"""Finding a table's time, in one column or in several, and reading it."""

import re
from collections.abc import Sequence

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import Cells, mostly, strays
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import is_named_as_time, is_surely_time, may_be_time
from shiftpoint._reading.parsing.epochs import EPOCHS, from_numbers, notation_of
from shiftpoint._reading.parsing.numbers import choose_number_parser, holds_durations, holds_numbers
from shiftpoint._reading.parsing.times import (
    CLOCK,
    choose_time_parser,
    holds_times,
    looks_like_clock,
)
from shiftpoint._reading.parsing.units import seconds_in
from shiftpoint._reading.roles.ordering import passes_midnight, runs_one_way, steps_of
from shiftpoint._reading.roles.parts import (
    find_parts,
    from_parts,
    half_after,
    named_parts,
    with_every_year,
    with_half,
    with_hours,
)

_SAMPLE_ROWS = 200
_PAST_A_DAY = r"^\s*(?:2[5-9]|[3-9]\d):\d\d:"
_DATE_DIGITS = re.compile(r"\s*\d{8}")


def with_time(
    cells: Cells,
    asked: str | bool,
    keys: Sequence[str],
    taken: Sequence[str],
    hints: Hints,
    missing: str | None,
) -> tuple[Cells, str | None, dict[str, str]]:
    """The cells with their times read, the column of these, and those that were joined to it."""
    cells, halves = with_halves(cells, (*keys, *taken))
    used = {*keys, *taken, *halves}
    free = [name for name in cells.frame.columns if name not in used]
    name = find_time(cells, keys, [*taken, *halves], hints) if asked is True else asked or None
    parts = calendar_parts(cells, free, name, hints) if asked is True else {}
    if parts:
        name, cells = name_of_whole(parts, cells), with_every_year(cells, parts["year"])
        times = from_parts(cells.frame, parts).alias(name)
        if times.has_nulls():
            texts = pl.selectors.by_name(parts.values()).cast(str).str.strip_suffix(".0")
            spelled = cells.frame.select(pl.concat_str(texts, separator=" ")).to_series()
            _require_times(cells, spelled, times, missing)
        cells = cells._replace(frame=pl.DataFrame([times, *cells.frame]))
    elif name is not None:
        times = read_times(cells, name, hints, missing, is_named=asked is not True)
        if times.dtype == pl.Date:
            parts = clock_after(cells, times, free)
            times = with_hours(times, cells.frame, parts)
            for part in parts.values():
                _require_times(cells, cells.frame[part], times, missing)
        cells = cells.with_columns(times)
    elif hints.time_format or hints.date_order or hints.sort:
        raise OptionError("--time-format, --date-order and --sort need a time column; add --time")
    joined = dict.fromkeys(parts.values(), name) | halves
    return cells, name, {part: f"joined to {whole!r}" for part, whole in joined.items()}


def name_of_whole(parts: dict[str, str], cells: Cells) -> str:
    """A name for the time that some parts make."""
    has_clock = {"hour", "clock", "digits"} & set(parts)
    return unused_name("time" if has_clock else "date", cells.frame.columns)


def unused_name(name: str, names: Sequence[str]) -> str:
    """A name for a new column."""
    return unused_name(f"{name}_", names) if name in names else name


def with_halves(cells: Cells, taken: Sequence[str]) -> tuple[Cells, dict[str, str]]:
    """Join each column of AM and PM to the times before it, and say which went where."""
    halves = {half: name for name, half in half_after(cells.frame) if half not in taken}
    joined = (with_half(cells.frame, name, half) for half, name in halves.items())
    return cells.with_columns(*joined), halves


def calendar_parts(
    cells: Cells, free: Sequence[str], name: str | None, hints: Hints
) -> dict[str, str]:
    """The columns of year, month and so on, unless the column `name` holds whole dates."""
    if hints.time_format or (
        name and (holds_dates(cells.frame[name]) or counts_time(cells.frame[name]))
    ):
        return {}
    parts = find_parts(cells, free)
    if "hour" not in parts and name and _holds_clocks(cells.frame[name]):
        parts = parts and parts | {"clock": name}
    return parts


def find_time(cells: Cells, keys: Sequence[str], taken: Sequence[str], hints: Hints) -> str | None:
    """The column of times among those not taken: dates if there are any, or else numbers."""
    used = {*keys, *taken}
    free = [column for column in cells.frame if column.name not in used]
    by = cells.frame.select(keys)
    dated = [column for column in free if holds_dates(column)]
    if moving := [column for column in dated if not _is_constant(column)]:
        # A date of birth is a date too, so one that is in order comes first.
        in_order = [
            column for column in moving if moving[1:] and _seems_in_order(column, by, hints)
        ]
        return _finest(in_order or moving[:1])
    numeric = free if free[1:] or taken else []
    counted = [column for column in numeric if counts_time(column)]
    if moving := [column for column in counted if not _is_constant(column)]:
        return moving[0].name
    clocks = [column for column in free if _holds_clocks(column)]
    if (dated or counted) and (clocks or named_parts(free[:-1], "date")):
        return (dated or counted)[0].name
    for column in clocks:
        if _seems_in_order(column, by, hints):
            return column.name
    for at, column in enumerate(numeric):
        is_first_unnamed = at == 0 and not cells.has_header
        if is_named_as_time(column.name) or is_first_unnamed:
            numbers = _as_numbers(column, cells, hints._replace(note=str))
            if is_surely_time(column.name) and not _is_constant(column):
                return column.name
            if numbers is None or not runs_one_way(numbers, by):
                continue
            # Without a name to go by, only a steady rise tells a clock from a signal.
            if not is_first_unnamed or (len(numbers) > 9 and (steps_of(numbers, by) > 0).all()):
                return column.name
    return next((column.name for column in numeric[:1] if _labels_times(column)), None)


def _labels_times(column: pl.Series) -> bool:
    """Whether a column is named as times and tells the rows apart, though in no known spelling."""
    if column.dtype != pl.String or not is_named_as_time(column.name) or holds_numbers(column):
        return False
    return (
        not column.has_nulls()
        and column.head(1000).is_unique().all()
        and mostly(CLOCK.search, column)
    )


def _finest(columns: list[pl.Series]) -> str:
    """The first, unless it only names the quarter or the window that another's times lie in."""
    counts = [column.head(1000).n_unique() for column in columns]
    return next(
        one.name for one, count in zip(columns, counts, strict=True) if 2 * count > max(counts)
    )


def counts_time(column: pl.Series) -> bool:
    """Whether a column's numbers are times, by their size and its name."""
    if not may_be_time(column.name) and not any(
        _DATE_DIGITS.match(str(cell)) for cell in column.head(3).to_list()
    ):
        return False
    sample = column.gather_every(len(column) // _SAMPLE_ROWS + 1)
    if sample.dtype == pl.String:
        sample = sample.str.strip_chars().cast(pl.Float64, strict=False)
    return sample.dtype.is_numeric() and notation_of(sample) is not None


def _is_constant(column: pl.Series) -> bool:
    return column.head(100).n_unique() == 1 and column.drop_nulls().n_unique() <= 1 < len(column)


def _holds_clocks(column: pl.Series) -> bool:
    if column.dtype != pl.String:
        return column.dtype in (pl.Time, pl.Duration)
    return mostly(looks_like_clock, column) and not holds_durations(column)


def holds_dates(column: pl.Series) -> bool:
    """Whether a column holds dates, with times of day or without."""
    if column.dtype != pl.String:
        return column.dtype in (pl.Date, pl.Datetime)
    return holds_times(column) and not mostly(looks_like_clock, column)


def _seems_in_order(column: pl.Series, by: pl.DataFrame, hints: Hints) -> bool:
    if column.dtype == pl.String:
        try:
            column = choose_time_parser(column, hints._replace(time_format=None)).parse(column)
        except DataError:
            return True  # If it is chosen, the user is asked.
    return runs_one_way(column, by) or passes_midnight(column, by)


def _as_numbers(column: pl.Series, cells: Cells, hints: Hints) -> pl.Series | None:
    if column.dtype != pl.String:
        return column if column.dtype.is_numeric() else None
    if not holds_numbers(column):
        return None
    whole = column.cast(pl.Int64, strict=False)  # A float would round nanoseconds.
    if whole.null_count() == column.null_count():
        return whole
    return choose_number_parser(column, hints, cells.decimal_mark).parse(column)


def read_times(
    cells: Cells, name: str, hints: Hints, missing: str | None, is_named: bool = False
) -> pl.Series:
    """A column as times or numbers; or as labels, if it is text of no known spelling."""
    times = _parsed(cells.frame[name], cells, hints, is_named)
    if times.dtype.is_float():
        times = times.scatter((~times.is_finite()).arg_true(), None)
    _require_times(cells, cells.frame[name], times, missing)
    if times.dtype.is_float() and ((times == times.floor()) & (times.abs() < 2**53)).all():
        return times.cast(pl.Int64)
    return times


def _require_times(cells: Cells, spelled: pl.Series, times: pl.Series, missing: str | None) -> None:
    if missing == "skip" or not times.has_nulls():
        return
    wrong = strays(spelled.cast(str), times)
    if missing == "raise" or len(wrong):
        row = (times.is_null().arg_true() if missing else wrong)[0]
        is_stray = row in wrong
        problem = f"is {spelled[row]!r:.40}, which is not a time like the others"
        raise DataError(
            f"{cells.place(row, spelled.name)} {problem if is_stray else 'has no time'}; mend it, "
            "or add --missing skip to pass over such rows, --time-format to say how times are "
            "written, or --no-time"
        )


def _parsed(column: pl.Series, cells: Cells, hints: Hints, is_named: bool) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Boolean, pl.Null):
        raise DataError(f"column {column.name!r} holds no times; choose another with --time")
    if column.dtype.is_temporal():
        hints.refuse("one whose times have a type", "time_format")
        return column
    if hints.time_format in EPOCHS:
        if (counts := _as_numbers(column, cells, hints)) is None:
            raise OptionError(f"--time-format {hints.time_format} needs numbers in {column.name!r}")
        return from_numbers(counts, hints.time_format)
    if (
        hints.time_format is None
        and _holds_clocks(column)
        and column.str.contains(_PAST_A_DAY).any()
    ):
        return pl.Series(column.name, [seconds_in(cell or "") for cell in column], pl.Float64)
    if hints.time_format is not None or (column.dtype == pl.String and holds_times(column)):
        text = column if column.dtype == pl.String else column.cast(str).str.strip_suffix(".0")
        return choose_time_parser(text, hints).parse(text)
    if (numbers := _as_numbers(column, cells, hints)) is None:
        hints.note(
            f"the times in {column.name!r} have no known spelling, so they are only labels and "
            "rows keep the file's order (to read them: --time-format)"
        )
        return column
    notation = choose_notation(numbers, hints, is_named)
    return numbers if notation is None else from_numbers(numbers, notation)


def choose_notation(numbers: pl.Series, hints: Hints, is_named: bool) -> str | None:
    """How to read the numbers of the time column as times, if at all. It tells the user."""
    name, notation = numbers.name, notation_of(numbers)
    if notation == "excel":
        hints.note(f"took the numbers in {name!r} for a spreadsheet's dates")
    elif notation in EPOCHS and (is_named or hints.keeps_counts):
        # A script that names its Unix times gets them back as they are.
        hints.note(f"the times are numbers; to see them as dates: --time-format {notation}")
        return None
    elif notation in EPOCHS:
        hints.note(f"took {name!r} for {notation} time (to keep the numbers: --time {name!r})")
    return None if hints.keeps_counts and notation != "excel" else notation


def clock_after(cells: Cells, dates: pl.Series, free: Sequence[str]) -> dict[str, str]:
    """The parts that give dates a time of day: a clock beside them, or hours and minutes."""
    at = cells.frame.get_column_index(dates.name)
    repeat = dates.n_unique() < len(dates)
    columns = cells.frame.get_columns()
    for column in [*columns[at + 1 : at + 2], *columns[max(at - 1, 0) : at] * repeat]:
        # One row a day needs no time of day, and what looks like one may be a lap time.
        is_clock = _holds_clocks(column) and column.dtype != pl.Duration
        if is_clock and (repeat or is_named_as_time(column.name)):
            return {"clock": column.name}
    return named_parts([cells.frame[name] for name in free], "date") if repeat else {}
