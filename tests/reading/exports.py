"""One invented series in the layouts of many tools, written from memory of them."""

import datetime
import json

import numpy as np

from shiftpoint._reading import Hints, read_table

ROWS = 40
_NOISE = np.random.default_rng(17).normal(size=(2, ROWS))
X = (_NOISE[0] + np.repeat([20, 40], ROWS // 2)).round(2).tolist()
Y = (_NOISE[1] + 300).round(2).tolist()
MINUTES = [
    datetime.datetime(2024, 3, 15, 12, 40) + datetime.timedelta(minutes=at) for at in range(ROWS)
]
UTC = [time.replace(tzinfo=datetime.UTC) for time in MINUTES]
DAYS = [datetime.date(2024, 1, 13) + datetime.timedelta(days=at) for at in range(ROWS)]
MONTHS = [datetime.date(2020 + at // 12, at % 12 + 1, 1) for at in range(ROWS)]
HOURS = [datetime.datetime(2024, 1, 31) + datetime.timedelta(hours=at) for at in range(ROWS)]
*YEARS, END = (datetime.date(1980 + at, 1, 1) for at in range(ROWS + 1))
ISO = [f"{time:%FT%TZ}" for time in MINUTES]
UNIX = [int(time.timestamp()) for time in UTC]
MILLIS = [1000 * count for count in UNIX]


def lines(row, *columns, above="", below=""):
    """Text with a line for each row. The template has `x`, `y`, `t`, `d`, `iso`, `unix`, `at`."""
    fields = {"x": X, "y": Y, "t": MINUTES, "d": DAYS, "iso": ISO, "unix": UNIX, "at": range(ROWS)}
    body = (
        row.format(
            *(column[at] for column in columns),
            **{name: values[at] for name, values in fields.items()},
        )
        for at in range(ROWS)
    )
    return above + "\n".join(body) + "\n" + below


def rows(*columns):
    return [list(row) for row in zip(*columns, strict=True)]


def records(**columns):
    return [dict(zip(columns, row, strict=True)) for row in rows(*columns.values())]


def table_of(content, *, time=True, keys=(), columns=None, missing=None, **hints):
    """Read bytes, text, or the JSON of anything else, as the command line does."""
    if not isinstance(content, bytes):
        content = (content if isinstance(content, str) else json.dumps(content)).encode()
    return read_table(
        content, Hints(**hints), time=time, keys=keys, columns=columns, missing=missing
    )


def times_of(table):
    return table.time and table.frame[table.time].to_list()


def values_of(table):
    return {name: table.frame[name].to_list() for name in table.values}


def notes_of(content, **options):
    notes = []
    table_of(content, note=notes.append, **options)
    return "\n".join(notes)


def again(text, header, every=15):
    """The header, once more after every so many rows."""
    found = text.splitlines(keepends=True)
    return "".join(header + "".join(found[at : at + every]) for at in range(0, ROWS, every))


def column(*cells, separator="\t"):
    """A file in which the cells are a column, beside one of times."""
    return f"day{separator}x\n" + "".join(
        f"{day}{separator}{cell}\n" for day, cell in zip(DAYS, cells, strict=False)
    )
