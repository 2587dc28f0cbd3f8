"""What the user says about a file."""

from collections.abc import Callable
from typing import NamedTuple

from shiftpoint._core.errors import OptionError

Note = Callable[[str], object]
_FLAGS = {"header_line": "--header-line or --no-header"}


class Hints(NamedTuple):
    """Each field settles what would otherwise be guessed, and has a flag of its name."""

    encoding: str | None = None
    separator: str | None = None
    header_line: int | None = None
    """Counts from 1; 0 says that there is no header."""
    sheet: str | None = None
    table: str | None = None
    """A path in a JSON document, a file in an archive, or a table's number in text."""
    decimal_mark: str | None = None
    date_order: str | None = None
    time_format: str | None = None
    sentinels: tuple[float, ...] | None = None
    """The numbers that stand for gaps."""
    sort: bool = False
    keeps_counts: bool = False
    """Whether times that are numbers stay so. It has no flag: `--every 60` implies it."""
    note: Note = str
    """Hears of each guess, and of all that is passed over."""

    @property
    def describes_table(self) -> bool:
        """Whether they say where a table is in text, which is then taken for delimited."""
        return (self.separator, self.header_line, self.table) != (None, None, None)

    def refuse(self, kind: str, *fields: str) -> None:
        """Raise if a hint is given that this kind of file has no use for."""
        for field in fields:
            if getattr(self, field) is not None:
                flag = _FLAGS.get(field, "--" + field.replace("_", "-"))
                raise OptionError(f"the file is {kind}, so {flag} does not apply")
