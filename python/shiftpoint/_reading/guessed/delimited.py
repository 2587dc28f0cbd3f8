"""CSV and its kin: sniffing a dialect from a sample, and reading any lines in it."""

import contextlib
import csv
import functools
import io
import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.cells import PADDING, Cells, count_byte, numbered
from shiftpoint._reading.guessed.body import Body, is_value, usual_width
from shiftpoint._reading.guessed.clutter import footer_in
from shiftpoint._reading.guessed.headers import Row
from shiftpoint._reading.guessed.layout import SAMPLE_ROWS, Heading, find_layout, too_many_cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.names import means
from shiftpoint._reading.parsing.numbers import looks_like_quantity
from shiftpoint._reading.parsing.units import is_known

SPACES = " "
"""As a separator, any run of spaces."""
_ONE_COLUMN = "\x1f"
_TAIL_BYTES, _BODY_LINES = 1 << 15, 20
_SEPARATORS = ("\t", ";", "|", ",")
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
_WHOLE = re.compile(r"-?[0-9]{1,19}")
_PLAIN = re.compile(r"-?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?|NaN|nan")
_MAYBE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


def separator_of(text: str) -> str:
    """The separator that a user names."""
    separator = _NAMED.get(text, text)
    if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
        raise OptionError(
            f"the separator must be one ASCII character, or tab or space, not {text!r:.40}"
        )
    return separator


class Dialect(NamedTuple):
    """How a file of delimited text is laid out."""

    separator: str
    schema: dict[str, type[pl.DataType]]
    """Each column's name and likely type. All but plain numbers are text."""
    first_line: int
    """The line on which the data begins, from 1."""
    has_header: bool
    is_padded: bool
    """Whether spaces line up the cells, or come before quotes, which polars cannot read."""
    headings: Sequence[Heading] = ()
    """The rows above the data, which may come again among it."""

    def read(self, content: bytes, skip_lines: int = 0) -> Cells:
        """Read whole lines of UTF-8. If a typed column holds anything else, all come as text."""
        if cells := self.read_quickly(content, skip_lines):
            return cells
        text = io.StringIO(content.decode(errors="replace"), newline=None)
        rows = dict(self.rows(itertools.islice(text, skip_lines, None), 1 + skip_lines))
        frame = pl.DataFrame([*rows.values()], dict.fromkeys(self.schema, pl.String), orient="row")
        return self._cells(frame, pl.Series("line", list(rows), pl.Int64))

    def read_quickly(self, content: bytes, skip_lines: int = 0) -> Cells | None:
        """By polars, or None where Python must go line by line: it takes more, and names faults."""
        quote = '"' if b'"' in content else None
        if self.is_padded or (quote and count_byte(content, b'"') % 2):
            return None  # polars panics at some quotes that are never closed.
        if content.startswith((b"x^", b"x\x01")):  # polars would take these bytes for zlib's mark.
            cells = self.read_quickly(b"\n" + content, skip_lines + 1)
            return cells and cells._replace(lines=cells.lines - 1)
        # Fewer rows than lines may come of a stray quote, which must not swallow any.
        least = count_byte(content, b"\n") + (content[-1:] != b"\n") - skip_lines if quote else 0
        read = functools.partial(pl.read_csv, content, has_header=False, skip_lines=skip_lines)
        texts = dict.fromkeys(self.schema, pl.String)
        for schema in (texts,) if quote and len(texts) == 1 else (self.schema, texts):
            with contextlib.suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException):
                frame = read(separator=self.separator, quote_char=quote, schema=schema)
                lines = numbered("line", len(frame), 1 + skip_lines)
                return self._cells(frame, lines) if len(frame) >= least else None
        return None

    def _cells(self, frame: pl.DataFrame, lines: pl.Series) -> Cells:
        has_points = self.separator == "," or pl.Float64 in self.schema.values()
        return Cells(frame, lines, "." if has_points else None, self.has_header)

    def rows(self, text: Iterator[str], start: int) -> Iterator[tuple[int, list[str | None]]]:
        """Each line's number and cells, or an error that names the first that is no row."""
        width = len(self.schema)
        for row in _rows(text, self.separator, start, strict=True):
            is_comment = len(row.cells) != width and row.cell(0)[:2] in ("#", "# ")
            cells = ["#"] if is_comment else row.cells
            if any(cells[width:]) and not (cells in self.headings or self._has_remark(cells)):
                raise too_many_cells(row, width)
            # As for polars, an empty cell is null. One that is alone on its line was in quotes.
            said = [cell if cell or width == 1 else None for cell in cells[:width]]
            yield row.line, said + [None] * (width - len(said))

    def _has_remark(self, cells: list[str]) -> bool:
        """Whether a row of a printed table is whole, and then has a word such as Provisional."""
        last, *rest = cells[len(self.schema) - 1 :]
        is_word = all(cell.isalpha() and len(cell) > 3 and not is_known(cell) for cell in rest)
        is_printed = self.separator == SPACES and len(self.schema) > 1
        return is_printed and is_word and looks_like_quantity(last)


def without_footer(content: bytes, dialect: Dialect, hints: Hints) -> bytes:
    """A whole file, less any totals or prose below its table."""

    def rows(lines: list[bytes]) -> list[Row]:
        text = (line.decode(errors="replace").rstrip("\r\n") + "\n" for line in lines)
        return list(_rows(text, dialect.separator, 0, strict=False))

    lines = io.BytesIO(content)
    start = sum(map(len, itertools.islice(lines, dialect.first_line - 1)))
    tail = content[max(start, len(content) - _TAIL_BYTES) :].split(b"\n")
    if footer := footer_in(rows(tail), Body(rows(list(itertools.islice(lines, _BODY_LINES))))):
        hints.note(f"passed over {len(footer)} line(s) below the table, from {footer[0]}")
        return content[: -len(b"\n".join(tail[footer[0].line :]))]
    return content


def _rows(lines: Iterator[str], separator: str, start: int = 1, *, strict: bool) -> Iterator[Row]:
    if separator == SPACES:
        lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
    padding = re.compile(rf'(?<=[^"]") +(?=[{re.escape(separator)}\n])')
    lines = (padding.sub("", line) if '" ' in line else line for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = start
    try:
        for cells in reader:
            yield Row(line, [cell.strip(PADDING) for cell in cells])
            line = start + reader.line_num
    except csv.Error as error:
        if strict:
            raise DataError(
                f"line {line} has a quote that is not closed where its cell ends ({error}); "
                'write a quote inside a cell as ""'
            ) from None


def sniff_dialect(sample: bytes, hints: Hints, keys: Collection[str] = ()) -> Dialect:
    """From a file's first lines in UTF-8. `keys` stay text, since 007 and 7 are not the same."""
    separator, rows = first_rows(sample, hints)
    names, first_line, has_header, headings = find_layout(rows, hints)
    body = [row for row in rows if row.line >= first_line]
    schema: dict[str, type[pl.DataType]] = dict.fromkeys(names, pl.String)
    for at, name in enumerate(names):
        if hints.decimal_mark != "," and not any(means(key, name) for key in keys):
            schema[name] = _likely_type([cell for row in body if (cell := row.cell(at))], separator)
    is_padded = separator == SPACES or f'{separator} "' in "".join(_head(sample, hints))
    return Dialect(separator, schema, first_line, has_header, is_padded, headings)


def _head(sample: bytes, hints: Hints) -> list[str]:
    count = min(SAMPLE_ROWS + (hints.header_line or 0), len(sample))
    start = b"".join(itertools.islice(io.BytesIO(sample), count)).decode(errors="replace")
    return list(io.StringIO(start, newline=None))


def first_rows(sample: bytes, hints: Hints) -> tuple[str, list[Row]]:
    """A file's separator, and its first rows."""
    lines = _head(sample, hints)
    separator = hints.separator
    if lines and (declared := re.fullmatch(r'"?sep=([\t!#-/:-@|^~])"?\s*', lines[0], re.I)):
        separator, lines[0] = separator or declared[1], "\n"
    separator = separator or _sniff_separator(lines[max((hints.header_line or 0) - 1, 0) :], hints)
    return separator, list(_rows(iter(lines), separator, strict=False))


def _likely_type(cells: list[str], separator: str) -> type[pl.DataType]:
    if not cells or not all(map(_PLAIN.fullmatch, cells)):
        return pl.String
    if all(map(_WHOLE.fullmatch, cells)):
        # Decimals may well follow. But a float would round a long count, and misread 1.234,
        # where that is a thousand and more.
        is_safe = separator == "," and max(map(len, cells)) < 15
        return pl.Float64 if is_safe else pl.Int64
    has_sure_point = any("." in cell and not _MAYBE_THOUSANDS.fullmatch(cell) for cell in cells)
    return pl.Float64 if separator == "," or has_sure_point else pl.String


def _sniff_separator(lines: list[str], hints: Hints) -> str:
    """The separator that leaves the most text in cells that are numbers or times."""
    merits: dict[str, tuple[int, int]] = {}
    given = lines
    lines = [line for line in lines if not line.startswith("#")] or lines
    for separator in (*_SEPARATORS, SPACES):
        if (separator == SPACES and merits) or not any(separator in line for line in lines):
            continue
        rows = [row for row in _rows(iter(lines), separator, strict=False) if any(row.cells)]
        later = rows[len(rows) // 2 :]
        if (width := usual_width(later)) > 1:
            values = sum(len(cell) for row in later[-20:] for cell in row.cells if is_value(cell))
            merits[separator] = (values, sum(len(row.cells) == width for row in rows))
    best = max(merits, key=merits.__getitem__, default=",")
    return _ONE_COLUMN if best in (",", SPACES) and _is_one_column(given, best, hints) else best


def _is_one_column(lines: list[str], separator: str, hints: Hints) -> bool:
    """Whether a seeming separator is part of the values, as in 12,5 under the one name."""
    filled = [text for line in lines if (text := line.strip(PADDING))]
    later = filled[len(filled) // 2 :]
    has_one_name = separator == SPACES and filled and " " not in filled[0]
    if has_one_name and all(map(looks_like_quantity, later)):
        return True
    if sum(map(is_value, later)) <= 0.8 * len(later):
        return False
    is_whole = re.fullmatch("[0-9 ]*", "".join(later))
    if hints.decimal_mark == separator or (separator == SPACES and not is_whole):
        return True
    if start := next(at for at, text in enumerate(filled) if is_value(text)):
        above = filled[start - 1]
        return separator not in above or (above[0] == above[-1] == '"' and above.count('"') == 2)
    # The last line may be cut short, and so proves nothing.
    is_everywhere = all(separator in text for text in filled[:-1] or filled)
    if not is_everywhere or any(re.search(f"{separator}0[0-9]", text) for text in filled):
        return True
    if separator == "," and hints.decimal_mark is None and "." not in "".join(later):
        hints.note(f"took {later[0]!r:.40} for two columns (if one number: --decimal-mark comma)")
    return False
