"""Reading files as people save them and as tools export them.

`pipeline.read_table` goes from bytes to a `Table`:

1. `unpacking` gives the bytes inside a file, as UTF-8 if they are text.
2. `formats` picks a reader, which gives `Cells`. It is `declared` if the format says where its
   table is and what a series is, and else the table is `guessed`.
3. `roles` chooses a `Schema`: the time, keys and values, each with one of `parsing`'s parsers.

A stream chooses its schema from its first rows, and checks it against each later batch. Whatever
is guessed or passed over is told to `Hints.note`. What cannot be guessed is a `DataError` that
names the flag which settles it.
"""

from shiftpoint._reading.formats import read_cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.parsing.epochs import unix_times
from shiftpoint._reading.pipeline import read_table
from shiftpoint._reading.roles.schema import Request, Schema
from shiftpoint._reading.roles.table import Table, as_table

__all__ = [
    "Hints",
    "Request",
    "Schema",
    "Table",
    "as_table",
    "read_cells",
    "read_table",
    "unix_times",
]
