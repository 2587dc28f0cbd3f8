"""Reading files as people save them and as tools export them.

`pipeline.read_table` takes four steps, each of which knows only those before it:

1. Unpack: `archives`, then `encodings`.
2. Find the table, as `Cells`: `formats` picks the reader.
3. Type the columns: `numbers` and `times`.
4. Choose roles, giving a `Table`: `table`.

What is sniffed or chosen from a sample is a small value, which also reads the chunks that follow.
Whatever is guessed or passed over is told to `Hints.note`. What cannot be guessed is a
`DataError` that names the flag which settles it.
"""

from shiftpoint._reading.formats import read_cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.pipeline import read_table
from shiftpoint._reading.table import Table, as_table

__all__ = ["Hints", "Table", "as_table", "read_cells", "read_table"]
