"""A limit on the size of a sheet, which is unpacked as one grid from A1 to its furthest cells."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from shiftpoint._core.errors import DataError
from shiftpoint._reading.unpacking.archives import FAULTS

_MAX_EMPTY_CELLS = 2_000_000
_MAX_GRID_PER_CELL = 100
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d{1,7})"[^>]*><(?:\w+:)?(?:v|f|is)\b')


def require_compact(workbook: bytes, sheet: str) -> None:
    """Refuse a sheet of an xlsx file whose grid would be huge, and nearly all empty."""
    try:
        cells = _FILLED_CELL.findall(_xml_of(workbook, sheet))
    except (*FAULTS, LookupError, RuntimeError, ElementTree.ParseError):
        return  # It is of another format, or calamine will say what is wrong with it.
    last = max({letters for letters, _ in cells}, key=lambda name: (len(name), name), default=b"")
    width = sum((letter - ord("@")) * 26**at for at, letter in enumerate(reversed(last)))
    height = max((int(row) for _, row in cells), default=0)
    if width * height > max(_MAX_EMPTY_CELLS, _MAX_GRID_PER_CELL * len(cells)):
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
