"""Reading files as people save them and as tools export them.

`pipeline.read_table` takes four steps, each a package:

1. `unpacking`: from a file's bytes to those inside it.
2. `finding` the table, as `Cells`.
3. `parsing` its columns as numbers and times.
4. Choosing their `roles`, which gives a `Table`.

All of them share `cells`, `names` and the user's `hints`. What is sniffed or chosen from a sample
is a small value, which also reads the chunks that follow. Whatever is guessed or passed over is
told to `Hints.note`. What cannot be guessed is a `DataError` that names the flag which settles it.
"""

from shiftpoint._reading.finding.formats import read_cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.pipeline import read_table
from shiftpoint._reading.roles.table import Table, as_table

__all__ = ["Hints", "Table", "as_table", "read_cells", "read_table"]
