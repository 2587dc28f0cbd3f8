"""Lines of name=value pairs, such as logfmt."""

import re
from collections.abc import Collection, Iterable

import polars as pl

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.hints import Note
from shiftpoint._reading.parsing.numbers import looks_like_number
from shiftpoint._reading.parsing.times import looks_like_time
from shiftpoint._reading.records import fields_of, frame_of

_PAIR = re.compile(r'(?:^|(?<=[ ,\t]))((?:\\.|[\w.@/%-])+)=("(?:\\.|[^"\\])*"|(?:\\.|[^\s,])*)')
_STAMP = re.compile(r"\s(-?\d{9,19})\s*$")
_WHOLE = re.compile(r"-?\d+[iu]")


def are_pairs(head: list[str]) -> bool:
    """Whether a file's first lines have all their numbers in pairs."""
    fitting = [line for line in head if "=" in line and _fits(line)]
    # Details above a table, such as rate=100, are pairs too, but each has another name.
    names = {name for line in fitting for name, _ in _PAIR.findall(line)[:1]}
    return len(fitting) > 0.8 * len(head) and 2 * len(names) <= len(fitting) + 1


def _fits(line: str) -> bool:
    words = _fields(line).get("label", "")
    is_table = re.search(r"[;|\t,]", words) or any(map(looks_like_number, words.split()))
    return bool(_PAIR.search(line)) and not is_table


def _fields(line: str) -> dict[str, str]:
    """The pairs; a `time` before or after them; and any other words, as a `label`."""
    fields = {}
    if stamp := _STAMP.search(line):
        fields["time"], line = stamp[1], line[: stamp.start()]
    pieces = _PAIR.split(line)
    words = " ".join(piece.strip(", \t\r\n") for piece in pieces[::3]).split()
    for count in (2, 1):
        start = " ".join(words[:count]).strip("[]")
        if "time" not in fields and (looks_like_time(start) or _STAMP.fullmatch(f" {start}")):
            fields["time"], words = start, words[count:]
    if words:
        fields["label"] = " ".join(words)
    for name, value in zip(pieces[1::3], pieces[2::3], strict=True):
        name = _plain(name)
        value = value[:-1] if _WHOLE.fullmatch(value) else _plain(value)
        fields[f"{name}_2" if name in fields else name] = value
    return fields


def _plain(text: str) -> str:
    text = text[1:-1] if text.startswith('"') else text
    return re.sub(r"\\(.)", r"\1", text) if "\\" in text else text


def read_pairs(
    lines: Iterable[tuple[int, str]],
    only: Collection[str] | None = None,
    report: Note | None = None,
) -> Cells:
    """Read numbered lines, as text. One with no pair is an error, or is told to `report`."""
    rows = {}
    for number, line in lines:
        if "=" in line:
            rows[number] = _fields(line)
        elif report is None:
            raise DataError(f"line {number} has no name=value pair; mend or remove it")
        else:
            report(f"line {number} has no name=value pair")
    frame = frame_of(fields_of(list(rows.values()), only))
    return Cells(frame, pl.Series("line", list(rows), pl.Int64), ".")
