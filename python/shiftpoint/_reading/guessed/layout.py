"""Where the table begins, below titles and around units."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import GAPS, tidy_names
from shiftpoint._reading.guessed.body import Body, is_datum, is_value
from shiftpoint._reading.guessed.headers import MIN_TIMES_ACROSS, Row, times_among, uncommented
from shiftpoint._reading.hints import Hints

SAMPLE_ROWS = 300
_MAX_HEADER_ROWS = 6
_MAX_DETAILS = 50
Heading = Sequence[str | None]
"""A row from above the data, which may come again. None stands for a cell that changes."""


class Layout(NamedTuple):
    """The names of the columns, and the line on which the data begins."""

    names: list[str]
    first_line: int
    has_header: bool
    headings: Sequence[Heading] = ()


def find_layout(given: Sequence[Row], hints: Hints) -> Layout:
    """Find the header and the start of the data in a file's first rows, blank ones included."""
    if not any(row.said for row in given):
        raise DataError("the file is empty")
    given = [row for row in given if row.line >= (hints.header_line or 0)]
    if hints.header_line and not (given and given[0].line == hints.header_line and given[0].said):
        raise DataError(f"line {hints.header_line} has no names; give another --header-line")
    body = Body(given)
    rows = _without_remarks(list(map(body.unstamped, given)), body, hints.header_line)
    at = 0 if hints.header_line else _find_header(rows, body) if hints.header_line is None else None
    if at is None:
        least = body.width if hints.header_line is None else 0
        first = next((row for row in rows if row.said and len(row.cells) >= least), given[0])
        if hints.header_line is None:
            hints.note("found no header, and numbered the columns (if wrong: --header-line)")
        _note_titles(given, first, hints)
        return Layout(tidy_names([""] * body.width), first.line, False)

    header = _with_groups(rows[at - 1], rows[at], body) if at else rows[at]
    _note_titles(given, header, hints)
    if hints.header_line is None and any(map(is_value, header.cells)):
        hints.note(f"took line {header.line} for the header (if it is data: --no-header)")
    below = [row for row, raw in zip(rows, given, strict=True) if row.said or not raw.said]
    below = [row for row in below if row.line > rows[at].line]
    for row in itertools.takewhile(lambda row: _is_subheader(row, body), below[:_MAX_HEADER_ROWS]):
        below.pop(0)
        if _is_index_name(row, body):
            header = header._replace(cells=[row.cells[0], *header.cells[1:]])
        elif not row.is_rule:
            hints.note(f"passed over line {row.line}, which holds no data: {row}")
    first_line = below[0].line if below else rows[-1].line + 1 + "".join(rows[-1].cells).count("\n")
    top = (row for row in given if row.line < first_line and row.said)
    headings = [body.heading(row) for row in top if body.is_remark(row) or not body.fits(row)]
    return Layout(_names(header, below, body), first_line, True, headings[-_MAX_HEADER_ROWS:])


def _without_remarks(rows: list[Row], body: Body, header_line: int | None) -> list[Row]:
    """Blank the comments above the data, but for those that may be its header."""
    top = list(itertools.takewhile(lambda row: body.is_remark(row) or not body.fits(row), rows))
    # Above names in plain text, every comment is a title.
    plain = (row for row in top if not body.is_remark(row))
    is_named = any(body.names_all(row) and not body.is_units(row) for row in plain)

    def cleared(row: Row) -> Row:
        bare = uncommented(row, body.width)
        if row.line == header_line:
            return bare or row
        is_names = bare and header_line is None and not is_named and body.is_words(bare)
        return bare if bare and is_names else Row(row.line, [])

    above = [cleared(row) if body.values and body.is_remark(row) else row for row in top]
    return above + rows[len(top) :]


def _find_header(rows: Sequence[Row], body: Body) -> int | None:
    filled = [at for at, row in enumerate(rows) if row.said and not row.is_rule]
    wide = [at for at in filled if len(rows[at].cells) >= body.width]
    if not body.values:
        return next(iter(wide), None)
    long = [at for at in filled if len(rows[at].said) >= MIN_TIMES_ACROSS][:2]
    if [bool(times_among(rows[at].cells)) for at in long] == [True, False]:
        return long[0]  # It has times where the next row has numbers.
    start = next((at for at in filled if body.fits(rows[at])), len(rows))
    full = [at for at in filled[: len(filled) // 2 + 1] if body.names_all(rows[at])]
    above = [at for at in full if at < start]
    for at in full[len(above) :][:1]:
        # Details such as "Rows,120" can pass for data, until the header comes after them.
        stands_out = not rows[at - 1].said or (not above and len(body.values) > 1)
        is_new = all(rows[at].cells != rows[earlier].cells for earlier in above)
        if stands_out and is_new and rows[at].is_distinct and at < _MAX_DETAILS:
            above.append(at)
    if words := above or [at for at in filled if at < start and body.is_words(rows[at])]:
        last = words[-1]
        while last - 1 in words and _is_no_header(rows[last], rows[last - 1], body):
            last -= 1
        if above or last < words[-1] or len(rows[last].said) > 1 or body.width <= 2:
            return last
    return wide[0] if wide and _names_with_numbers(rows[wide[0]], body) else None


def _names_with_numbers(row: Row, body: Body) -> bool:
    """Names may be numbers: years beside a word, or pandas' 0, 1, 2."""
    is_counted = row.said == [str(at) for at in range(len(row.said))]
    cells = map(row.cell, body.values)
    has_word = any(not is_datum(cell) and cell.lower() not in GAPS for cell in cells)
    return (is_counted and not row.cells[0]) or (len(row.said) > 1 and (is_counted or has_word))


def _with_groups(upper: Row, lower: Row, body: Body) -> Row:
    """Names that repeat, with those of their groups above. A merged cell has its text first."""
    if lower.is_distinct or len(upper.said) < 2 or upper.is_rule or not body.is_words(upper):
        return lower
    group, joined = "", Row(upper.line, [])
    for at, name in enumerate(lower.cells):
        group = upper.cell(at) or group
        joined.cells.append(f"{group} {name}".strip())
    return joined if len(upper.cells) <= len(lower.cells) and joined.is_distinct else lower


def _is_index_name(row: Row, body: Body) -> bool:
    """Pandas puts the name of its index on a row of its own, below names of several levels."""
    is_alone = row.said == row.cells[:1] and len(row.cells) >= body.width > 1
    return is_alone and 0 in body.values and body.is_words(row) and not body.is_units(row)


def _is_subheader(row: Row, body: Body) -> bool:
    """Whether a row below the names is still of the header. One word repeated may be an error."""
    if row.is_rule or body.is_units(row) or _is_index_name(row, body) or body.is_detail(row):
        return True
    is_gaps = any(cell.lower() in GAPS or cell.startswith("#") for cell in row.said)
    return len(body.values) > 1 and body.is_words(row) and len(set(row.cells)) > 1 and not is_gaps


def _is_no_header(row: Row, above: Row, body: Body) -> bool:
    """Whether the lower of two rows of words holds units, or data gone wrong."""
    only_repeats = above.is_distinct and not row.is_distinct and len(above.said) >= len(row.said)
    if body.is_units(row) or only_repeats:
        return True
    # One word above another is more likely a name than a title. If not, the error will tell.
    if body.width == 1 and re.fullmatch(r"\w+", above.cells[0]):
        return True
    first, *others = body.values
    return not others and bool(re.search(r"^#\w|(?<![\w(-])\d", row.cell(first)))


def _names(header: Row, below: Sequence[Row], body: Body) -> list[str]:
    names = list(header.cells)
    unnamed = [row for row in below if any(row.cells[len(names) :]) and not row.is_comment]
    if unnamed and len(names) < body.width:
        row_names = [row.cell(0) for row in below[:3]]
        split = [at for at in body.clocks if at - 1 in body.dates]
        if len(names) + 1 != body.width or not (split or row_names == ["1", "2", "3"]):
            raise too_many_cells(unnamed[0], len(names))
        # A space may cut one time in two. R gives its column of row numbers no name.
        names.insert(*((split[0], "time of day") if split else (0, "")))
    return tidy_names(names + [""] * (body.width - len(names)))


def too_many_cells(row: Row, width: int) -> DataError:
    """The error for a row that is wider than the table."""
    return DataError(
        f"line {row.line} has {len(row.cells)} cells, but the table has {width} column(s); put "
        "quotes around values that hold the separator, or give --separator or --header-line"
    )


def _note_titles(rows: Sequence[Row], first: Row, hints: Hints) -> None:
    if titles := [row for row in rows if row.said and row.line < first.line]:
        count = f"{len(titles)} line(s) above the table"
        hints.note(f"passed over {count}, from {titles[0]} (if wrong: --header-line)")
