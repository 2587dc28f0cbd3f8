"""Reading a clean CSV file, sniffing and checks included, beside polars alone."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from benches.timing import Comparison, Contender, Kind, race
from shiftpoint._reading import Hints, Table, as_table, read_cells

PEERS: list[str] = []
_TIMES = "%Y-%m-%d %H:%M:%S"


def _by_polars(content: bytes) -> pl.DataFrame:
    """Polars is told how the times are written, which is several times as fast as its guess."""
    frame = pl.read_csv(content)
    if "time" not in frame:
        return frame
    return frame.with_columns(pl.col("time").str.to_datetime(_TIMES, cache=False))


def _same_numbers(ours: Table, theirs: pl.DataFrame) -> None:
    assert ours.frame.select(ours.values).equals(theirs.select(pl.col(pl.Float64)))


def _race(name: str, content: bytes, rows: int) -> Comparison:
    return race(
        Contender(name, lambda: as_table(read_cells(content, Hints()), Hints()), rows),
        Contender("polars `read_csv`", lambda: _by_polars(content), rows, Kind.PEER),
        _same_numbers,
    )


def compare(quick: bool) -> Iterator[Comparison]:
    rows = 10_000 if quick else 2_000_000
    numbers = pl.DataFrame(np.random.default_rng(0).normal(size=(rows, 4)).round(6))
    seconds = pl.int_range(rows, eager=True) + 1_700_000_000
    timed = numbers.with_columns(time=pl.from_epoch(seconds), host=pl.lit("web-1"))
    yield _race("CSV of 4 numbers", numbers.write_csv().encode(), rows)
    text = timed.write_csv(datetime_format=_TIMES)
    yield _race("CSV of a time, 4 numbers and a text", text.encode(), rows)
    yield _race("The same with Windows line ends", text.replace("\n", "\r\n").encode(), rows)
