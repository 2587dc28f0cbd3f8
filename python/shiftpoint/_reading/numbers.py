"""Numbers as people write them."""

import re
from typing import NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import PADDING, mostly, sample_of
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
    """A number without its sign. Thousands have one mark, and come in threes or as in India."""
    other = "," if mark == "." else r"\."
    threes = "|".join(rf"(?:{gap}\d{{3}})+" for gap in (other, " ", "'"))
    grouped = rf"[1-9]\d{{0,2}}(?:{threes})|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    return rf"(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


_NUMBERS = {
    mark: re.compile(rf"[-+]? ?(?:{_grammar(mark)}|(?i:inf(?:inity)?)) ?-?") for mark in ".,"
}
_MARK_IN_DOUBT = r"(?:^|[^\d.,' ]) ?[1-9]\d{0,2}[.,]\d{3}(?:$|[^\d.,eE])"


def _is_number(cell: str, mark: str) -> bool:
    return len(cell) < 400 and bool(_NUMBERS[mark].fullmatch(cell.translate(_TO_PLAINER).strip()))


def looks_like_number(cell: str) -> bool:
    """Whether one cell is a number, in any spelling."""
    return _is_number(cell, ".") or _is_number(cell, ",")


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


def _unit_of(sample: list[str]) -> str:
    text = "".join(sample)
    unit = max(_UNITS, key=text.count)
    return unit if text.count(unit) > len(sample) / 2 else ""


def holds_numbers(text: pl.Series) -> bool:
    """Whether at least half of what a text column says is numbers."""
    return mostly(looks_like_number, text)


def evident_mark(sample: list[str]) -> str | None:
    """The decimal mark under which more of some cells are numbers, if either."""
    lead = sum(_is_number(cell, ".") - _is_number(cell, ",") for cell in sample)
    return "." if lead > 0 else "," if lead < 0 else None


def choose_number_parser(text: pl.Series, hints: Hints, usual: str | None = None) -> NumberParser:
    """The parser for a column that `holds_numbers`, from all of it or from a sample.

    Args:
        text: The column.
        hints: Its decimal mark overrides all else.
        usual: The decimal mark of the rest of the file, for a column that does not show its own.
    """
    sample = sample_of(text)
    mark = hints.decimal_mark or evident_mark(sample) or _hidden_mark(text, hints, usual)
    return NumberParser(mark, _unit_of(sample))


def _hidden_mark(text: pl.Series, hints: Hints, usual: str | None) -> str:
    """The mark of a column whose sample has none, or only such as that of 1,234."""
    marked = text.filter(text.str.contains_any([".", ","]))
    in_doubt = marked.str.contains(_MARK_IN_DOUBT)
    if evident := evident_mark(sample_of(marked.filter(~in_doubt))):
        return evident
    if (doubtful := marked.filter(in_doubt)).is_empty():
        return usual or "."
    example = doubtful[0].strip()
    seen = "," if "," in example else "."
    # If every value has the mark, a wrong guess changes only the unit, and so no change point.
    if usual is None and not all(seen in cell for cell in sample_of(text)):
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
