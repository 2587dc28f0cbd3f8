"""A metric of a live service."""

import numpy as np
import polars as pl

from shiftpoint.datasets._dataset import generator

_MONDAY = np.datetime64("2025-03-03", "us")
_ROWS_PER_DAY = 288


def service_latency(*, seed: int = 0) -> pl.DataFrame:
    """Three weeks of `latency` in milliseconds, with its `time`, five minutes apart.

    It has busy days, quiet weekends and spikes. A deploy adds 25 ms from row 3,060 on, and an
    outage adds 150 ms from row 4,716 until row 4,752.

    Examples:
        >>> service_latency().shape
        (6048, 2)
    """
    rows = np.arange(21 * _ROWS_PER_DAY)
    random, day = generator(seed, len(rows)), rows / _ROWS_PER_DAY
    load = np.sin(np.pi * day) ** 4 * np.where(day % 7 < 5, 1, 0.5)
    spikes = (random.random(len(rows)) < 0.005) * random.uniform(20, 90, len(rows))
    deploy, outage = 25 * (rows >= 3060), 150 * ((rows >= 4716) & (rows < 4752))
    latency = random.normal(100 + 50 * load + spikes + deploy + outage, 3)
    return pl.DataFrame({"time": _MONDAY + rows * np.timedelta64(5, "m"), "latency": latency})
