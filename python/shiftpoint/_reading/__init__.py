"""Reading files as people save them.

Bytes become `Cells` (`formats`, by way of `encodings`, `delimited`, `records` or `workbooks`),
and cells become a `Table` (`table`, by way of `numbers`, `times`, `timeline` and `values`).
What is sniffed or chosen from a sample is a small value, which also reads the chunks that follow.

Whatever is guessed or passed over is told to `Hints.note`. What cannot be guessed is a
`DataError` that names the flag which settles it.
"""

from shiftpoint._reading.formats import read_cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.table import Table, as_table

__all__ = ["Hints", "Table", "as_table", "read_cells"]
