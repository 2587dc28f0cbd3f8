"""Generated series with a plain right answer: several of each kind, and none alike."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

import shiftpoint as sp

rng = np.random.default_rng


def cuts(data, **options):
    return sp.detect(data, **options).points.tolist()


def near(found, rows, margin):
    return len(found) == len(rows) and np.allclose(found, rows, rtol=0, atol=margin)


def share(holds, seeds=50):
    return np.mean([holds(rng(seed)) for seed in range(seeds)])


def clock(days, every, start=datetime(2024, 1, 1), zone=None):
    end = start + timedelta(days)
    return pl.datetime_range(start, end, every, closed="left", time_zone=zone, eager=True)


def timed_cuts(times, values, **options):
    return cuts(pl.DataFrame({"t": times, "v": values}), time="t", **options)


def beside(found, start, end, most):
    """The cuts outside a stretch that may have a few of its own; all of them if it has more."""
    rest = [row for row in found if not start <= row <= end]
    return rest if len(found) - len(rest) <= most else found


def busy(day):
    """Load by the day since a Monday, which is less at weekends."""
    return np.sin(np.pi * day) ** 4 * np.where(day % 7 < 5, 1, 0.4)
