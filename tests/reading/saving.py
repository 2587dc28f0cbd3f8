"""Seeded files, saved in the many ways that people save them, and damaged."""

import csv
import datetime
import gzip
import io
import json
import random
from typing import NamedTuple

import polars as pl

from shiftpoint._reading import Hints, as_table, read_cells


def read(content, *, time=True, keys=(), columns=None, missing=None, **hints):
    """The table in some bytes or text."""
    content = content.encode() if isinstance(content, str) else content
    cells = read_cells(content, Hints(**hints), keys)
    return as_table(cells, Hints(**hints), time=time, keys=keys, columns=columns, missing=missing)


class Saved(NamedTuple):
    content: bytes
    times: list | None
    values: list[list[float]]


_TIME_PATTERNS = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%f",
    "%Y/%m/%d %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%Y %H:%M:%S",
    "%d.%m.%y %H:%M",
    "%d %b %Y %H:%M",
    "%B %d, %Y %H:%M",
    "%a, %d %b %Y %H:%M:%S",
]
_TITLES = [[], [], [["Report"], []], [["Site", "Zürich"], ["Rows", "120"], []], [["# by logger"]]]


def _spelled(value, mark, thousands, negative):
    text = f"{abs(value):,}".replace(",", "_").replace(".", mark).replace("_", thousands)
    return negative.format(text) if value < 0 else text


def _column(rng, rows):
    centre, digits = rng.choice([0, 20, 1000, 1e6]), rng.choice([None, 1, 2, 3])
    return [round(rng.gauss(centre, 5 + centre / 10), digits) for _ in range(rows)]


def saved_as_text(seed):
    """A table as delimited text, with a random choice for each habit."""
    rng = random.Random(seed)
    count = rng.choice([12, 40, 400])
    values = [_column(rng, count) for _ in range(rng.randint(1, 3))]
    separator = rng.choice(",,;\t|")
    mark = "." if separator == "," else rng.choice(".,")
    thousands = rng.choice(["", "", "," if mark == "." else ".", "\N{NO-BREAK SPACE}", "'"])
    negative = rng.choice(["-{}", "-{}", "({})", "{}-"])
    columns = {
        name: [_spelled(value, mark, thousands, negative) for value in column]
        for name, column in zip(["température", "load", "flow rate"], values, strict=False)
    }
    times = None
    if rng.random() < 0.8:
        start, step = datetime.datetime(2024, 1, rng.randint(1, 28)), rng.choice([1, 7, 24])
        times = [start + datetime.timedelta(hours=step * row) for row in range(count)]
        pattern = rng.choice(_TIME_PATTERNS)
        columns = {"when": [time.strftime(pattern) for time in times]} | columns
    if rng.random() < 0.4:
        columns["remark"] = rng.choices(["ok", "a, b", "c; d", 'a 5" pipe', "two\nlines"], k=count)

    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    if times and rng.random() < 0.3:
        rows.reverse()
    if rng.random() < 0.3:
        rows.insert(rng.randrange(1, count), [])
    if rng.random() < 0.85:
        rows = [*rng.choice(_TITLES), [name + rng.choice(["", " "]) for name in columns], *rows]
    if rng.random() < 0.2:
        rows = [
            row + [""] * (len(columns) - len(row)) if columns.keys() - {"température"} else row
            for row in rows
        ]
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ending = rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(rows)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return Saved(content, times, values)


def _other_formats(saved):
    frame = pl.DataFrame({"when": saved.times, "value": saved.values[0]}).head(20)
    records = [{"when": str(when), "deep": {"value": value}} for when, value in frame.rows()]
    return [
        frame.write_ndjson().encode(),
        json.dumps(records, indent=1).encode(),
        gzip.compress(saved.content, mtime=0),
    ]


_SCRAPS = [
    *(bytes([byte]) for byte in b'\0\n\r\t ",;|.-:/#[]{}9\xff\x81'),
    *(b"NaN", b"1e999", b"9" * 30, b"sep=", b"Total", b"null", b"true", b"\\ud800", b"*", b"^a$"),
    *(b"2024-02-30", b"25:61", b"+01:00", b"Z", b" PM", b"0000", b"time", "٣".encode()),
]


def damaged(seed):
    """A file with some bytes inserted, removed, repeated or cut off."""
    rng = random.Random(seed)
    saved = saved_as_text(seed)
    content = rng.choice([saved.content] * 6 + _other_formats(saved))
    content = bytearray(content[: rng.choice([30, 100, 300, 1000, None, None])])
    for _ in range(rng.choice([1, 2, 5, 20])):
        at = rng.randrange(min(len(content), rng.choice([60, 10**6])) + 1)
        again = content[rng.randrange(at + 1) : at][:80]
        content[at : at + rng.choice([0, 0, 1, 9])] = rng.choice([b"", again, *_SCRAPS])
    return bytes(content)
