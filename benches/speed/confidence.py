"""What `confidence` adds to `sp.detect`."""

from collections.abc import Iterator

import numpy as np

import shiftpoint as sp
from benches.timing import Comparison, Contender, race

PEERS: list[str] = []


def compare(quick: bool) -> Iterator[Comparison]:
    for rows, every in (300, 150), (20_000 if quick else 1_000_000, 1000):
        x = np.random.default_rng(0).normal(3 * (np.arange(rows) // every % 2))
        calls = max(1, 30_000 // rows)

        def work(level: float | None, x: np.ndarray = x, calls: int = calls) -> object:
            return [sp.detect(x, confidence=level).changes for _ in range(calls)]

        name = f"`detect` with `confidence`, {rows:,} rows"
        sure = Contender(name, lambda: work(0.95), rows * calls)
        yield race(sure, Contender("without", lambda: work(None), rows * calls), rounds=11)
