"""Spreadsheets, through the "excel" extra. A sheet is read as if it were saved as CSV."""

import csv
import io
import posixpath
import re
import zipfile
from collections.abc import Collection
from typing import Any
from xml.etree import ElementTree

from shiftpoint._core.errors import DataError, import_extra
from shiftpoint._core.options import listed
from shiftpoint._reading.cells import Cells, find_name, text_of
from shiftpoint._reading.guessed.body import is_value
from shiftpoint._reading.guessed.layout import SAMPLE_ROWS
from shiftpoint._reading.guessed.sections import read_section
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.unpacking.archives import FAULTS

_MAX_GRID_CELLS, _MAX_GRID_PER_CELL = 2_000_000, 100
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,7})"[^>]*><(?:\w+:)?(?:v|f|is)\b')


def read_workbook(content: bytes, hints: Hints, keys: Collection[str]) -> Cells:
    """Read the sheet that the hints name, or else the first that holds a table of values."""
    calamine = import_extra("python_calamine", "excel")
    sheets: dict[str, list[list[str]]] = {}
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = calamine.SheetVisibleEnum.Visible
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == shown]
        if hints.sheet is not None:
            names = [find_name(hints.sheet, book.sheet_names, "sheet")]
        for name in names:
            _require_compact(content, name)
            sheets[name] = _rows_of(book.get_sheet_by_name(name))
            if _rows_of_values(sheets[name]) >= 10:
                break
    except calamine.CalamineError as error:
        cure = "save it again, or as CSV"
        raise DataError(f"cannot open the file as a workbook ({error}); {cure}") from None
    # A sheet of notes has few values. If all have few, the one with the most is the table.
    name = max(sheets, key=lambda name: _rows_of_values(sheets[name]), default="")
    if others := [other for other in names if other != name]:
        hints.note(f"read sheet {name!r}, and not {listed(others, 5)} (to choose: --sheet)")
    csv.writer(text := io.StringIO()).writerows(sheets.get(name, ()))
    cells = read_section(text.getvalue().encode(), hints._replace(separator=","), keys)
    return cells._replace(lines=cells.lines.alias("row"), decimal_mark=None)


def _rows_of(sheet: Any) -> list[list[str]]:
    grid = sheet.to_python(skip_empty_area=False) if sheet.height else []
    return [[text_of(cell).replace("\n", " ") for cell in row if row != [""]] for row in grid]


def _rows_of_values(rows: list[list[str]]) -> int:
    return sum(any(map(is_value, row)) for row in rows[:SAMPLE_ROWS])


def _require_compact(workbook: bytes, sheet: str) -> None:
    """Refuse a sheet of xlsx whose grid, from A1 to its furthest cells, is huge and empty."""
    try:
        cells = _FILLED_CELL.findall(_xml_of(workbook, sheet))
    except (*FAULTS, LookupError, RuntimeError, ElementTree.ParseError):
        return  # It is of another format, or calamine will say what is wrong with it.
    last = max({letters for letters, _ in cells}, key=lambda name: (len(name), name), default=b"")
    width = sum((letter - ord("@")) * 26**at for at, letter in enumerate(reversed(last)))
    height = max((int(row) for _, row in cells), default=0)
    if width * height > max(_MAX_GRID_CELLS, _MAX_GRID_PER_CELL * len(cells)):
        raise DataError(
            f"sheet {sheet!r} has only {len(cells):,} cells, but reaches column {last.decode()} "
            f"and row {height}; clear the stray cells there, or save the table as CSV"
        )


def _xml_of(workbook: bytes, sheet: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        sheets, links = (
            [node.attrib for node in ElementTree.fromstring(archive.read(part)).iter()]
            for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        ids = {one.get("name"): one[key] for one in sheets for key in one if key.endswith("}id")}
        targets = {link.get("Id"): link.get("Target", "") for link in links}
        return archive.read(posixpath.join("/xl", targets[ids[sheet]]).lstrip("/"))
