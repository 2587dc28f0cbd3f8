"""A file's rows, before any column is given a meaning."""

import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import suggestion
from shiftpoint._reading.names import folded, is_named_as_key, means

MISSING = frozenset(
    {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", ".", "?", "\\n"}
    | {"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "nil"}
)
"""How people and programs write that there is no value, in lower case."""
GAPS = MISSING.union(
    (mark * count for mark in "*-." for count in range(1, 13)),
    {":", "m", "nd", "n.d.", "n/d", "(na)", "#na", "-nan", "undefined", "(null)", "[null]"},
    {"unavailable", "unknown", "missing", "no data", "nodata", "not available", "no value"},
)
"""The same, and what stands for a gap among numbers but might also be a name or a unit."""
_GAP_CODE = (
    r"^(?:[(\[<]?(?:[a-z]{1,2}|n[./][a-z]\.?|not [a-z]+|no [a-z]+|suppressed|withheld)[)\]>]?"
    r"|[*/_#…]+|: [a-z]+|-?nan\(ind\)|-?1\.#(?:ind|qnan)0*)$"
)
"""The codes that tables use for a figure not given, such as x, MM, (D) or [N/A]. Any of them may
be a name too, so they count only in a column that is known to hold numbers or times."""
MAX_COLUMNS = 10_000
PADDING = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\0\u200b\u2060\ufeff"
"""Unicode's spaces, and the characters of no width that stray into text."""
_SAMPLE_ROWS = 200


class Cells(NamedTuple):
    """Named columns, each of them text unless the file leaves no doubt of its type."""

    frame: pl.DataFrame
    lines: pl.Series
    """Where each row is in the file, from 1. Its name is the word for that: line, row, record."""
    decimal_mark: str | None = None
    """The mark that the file's format or its typed columns imply."""
    has_header: bool = True
    keys: tuple[str, ...] = ()
    """The columns that tell several series apart, where the file's form shows them."""
    indexes: tuple[str, ...] = ()
    """The columns that hold a frame's saved index."""
    labels: tuple[str, ...] = ()
    """The columns by which the format itself names a series. With any, `keys` is no guess."""
    time: str | None = None
    """The column of times, if the format declares it."""
    is_partial: bool = False
    """Whether these are only the first rows of a stream."""

    def place(self, row: int, column: str) -> str:
        """Where a cell is, for a message."""
        return f"{self.lines.name} {self.lines[row]}, column {column!r}"

    def take(self, rows: pl.Series | slice) -> "Cells":
        """Some of the rows, by their numbers."""
        return self._replace(frame=self.frame[rows], lines=self.lines[rows])

    def without(self, rows: pl.Series) -> "Cells":
        """All rows but these."""
        kept = pl.repeat(True, len(self.lines), eager=True)
        return self.take(kept.scatter(rows, False).arg_true())

    def with_columns(self, *columns: pl.Series) -> "Cells":
        """The same rows, with these columns in the place of their namesakes, or else first."""
        if not columns:
            return self
        given = {column.name: column for column in columns}
        old = self.frame.to_dict()
        replaced = {name: given[name] for name in given if name not in old} | old | given
        return self._replace(frame=pl.DataFrame(replaced))


def count_byte(content: bytes, byte: bytes) -> int:
    """As `content.count(byte)`, several times as fast: in blocks that stay in the cache."""
    values, size = np.frombuffer(content, np.uint8), 1 << 18
    blocks = (values[start : start + size] for start in range(0, len(values), size))
    return sum(int(np.count_nonzero(block == ord(byte))) for block in blocks)


def numbered(word: str, count: int, first: int = 1) -> pl.Series:
    """`Cells.lines` for rows that follow each other."""
    return pl.int_range(first, first + count, eager=True).alias(word)


def present(text: pl.Series) -> pl.Series:
    """The text without its padding, and null where it says that there is no value."""
    bare = text.str.strip_chars(PADDING)
    lower = bare.str.to_lowercase()
    is_gap = lower.is_in(list(GAPS)) | lower.str.contains(_GAP_CODE)
    return bare.set(is_gap.fill_null(False), None)


def as_text(column: pl.Series) -> pl.Series:
    """A column of any type as text. Null for what has none, such as a JSON array."""
    if column.dtype.is_nested():
        return pl.Series(column.name, dtype=pl.String).clear(len(column))
    return column.cast(str).str.strip_suffix(".0") if column.dtype.is_float() else column.cast(str)


def spread(column: pl.Series, count: int = _SAMPLE_ROWS) -> pl.Series:
    """At most so many values, from all along a column."""
    return column.gather(np.arange(0, len(column), len(column) // count + 1))


def sample_of(text: pl.Series) -> list[str]:
    """Some values that are present, from all along a column and without their padding."""
    cells = (cell.strip(PADDING) for cell in spread(text).to_list() if cell)
    sample = [cell for cell in cells if cell.lower() not in GAPS]
    if len(text) >= _SAMPLE_ROWS > 10 * len(sample):
        return spread(present(text).drop_nulls()).to_list() or sample
    return sample


def mostly(test: Callable[[str], object], text: pl.Series) -> bool:
    """Whether at least half of what a text column says passes a test."""
    sample = sample_of(text)
    return 0 < len(sample) <= 2 * sum(bool(test(cell)) for cell in sample)


def mapped(column: pl.Series, read: Callable[[Any], Any], kind: type[pl.DataType]) -> pl.Series:
    """What a function of Python makes of each cell. It sees each distinct one once, and no null."""
    cells = column.drop_nulls().unique()
    return column.replace_strict(cells, pl.Series(list(map(read, cells)), dtype=kind), default=None)


def with_rest(
    parsed: pl.Series, text: pl.Series, parse: Callable[[pl.Series], pl.Series]
) -> pl.Series:
    """What a quick parser gave, with its failures tried again by a slower one."""
    if parsed.null_count() == text.null_count():
        return parsed
    rows = (parsed.is_null() & text.is_not_null()).arg_true()
    return parsed.scatter(rows, parse(text.gather(rows)))


def column_of(values: Sequence[Any]) -> pl.Series:
    """A column of Python's values: typed if all are numbers or all are flags, and else text."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {bool}:
        return pl.Series(values, dtype=pl.Boolean)
    if kinds and kinds <= {int, float} and all(abs(value or 0) < 2**63 for value in values):
        return pl.Series(values, dtype=pl.Int64 if kinds == {int} else pl.Float64)
    texts = [None if value is None else text_of(value) for value in values]
    return pl.Series(texts, dtype=pl.String)


def text_of(value: Any) -> str:
    """A value as text that is parsed back to the same."""
    text = str(value)
    if not isinstance(value, float):
        return text if text.isascii() else text.encode(errors="replace").decode()
    # With three decimals, its point might pass for one between thousands.
    return text + "0" if re.search(r"\.\d{3}$", text) else text.removesuffix(".0")


def tidy_name(name: str) -> str:
    """A name without padding, or anything that cannot be printed."""
    return " ".join(name.encode(errors="replace").decode().replace("\0", "").strip(PADDING).split())


def tidy_names(names: Iterable[str]) -> list[str]:
    """Names without padding, none empty and no two the same."""
    tidy: dict[str, None] = {}
    copies: Counter[str] = Counter()
    for at, given in enumerate(names, 1):
        name = stem = tidy_name(given) or f"column_{at}"
        # polars would take a name between ^ and $ for a pattern, and * for all columns.
        while name in tidy or name == "*" or (name.startswith("^") and name.endswith("$")):
            copies[stem] += 1
            name = f"{stem}_{copies[stem] + 1}"
        tidy[name] = None
    return list(tidy)


def unused_name(name: str, names: Container[str]) -> str:
    """A name for a new column."""
    return unused_name(f"{name}_", names) if name in names else name


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """A frame with tidy names, and a column for each field of a struct."""

    def leaves(column: pl.Series, name: str) -> Iterator[tuple[str, pl.Series]]:
        if column.dtype != pl.Struct:
            yield name, column
            return
        for field in column.struct.unnest():
            yield from leaves(field, f"{name}.{field.name}")

    found = [leaf for column in frame for leaf in leaves(column, column.name)]
    names = tidy_names(name for name, _ in found)
    return pl.DataFrame({name: column for name, (_, column) in zip(names, found, strict=True)})


def find_name(name: str, names: Sequence[str], kind: str = "column") -> str:
    """The one of `names` that a user means."""
    if name in names:
        return name
    alike = [known for known in names if folded(known) == folded(name)]
    alike = alike or [known for known in names if means(name, known)]
    if len(alike) != 1:
        raise OptionError(f"there is no {kind} {name!r}; {suggestion(name, names)}")
    return alike[0]


def distinguishing(labels: pl.DataFrame, given: Sequence[str] = ()) -> list[str]:
    """Few columns that tell all rows apart, with those `given`; or none, if not even all do."""
    chosen, count = list(given), labels.select(given).n_unique() if given else 1
    while count < len(labels):
        others = (name for name in labels.columns if name not in chosen)
        counts = {name: labels.n_unique([*chosen, name]) for name in others}
        best = max(counts, key=lambda name: (counts[name], is_named_as_key(name)), default=None)
        if best is None or counts[best] == count:
            return []
        chosen, count = [*chosen, best], counts[best]
    return chosen[len(given) :]


def require_width(columns: int) -> None:
    """Refuse a table of more columns than can be read in good time."""
    if columns > MAX_COLUMNS:
        raise DataError(
            f"the table has {columns:,} columns, and the limit is {MAX_COLUMNS:,}; "
            "if time runs across it, turn it, so that each time has a row"
        )


def damaged(kind: str, error: BaseException) -> DataError:
    """The error for a file that breaks the rules of its format."""
    cause = str(error).partition("\n")[0]
    return DataError(f"the {kind} file is damaged or cut short ({cause:.200}); export it again")
