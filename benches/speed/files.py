"""Reading a clean CSV file, sniffing and checks included, beside polars alone."""

import io
from collections.abc import Iterator

import numpy as np
import polars as pl

from benches.timing import Comparison, Contender, race
from shiftpoint._reading import Hints, as_table, read_cells

PEERS: list[str] = []


def _race(name: str, content: bytes, rows: int) -> Comparison:
    return race(
        Contender(name, lambda: as_table(read_cells(content, Hints()), Hints()), rows),
        Contender(
            "polars read_csv", lambda: pl.read_csv(io.BytesIO(content), try_parse_dates=True), rows
        ),
        rounds=3,
    )


def compare(quick: bool) -> Iterator[Comparison]:
    rows = 10_000 if quick else 2_000_000
    numbers = pl.DataFrame(np.random.default_rng(0).normal(size=(rows, 4)).round(6))
    seconds = pl.int_range(rows, eager=True) + 1_700_000_000
    timed = numbers.with_columns(time=pl.from_epoch(seconds), host=pl.lit("web-1"))
    yield _race("CSV of 4 numbers", numbers.write_csv().encode(), rows)
    text = timed.write_csv(datetime_format="%Y-%m-%d %H:%M:%S")
    yield _race("CSV of a time, 4 numbers and a text", text.encode(), rows)
    yield _race("The same with Windows line ends", text.replace("\n", "\r\n").encode(), rows)
