"""Numbers as people write them."""

import re
from typing import NamedTuple

import polars as pl

from shiftpoint._errors import DataError
from shiftpoint._reading.cells import PADDING, sample_of
from shiftpoint._reading.hints import Hints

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
    """A number without its sign. Thousands come in threes, or as in India."""
    other = "," if mark == "." else r"\."
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    return rf"(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


_ANY_NUMBER = re.compile(rf"[-+]? ?(?:{_grammar('.')}|{_grammar(',')}|(?i:inf(?:inity)?)) ?-?")


def looks_like_number(text: str) -> bool:
    """Whether one cell is a number, in any spelling."""
    return len(text) < 400 and bool(_ANY_NUMBER.fullmatch(text.translate(_TO_PLAINER).strip()))


class NumberParser(NamedTuple):
    """One way to write numbers."""

    decimal_mark: str = "."
    unit: str = ""
    """A currency or percent sign, which is dropped."""

    def parse(self, text: pl.Series) -> pl.Series:
        """Floats, with null for whatever is no number. `cells.strays` tells words from gaps."""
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


def _unit_of(sample: pl.Series) -> str:
    found = sample.str.extract(f"([{_UNITS}])").drop_nulls()
    return str(found.mode().sort()[0]) if len(found) > len(sample) / 2 else ""


def holds_numbers(text: pl.Series) -> bool:
    """Whether at least half of what a text column says is numbers."""
    sample = sample_of(text)
    point, comma = (NumberParser(mark, _unit_of(sample)).parse(sample) for mark in ".,")
    return 0 < len(sample) <= 2 * (point.is_not_null() | comma.is_not_null()).sum()


def evident_mark(text: pl.Series) -> str | None:
    """The decimal mark under which more of a column is numbers, if either."""
    marked = sample_of(text.filter(text.str.contains("[.,]")))
    unit = _unit_of(marked)
    point, comma = (NumberParser(mark, unit).parse(marked).count() for mark in ".,")
    return None if point == comma else "." if point > comma else ","


def choose_number_parser(text: pl.Series, hints: Hints, usual: str | None = None) -> NumberParser:
    """The parser for a column that `holds_numbers`, from all of it or from a sample.

    Args:
        text: The column.
        hints: Its decimal mark overrides all else.
        usual: The decimal mark of the rest of the file, for a column that does not show its own.
    """
    mark = hints.decimal_mark or evident_mark(text) or _doubtful_mark(text, hints, usual)
    return NumberParser(mark, _unit_of(sample_of(text)))


def _doubtful_mark(text: pl.Series, hints: Hints, usual: str | None) -> str:
    """The mark of a column in which any mark might stand between thousands, as in 1,234."""
    doubtful = text.filter(text.str.contains(r"\d[.,]\d{3}\b"))
    if doubtful.is_empty():
        return usual or "."
    example = doubtful[0].strip()
    seen = "," if "," in example else "."
    sample = sample_of(text)
    # If every value has the mark, a wrong guess changes only the unit, and so no change point.
    if usual is None and not sample.str.contains(seen, literal=True).all():
        raise DataError(
            f"column {text.name!r} has numbers such as {example!r:.40}, where {seen!r} may mark "
            "decimals or thousands; add --decimal-mark point or --decimal-mark comma"
        )
    mark = usual or seen
    if usual != seen:
        role = "decimals" if mark == seen else "thousands"
        hints.note(
            f"in column {text.name!r}, took the {seen!r} of {example!r:.40} to mark {role} "
            "(if not: --decimal-mark)"
        )
    return mark
