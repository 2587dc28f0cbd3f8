"""Lines of name=value pairs, such as logfmt and InfluxDB's line protocol."""

import io
import itertools
import re
from collections.abc import Callable, Collection

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells, numbered
from shiftpoint._reading.finding.records import fields_of, frame_of
from shiftpoint._reading.parsing.numbers import looks_like_number
from shiftpoint._reading.parsing.times import looks_like_time

_PAIR = re.compile(r'(?:^|(?<=[ ,\t]))((?:\\.|[\w.@/%-])+)=("(?:\\.|[^"\\])*"|(?:\\.|[^\s,])*)')
_STAMP = re.compile(r"\s(-?\d{9,19})\s*$")
_WHOLE = re.compile(r"-?\d+[iu]")
_SAMPLE_LINES = 20


def is_pairs(sample: bytes) -> bool:
    """Whether text begins with lines that have all their numbers in pairs."""
    lines = (line.decode(errors="replace") for line in io.BytesIO(sample[:100_000]))
    head = list(itertools.islice(filter(_is_data, lines), _SAMPLE_LINES))
    fitting = [line for line in head if "=" in line and _fits(line)]
    # Details above a table, such as rate=100, are pairs too, but each has another name.
    names = {name for line in fitting for name, _ in _PAIR.findall(line)[:1]}
    return len(fitting) > 0.8 * len(head) and 2 * len(names) <= len(fitting) + 1


def _is_data(line: str) -> bool:
    return bool(line.strip()) and not line.startswith("#")


def _fits(line: str) -> bool:
    words = _fields(line).get("label", "")
    return bool(_PAIR.search(line)) and not (
        re.search(r"[;|\t,]", words) or any(map(looks_like_number, words.split()))
    )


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
        fields[f"{name}_2" if name in fields else name] = (
            value[:-1] if _WHOLE.fullmatch(value) else _plain(value)
        )
    return fields


def _plain(text: str) -> str:
    text = text[1:-1] if text.startswith('"') else text
    return re.sub(r"\\(.)", r"\1", text) if "\\" in text else text


def read_pairs(
    content: bytes,
    first_line: int = 1,
    only: Collection[str] | None = None,
    report: Callable[[str], object] | None = None,
) -> Cells:
    """Read whole lines of UTF-8, as text. One with no pair is an error, or is told to `report`."""
    lines = content.decode(errors="replace").split("\n")
    kept = [at for at, line in enumerate(lines) if _is_data(line)]
    for at in (at for at in kept if "=" not in lines[at]):
        problem = f"line {first_line + at} has no name=value pair"
        if report is None:
            raise DataError(f"{problem}; mend or remove it")
        report(problem)
    kept = [at for at in kept if "=" in lines[at]]
    frame = frame_of(fields_of([_fields(lines[at]) for at in kept], only))
    return Cells(frame, numbered("line", len(lines), first_line).gather(kept), ".")
