"""Numbers as people write them."""

import functools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import PADDING, as_text, mapped, mostly, sample_of, with_rest
from shiftpoint._reading.hints import Hints, Note
from shiftpoint._reading.names import is_named_as_duration
from shiftpoint._reading.parsing import units

DECIMAL_MARKS = {"point": ".", "comma": ","}
_SIGNS = "%$€£¥₹"
_PLAINER = (
    {chr(ord("\N{FULLWIDTH DIGIT ZERO}") + digit): str(digit) for digit in range(10)}
    | dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{FULLWIDTH HYPHEN-MINUS}", "-")
    | dict.fromkeys("\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}", " ")
    | {"\N{RIGHT SINGLE QUOTATION MARK}": "'", "\N{FULLWIDTH FULL STOP}": "."}
)
_TO_PLAINER = str.maketrans(_PLAINER)


def _grammar(mark: str) -> str:
    """A number without its sign. Thousands have one mark, and come in threes or as in India."""
    other = "," if mark == "." else r"\."
    threes = "|".join(rf"(?:{gap}\d{{3}})+" for gap in (other, " ", "'"))
    grouped = rf"[1-9]\d{{0,2}}(?:{threes})|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    return rf"(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+|D[-+]\d+)?"


_NUMBERS = {mark: re.compile(rf"{_grammar(mark)}|(?i:inf(?:inity)?)") for mark in ".,"}
_PLAIN = re.compile(r"-?[0-9]{1,99}(?:[.,][0-9]+)?")
_DIGITS = (
    r"(?:[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?(?:[eE][-+]?[0-9]+|D[-+][0-9]+)?|(?i:inf(?:inity)?))"
)
_MARK_IN_DOUBT = r"(?:^|[^\d.,' ]) ?[1-9]\d{0,2}[.,]\d{3}(?:$|[^\d.,eE])"
_QUANTITY = re.compile(
    rf"(?P<bound>[<>≤≥~≈]=?)?(?P<before>[-+( {_SIGNS}]*)(?P<digits>{_DIGITS})"
    rf"(?P<after>[-) {_SIGNS}]*?)(?:(?P<space> *)(?P<unit>{units.UNIT}))?"
)
_MINUS = {"": False, "+": False, "-": True, "()": True}
_CURRENCIES = "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|BRL|MXN|SEK|NOK|DKK|PLN|ZAR|KRW"
_TRIMMINGS = {
    rf"^([-+]?)(?:{_CURRENCIES}|[A-Z]{{1,2}}\$|Rs\.?|kr\.?)\s?([-+]?\d)": r"\1\2",
    # An uncertainty, or the limit in 12MiB / 2GiB.
    r"(\d) ?(?:±|\+/-) ?[\d.,]+": r"\1",
    r"(\d ?[A-Za-z]+) / [\d.]+ ?[A-Za-z]+$": r"\1",
    # The marks of a figure that is estimated, provisional or revised.
    r"(\d)(?: ?[*†#]{1,3}| ?[(\[][A-Za-z]{1,2}[)\]]| [bepru]{2,3}| [EPRepru])$": r"\1",
}
"""What may stand around a number and says nothing of its size."""
_MAX_LABELS = 6
_FLAGS = {"true": 1.0, "false": 0.0}


class _Quantity(NamedTuple):
    """A cell such as 12 ms, ($5) or <1, in its parts."""

    digits: str
    unit: str = ""
    sign: str = ""
    """Of a currency, or of percent."""
    is_negative: bool = False
    bound: str = ""
    is_trimmed: bool = False

    def suits(self, mark: str) -> bool:
        return bool(_NUMBERS[mark].fullmatch(self.digits))


@functools.lru_cache(maxsize=1024)  # Several steps ask about the same sample.
def _quantity(cell: str) -> _Quantity | None:
    if _PLAIN.fullmatch(cell):
        return _Quantity(cell.lstrip("-"), is_negative=cell[0] == "-")
    if len(cell) >= 400 or not re.search(r"(?i)\d|inf", cell):
        return None
    bare = cell = cell.translate(_TO_PLAINER).strip()
    for old, new in _TRIMMINGS.items():
        bare = re.sub(old, new, bare)
    if match := _QUANTITY.fullmatch(bare):
        parts = match.groupdict("")
        around = (parts["before"] + parts["after"]).replace(" ", "")
        sign = re.sub("[-+()]", "", around)
        minus = _MINUS.get(around.replace(sign, ""))
        digits, unit, bound = parts["digits"], parts["unit"], parts["bound"]
        found = _Quantity(digits, unit, sign, bool(minus), bound, is_trimmed=bare != cell)
        is_number = minus is not None and (found.suits(".") or found.suits(","))
        if is_number and units.is_unit(found.unit, bool(parts["space"])):
            return found
    is_duration = bare[-1:].isalpha() and units.seconds_in(bare) is not None
    return _Quantity("0", "s") if is_duration else None


def looks_like_number(cell: str) -> bool:
    """Whether one cell is a number with no unit or remark, in any spelling."""
    found = _quantity(cell)
    return found is not None and not (found.unit or found.bound or found.is_trimmed)


def looks_like_quantity(cell: str) -> bool:
    """Whether one cell is a number, with or without a unit or a bound."""
    return _quantity(cell) is not None


def _quantities(sample: list[str]) -> list[_Quantity]:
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

    def parse(self, column: pl.Series, note: Note = str) -> pl.Series:
        """Numbers, with null for whatever is none. Those that have a type keep it."""
        is_flags = column.dtype == pl.Boolean and self.takes_flags
        if is_flags or (column.dtype.is_numeric() and not self.scale):
            return column
        text = plain = as_text(column)
        if self.decimal_mark == ",":
            plain = text.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
        numbers = plain.cast(pl.Float64, strict=False)
        if self.scale:  # Among units, a bare number other than 0 is a count, bytes, or in doubt.
            size = self._factor("1")
            numbers = numbers * size if size else numbers.set((numbers != 0).fill_null(False), None)
        numbers = with_rest(numbers, text, lambda rest: self._parse_forms(rest, note))
        return with_rest(numbers, text, _parse_flags) if self.takes_flags else numbers

    def _parse_forms(self, text: pl.Series, note: Note) -> pl.Series:
        """A cell is its digits times its form: 12 ms is 12 times 1 ms. A column has few forms."""
        cells = text.str.strip_chars(PADDING).str.replace_many(_PLAINER)
        forms, digits = cells.str.replace(_DIGITS, "1"), cells.str.extract(_DIGITS, 0)
        if not self.scale:  # These mark a break or another definition; among units, bits or days.
            forms = forms.str.replace("1 [bd]$", "1*")
        digits = digits.str.extract(f"^(?:{_NUMBERS[self.decimal_mark].pattern})$", 0)
        digits = digits.str.replace_all("[, ']" if self.decimal_mark == "." else "[. ']", "")
        numbers = digits.str.replace_many([",", "D"], [".", "e"]).cast(pl.Float64, strict=False)
        numbers *= mapped(forms, self._factor, pl.Float64)
        if self.base == "s":
            numbers = with_rest(numbers, cells, self._parse_durations)
        self._tell(pl.DataFrame({"form": forms, "cell": text, "number": numbers}), text.name, note)
        return numbers

    def _parse_durations(self, cells: pl.Series) -> pl.Series:
        """Those of several units are sums, and so have no form."""
        return mapped(cells, units.seconds_in, pl.Float64) * units.size_of("s", self.scale, "s")

    def _factor(self, form: str) -> float | None:
        found = _quantity(form)
        if found is None or found.digits != "1" or found.sign not in ("", self.unit):
            return None
        if self.scale and not found.unit and self.base not in ("", "B"):
            return None
        size = units.size_of(found.unit, self.scale, self.base)
        # What lies between 0 and a limit of detection is by custom taken as half of it.
        share = -1 if found.is_negative else 0.5 if found.bound[:1] in ("<", "≤") else 1
        return size and size * share

    def _tell(self, read: pl.DataFrame, name: str, note: Note) -> None:
        read = read.drop_nulls("number")
        forms = {form: found for form in read["form"].unique() if (found := _quantity(form))}
        seen = sorted({found.unit for found in forms.values()} - {"", self.scale})
        if seen or (self.scale and len(read)):
            scale = f"in {self.scale}" if self.scale else "as plain numbers"
            note(f"read {name!r} {scale}" + (f", converting {', '.join(seen)}" if seen else ""))
        odd = [form for form, found in forms.items() if found.bound or found.is_trimmed]
        if len(rows := read.filter(pl.col("form").is_in(odd))):
            note(
                f"read {len(rows):,} cell(s) in {name!r} without their bounds or marks, "
                f"such as {rows['cell'][0]!r} as {rows['number'][0]:g}"
            )


def _parse_flags(text: pl.Series) -> pl.Series:
    return mapped(text, lambda cell: _FLAGS.get(cell.strip(PADDING).lower()), pl.Float64)


SECONDS = NumberParser(scale="s", base="s", takes_flags=False)
"""Reads a stopwatch too."""


def holds_numbers(text: pl.Series) -> bool:
    """Whether at least half of what a text column says is numbers, of one kind of unit."""
    sample = sample_of(text)
    if not (quantities := _quantities(sample)):
        return holds_durations(text)
    scale, _, count = units.common_scale([one[:2] for one in quantities])
    # A word that always follows the same number, as in 200 OK, is no unit.
    is_measure = units.is_known(scale) or len({one.digits for one in quantities if one.unit}) > 1
    return is_measure and 2 * count >= len(sample)


def holds_flags(text: pl.Series) -> bool:
    """Whether at least half of what a text column says is true or false."""
    return mostly(lambda cell: cell.lower() in _FLAGS, text)


def holds_durations(text: pl.Series) -> bool:
    """Whether a column is written as a stopwatch shows, and named as lengths of time."""
    return is_named_as_duration(text.name) and mostly(units.STOPWATCH.fullmatch, text)


def holds_labels(text: pl.Series) -> bool:
    """Whether the few values of a column are names after all, such as 4G, 5m or 36 months."""
    sample = sample_of(text)
    distinct = set(sample)
    if len(distinct) > min(_MAX_LABELS, len(sample) / 3):
        return False
    shapes = [re.fullmatch(r"\d+(?:[^\W\d_s]| (.+))", cell) for cell in distinct]
    return all(shape and not (shape[1] and units.is_known(shape[1])) for shape in shapes)


def usual_mark(columns: Iterable[pl.Series], implied: str | None) -> str | None:
    """The decimal mark of a file: that of its text columns if they agree, or of its format."""
    texts = (column for column in columns if column.dtype == pl.String and holds_numbers(column))
    marks = {_evident_mark(sample_of(text)) for text in texts} - {None}
    return implied if not marks else None if len(marks) > 1 else marks.pop()


def _evident_mark(sample: list[str]) -> str | None:
    """The decimal mark under which more of some cells are numbers, if either."""
    lead = sum(one.suits(".") - one.suits(",") for one in _quantities(sample))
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
    mark = hints.decimal_mark or _evident_mark(sample) or _hidden_mark(text, hints, usual)
    quantities = _quantities(sample)
    scale, base, _ = units.common_scale([one[:2] for one in quantities] or [("", "")])
    signs = [one.sign for one in quantities]
    sign = next((sign for sign in _SIGNS if 2 * signs.count(sign) > len(sample)), "")
    takes_flags = holds_flags(text) or not (quantities or column.dtype.is_numeric())
    return NumberParser(".", sign, scale, base, takes_flags).among([mark] if mark else [".", ","])


def _hidden_mark(text: pl.Series, hints: Hints, usual: str | None) -> str | None:
    """The mark of a column whose sample has none, or only such as that of 1,234."""
    if text.is_empty():
        return usual
    marked = text.filter(text.str.contains_any([".", ","]))
    in_doubt = marked.str.contains(_MARK_IN_DOUBT)
    if evident := _evident_mark(sample_of(marked.filter(~in_doubt))):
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
