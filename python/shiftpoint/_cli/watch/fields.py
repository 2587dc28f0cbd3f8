"""Telling the user of columns that first appear after those to watch were chosen."""

import contextlib
import json
import re
from collections.abc import Callable, Iterable

from shiftpoint._cli.watch.sources import Chunk
from shiftpoint._reading.cells import tidy_name
from shiftpoint._reading.records import leaves

_MAX_NAMES = 200
"""Beyond this many, names are data, as when each line has a new one."""
_MAX_MENTIONS = 10
_MAX_LINES_PARSED = 100


class Unwatched:
    """Mentions each new name once."""

    def __init__(self, known: list[str], note: Callable[[str], object]) -> None:
        self._known, self._note = known, note

    def mention(self, names: Iterable[str], watched: list[str], where: str) -> None:
        """Those of the names that are new."""
        known = {*self._known, *watched}
        if not (new := [name for name in names if name not in known]):
            return
        self._known += new[: max(_MAX_NAMES - len(self._known), 0)]
        more = f" and {len(new) - 1} more" if len(new) > 1 else ""
        self._note(
            f"{where} adds {new[0]!r:.60}{more}, which is not watched: "
            "the columns were chosen from the first lines"
        )

    def look_in(self, chunk: Chunk, watched: list[str]) -> None:
        """Search lines of JSON. Only those that seem to hold a new name are parsed."""
        content, start, mentions = chunk.content, 0, 0
        for _ in range(_MAX_LINES_PARSED):
            if (count := len(self._known)) >= _MAX_NAMES or mentions == _MAX_MENTIONS:
                return
            if not (found := _other_key([*self._known, *watched]).search(content, start)):
                return
            begin, start = (
                content.rfind(b"\n", 0, found.end()) + 1,
                content.find(b"\n", found.end()),
            )
            with contextlib.suppress(ValueError, RecursionError):
                names = [tidy_name(name) for name, _ in leaves(json.loads(content[begin:start]))]
                if not {*names} <= {*self._known, *watched}:
                    line = chunk.first_line + content.count(b"\n", 0, begin)
                    self.mention(names, watched, f"line {line}")
            mentions += len(self._known) > count


def _other_key(names: list[str]) -> re.Pattern[bytes]:
    """Finds the colon after any key that is no part of these names."""
    parts = dict.fromkeys(part for name in names for part in (name, *name.split(".")))
    keys = {json.dumps(part, ensure_ascii=plain) for part in parts for plain in (True, False)}
    others = "".join(f"(?<!{re.escape(key)}:)" for key in sorted(keys))
    return re.compile(rf':(?<=["\s]:){others}'.encode(errors="replace"))
