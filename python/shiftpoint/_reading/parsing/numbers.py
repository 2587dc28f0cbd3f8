"""Numbers as people write them."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import PADDING, as_text, for_polars, mostly, sample_of
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import is_named_as_duration
from shiftpoint._reading.parsing.units import (
    UNIT,
    common_scale,
    is_known,
    is_unit,
    seconds_in,
    size_of,
)

DECIMAL_MARKS = {"point": ".", "comma": ","}
_UNITS = "%$€£¥₹"
_PLAINER = (
    {chr(ord("\N{FULLWIDTH DIGIT ZERO}") + digit): str(digit) for digit in range(10)}
    | dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{FULLWIDTH HYPHEN-MINUS}", "-")
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | {"\N{RIGHT SINGLE QUOTATION MARK}": "'", "\N{FULLWIDTH FULL STOP}": "."}
)
_TO_PLAINER = str.maketrans(_PLAINER | dict.fromkeys(_UNITS + "()", ""))


def _grammar(mark: str) -> str:
    """A number without its sign. Thousands have one mark, and come in threes or as in India."""
    other = "," if mark == "." else r"\."
    threes = "|".join(rf"(?:{gap}\d{{3}})+" for gap in (other, " ", "'"))
    grouped = rf"[1-9]\d{{0,2}}(?:{threes})|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    return rf"(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


_NUMBERS = {
    mark: re.compile(rf"[-+]? ?(?:{_grammar(mark)}|(?i:inf(?:inity)?)) ?-?") for mark in ".,"
}
_PLAIN = re.compile(r"-?[0-9]{1,99}(?:[.,][0-9]+)?")
_MAYBE = re.compile(r"\W*(?:\d|inf)", re.IGNORECASE)
_MARK_IN_DOUBT = r"(?:^|[^\d.,' ]) ?[1-9]\d{0,2}[.,]\d{3}(?:$|[^\d.,eE])"
_QUANTITY = re.compile(
    r"^(?P<bound>[<>≤≥~≈]=?)? ?(?P<number>[-+\u2212]?[$€£¥₹]?[0-9.,' ]*[0-9](?:[eE][-+]?[0-9]+)?%?)"
    rf"(?P<space>[ \u00a0\u202f]*)(?P<unit>{UNIT})?$"
)
_CURRENCIES = "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|BRL|MXN|SEK|NOK|DKK|PLN|ZAR|KRW"
_TRIMMINGS = {
    rf"^([-+]?)(?:{_CURRENCIES}|[A-Z]{{1,2}}\$|Rs\.?|kr\.?)\s?([-+]?\d)": r"\1\2",
    # An uncertainty, or the limit in 12MiB / 2GiB.
    r"(\d) ?(?:±|\+/-) ?[\d.,]+": r"\1",
    r"(\d ?[A-Za-z]+) / [\d.]+ ?[A-Za-z]+$": r"\1",
    # The marks of a figure that is estimated, provisional or revised.
    r"(\d)(?: ?[*†#]{1,3}| ?[(\[][A-Za-z]{1,2}[)\]]| [bepru]{2,3}| [EPRepru])$": r"\1",
    # Fortran's exponent.
    r"(\.\d+)D([-+]\d+)$": r"\1e\2",
}
"""What may stand around a number and says nothing of its size. For Python and polars alike."""
_TRIMMED = re.compile("|".join(_TRIMMINGS))
_BREAK_MARK = r"(\d) [bd]$"
"""A break in a series, or a differing definition; but among units, bits or days."""
_MAX_LABELS = 6
_FLAGS = {"true": 1.0, "false": 0.0}


@functools.lru_cache(maxsize=1024)
def _is_number(cell: str, mark: str) -> bool:
    return len(cell) < 400 and bool(_NUMBERS[mark].fullmatch(cell.translate(_TO_PLAINER).strip()))


def looks_like_number(cell: str) -> bool:
    """Whether one cell is a number, in any spelling."""
    if _PLAIN.fullmatch(cell):
        return True
    return bool(_MAYBE.match(cell)) and (_is_number(cell, ".") or _is_number(cell, ","))


@functools.lru_cache(maxsize=1024)  # Several steps ask about the same sample.
def _quantity(cell: str) -> tuple[str, str] | None:
    """The number and the unit of a cell such as 12 ms or <1. A plain number has no unit."""
    if looks_like_number(cell):
        return cell, ""
    if len(cell) < 60 and _TRIMMED.search(cell):
        for old, new in _TRIMMINGS.items():
            cell = re.sub(old, new, cell)
    if len(cell) < 60 and (parts := _QUANTITY.match(cell)):
        unit = parts["unit"] or ""
        if looks_like_number(parts["number"]) and is_unit(unit, bool(parts["space"])):
            return parts["number"], unit
    seconds = seconds_in(cell) if cell[-1:].isalpha() else None
    return None if seconds is None else (f"{seconds:.0f}", "s")


def looks_like_quantity(cell: str) -> bool:
    """Whether one cell is a number, with or without a unit or a bound."""
    return _quantity(cell) is not None


def _quantities(sample: list[str]) -> list[tuple[str, str]]:
    return [found for cell in sample if (found := _quantity(cell))]


class NumberParser(NamedTuple):
    """One way to write numbers."""

    decimal_mark: str = "."
    unit: str = ""
    """A currency or percent sign, which is dropped."""
    scale: str = ""
    """The unit that all values are brought to, such as MiB."""
    base: str = ""
    """What that is a multiple of, such as B. Plain counts have neither."""
    takes_flags: bool = True
    """Whether true and false are 1 and 0."""
    choices: Sequence[str] = ()
    """Both marks, if the numbers so far show neither."""

    def among(self, marks: Sequence[str]) -> Self:
        """With the first of these marks, until a number shows which is right."""
        return self._replace(decimal_mark=marks[0], choices=marks if marks[1:] else ())

    def question(self) -> str:
        """What to ask of a number on which the choices differ."""
        flags = " or ".join(f"--decimal-mark {name}" for name in DECIMAL_MARKS)
        return f"whose mark may be for decimals or for thousands; add {flags}"

    def parse(self, column: pl.Series, note: Callable[[str], object] = str) -> pl.Series:
        """Numbers, with null for whatever is none. Those that have a type keep it."""
        is_flags = column.dtype == pl.Boolean and self.takes_flags
        if is_flags or (column.dtype.is_numeric() and not self.scale):
            return column
        numbers = self._parse_text(text := as_text(column), note)
        if not (self.takes_flags and numbers.has_nulls()):
            return numbers
        words = text.str.strip_chars(PADDING).str.to_lowercase()
        return numbers.fill_null(
            words.replace_strict(_FLAGS, default=None, return_dtype=pl.Float64)
        )

    def _parse_text(self, text: pl.Series, note: Callable[[str], object]) -> pl.Series:
        numbers = self._parse_bare(text)
        rest = None
        if numbers.null_count() > text.null_count():
            rest = (numbers.is_null() & text.is_not_null()).arg_true()
        if self.scale:  # Among units, a bare number other than 0 is a count, bytes, or in doubt.
            size = size_of(self.base, self.scale, self.base) if self.base in ("", "B") else None
            numbers = numbers * size if size else numbers.set((numbers != 0).fill_null(False), None)
        if rest is None:
            return numbers
        return numbers.scatter(rest, self._parse_quantities(text.gather(rest), note))

    def _parse_quantities(self, text: pl.Series, note: Callable[[str], object]) -> pl.Series:
        text = text.str.strip_chars(PADDING)
        given = text
        for old, new in (_TRIMMINGS | ({} if self.scale else {_BREAK_MARK: r"\1"})).items():
            text = text.str.replace(old, for_polars(new))
        parts = text.str.extract_groups(_QUANTITY.pattern).struct.unnest()
        units = parts["unit"].fill_null("")
        sizes = {unit: size_of(unit, self.scale, self.base) for unit in units.unique()}
        numbers = self._parse_bare(parts["number"])
        numbers *= units.replace_strict(sizes, return_dtype=pl.Float64)
        # What lies between 0 and a limit of detection is by custom taken as half of it.
        is_below = (parts["bound"].str.contains("[<≤]") & (numbers > 0)).fill_null(False)
        numbers = (numbers / 2).zip_with(is_below, numbers)
        if self.base == "s" and len(rows := parts["number"].is_null().arg_true()):
            seconds = pl.Series([seconds_in(cell) for cell in text.gather(rows)], dtype=pl.Float64)
            numbers = numbers.scatter(rows, seconds * size_of("s", self.scale, "s"))
        is_read = numbers.is_not_null()
        if len(rows := ((given != text) & is_read).arg_true()):
            note(
                f"read {len(rows):,} cell(s) in {text.name!r} without their marks, "
                f"such as {given[rows[0]]!r} as {text[rows[0]]!r}"
            )
        seen = sorted(set(units.filter(is_read)) - {"", self.scale})
        if seen or (self.scale and is_read.any()):
            scale = f"in {self.scale}" if self.scale else "as plain numbers"
            note(
                f"read {text.name!r} {scale}" + (f", converting {', '.join(seen)}" if seen else "")
            )
        if len(rows := (parts["bound"].is_not_null() & is_read).arg_true()):
            note(
                f"took {len(rows):,} bound(s) in {text.name!r} for values, "
                f"such as {text[rows[0]]!r} for {numbers[rows[0]]:g}"
            )
        return numbers

    def _parse_bare(self, text: pl.Series) -> pl.Series:
        plain = text
        if self.decimal_mark == ",":
            plain = text.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
        numbers = plain.cast(pl.Float64, strict=False)
        if numbers.null_count() == text.null_count():
            return numbers
        rest = (numbers.is_null() & text.is_not_null()).arg_true()
        return numbers.scatter(rest, self._parse_adorned(text.gather(rest)))

    def _parse_adorned(self, text: pl.Series) -> pl.Series:
        bare = pl.first().str.replace_many(list(_PLAINER), list(_PLAINER.values()))
        if self.unit:
            unit = re.escape(self.unit)
            bare = bare.str.replace(rf"^([-+( ]*){unit} ?| ?{unit}([-) ]*)$", "${1}${2}")
        signed = bare.str.strip_chars(PADDING).str.replace(r"^\((.*)\)$|^(.*\d)-$", "-${1}${2}")
        valid = pl.first().str.contains(rf"^[-+]?(?:{_grammar(self.decimal_mark)}|(?i:inf))$")
        digits = pl.first().str.replace_all("[, ']" if self.decimal_mark == "." else "[. ']", "")
        number = digits.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        return text.to_frame().select(signed).select(pl.when(valid).then(number)).to_series()


SECONDS = NumberParser(scale="s", base="s", takes_flags=False)
"""Reads a stopwatch too."""


def _unit_of(sample: list[str]) -> str:
    text = "".join(sample)
    unit = max(_UNITS, key=text.count)
    return unit if text.count(unit) > len(sample) / 2 else ""


def holds_numbers(text: pl.Series) -> bool:
    """Whether at least half of what a text column says is numbers, of one kind of unit."""
    sample = sample_of(text)
    if not (quantities := _quantities(sample)):
        return holds_durations(text)
    scale, _, count = common_scale(quantities)
    # A word that always follows the same number, as in 200 OK, is no unit.
    is_measure = is_known(scale) or len({number for number, unit in quantities if unit}) > 1
    return is_measure and 2 * count >= len(sample)


def holds_flags(text: pl.Series) -> bool:
    """Whether at least half of what a text column says is true or false."""
    return mostly(lambda cell: cell.lower() in _FLAGS, text)


def holds_durations(text: pl.Series) -> bool:
    """Whether a column is written as a stopwatch shows, and named as lengths of time."""
    return is_named_as_duration(text.name) and mostly(
        lambda cell: ":" in cell and seconds_in(cell) is not None, text
    )


def holds_labels(text: pl.Series) -> bool:
    """Whether the few values of a column are names after all, such as 4G, 5m or 36 months."""
    sample = sample_of(text)
    distinct = set(sample)
    if len(distinct) > min(_MAX_LABELS, len(sample) / 3):
        return False
    shapes = [re.fullmatch(r"\d+(?:[^\W\d_s]| (.+))", cell) for cell in distinct]
    return all(shape and not (shape[1] and is_known(shape[1])) for shape in shapes)


def evident_mark(sample: list[str]) -> str | None:
    """The decimal mark under which more of some cells are numbers, if either."""
    lead = sum(_is_number(cell, ".") - _is_number(cell, ",") for cell, _ in _quantities(sample))
    return "." if lead > 0 else "," if lead < 0 else None


def choose_number_parser(column: pl.Series, hints: Hints, usual: str | None = None) -> NumberParser:
    """The parser for a column of numbers or flags, from all of it or from a sample.

    Args:
        column: Text, or typed.
        hints: Its decimal mark overrides all else.
        usual: The decimal mark of the rest of the file, for a column that does not show its own.
    """
    text = column if column.dtype == pl.String else pl.Series(dtype=pl.String)
    if holds_durations(text):
        return SECONDS
    sample = sample_of(text)
    mark = hints.decimal_mark or evident_mark(sample) or _hidden_mark(text, hints, usual)
    quantities = _quantities(sample)
    scale, base, _ = common_scale(quantities or [("", "")])
    takes_flags = holds_flags(text) or not (quantities or column.dtype.is_numeric())
    return NumberParser(".", _unit_of(sample), scale, base, takes_flags).among(
        [mark] if mark else [".", ","]
    )


def _hidden_mark(text: pl.Series, hints: Hints, usual: str | None) -> str | None:
    """The mark of a column whose sample has none, or only such as that of 1,234."""
    if text.is_empty():
        return usual
    marked = text.filter(text.str.contains_any([".", ","]))
    in_doubt = marked.str.contains(_MARK_IN_DOUBT)
    if evident := evident_mark(sample_of(marked.filter(~in_doubt))):
        return evident
    if (doubtful := marked.filter(in_doubt)).is_empty():
        return usual
    example = doubtful[0].strip()
    seen = "," if "," in example else "."
    # If every value has the mark, a wrong guess changes only the unit, and so no change point.
    if usual is None and not all(seen in cell for cell in sample_of(text)):
        question = NumberParser().question()
        raise DataError(f"column {text.name!r} has numbers such as {example!r:.40}, {question}")
    mark = usual or seen
    if usual != seen:
        role = "decimals" if mark == seen else "thousands"
        hints.note(
            f"in column {text.name!r}, took the {seen!r} of {example!r:.40} to mark {role} "
            "(if not: --decimal-mark)"
        )
    return mark
