"""Spreadsheets, through the "excel" extra."""

import io
from typing import Any

import polars as pl

from shiftpoint._core.errors import DataError, import_extra
from shiftpoint._core.options import listed
from shiftpoint._reading.cells import PADDING, Cells, column_of, find_name, numbered, text_of
from shiftpoint._reading.guessed import footnotes
from shiftpoint._reading.guessed.clutter import without_clutter
from shiftpoint._reading.guessed.headers import Row
from shiftpoint._reading.guessed.layout import SAMPLE_ROWS, find_layout, is_value
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.unpacking.sheets import require_compact


def read_workbook(content: bytes, hints: Hints) -> Cells:
    """Read the sheet that the hints name, or else the first that holds a table of values."""
    calamine = import_extra("python_calamine", "excel")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = calamine.SheetVisibleEnum.Visible
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == shown]
        if hints.sheet is not None:
            names = [find_name(hints.sheet, book.sheet_names, "sheet")]
        name, grid = _first_table(book, names, content)
    except calamine.CalamineError as error:
        raise DataError(
            f"cannot open the file as a workbook ({error}); save it again, or as CSV"
        ) from None
    if others := [other for other in names if other != name]:
        hints.note(f"read sheet {name!r}, and not {listed(others, 5)} (to choose: --sheet)")

    sample = _as_rows(grid[: SAMPLE_ROWS + (hints.header_line or 0)])
    columns, first_line, has_header, headings = find_layout(sample, hints, "row")
    body = grid[first_line - 1 :]
    tail = _as_rows(body[-footnotes.MAX_ROWS :])
    if line := footnotes.first_footnote(
        _as_rows(body[: footnotes.SAMPLE_ROWS]), tail, hints, "row"
    ):
        body = body[: line - 1 - len(tail)]
    frame = pl.DataFrame(
        {
            name: column_of([None if row[at] == "" else row[at] for row in body])
            for at, name in enumerate(columns)
        }
    )
    cells = Cells(frame, numbered("row", len(body), first_line), None, has_header)
    return without_clutter(cells, hints, headings)


def _first_table(book: Any, names: list[str], content: bytes) -> tuple[str, list[list[Any]]]:
    """A sheet of notes has few values. If all have few, the one with the most is the table."""
    best: tuple[int, str, list[list[Any]]] = (-1, "", [])
    for name in names:
        require_compact(content, name)
        sheet = book.get_sheet_by_name(name)
        grid = sheet.to_python(skip_empty_area=False) if sheet.height else []
        count = sum(any(map(is_value, row.cells)) for row in _as_rows(grid[:SAMPLE_ROWS]))
        if count > best[0]:
            best = (count, name, grid)
        if count >= 10:
            break
    return best[1:]


def _as_rows(grid: list[list[Any]]) -> list[Row]:
    return [
        Row(line, [text_of(cell).strip(PADDING) for cell in row])
        for line, row in enumerate(grid, 1)
    ]
