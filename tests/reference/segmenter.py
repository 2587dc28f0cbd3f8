"""The best cuts of a short series, by trying every set of them."""

import itertools

import numpy as np


def code_length(x):
    """About a level or a line, whichever is shorter, in normal noise of the segment's own."""
    row = np.arange(len(x))
    line = np.polyval(np.polyfit(row, x, 1), row)
    level, sloped = (len(x) / 2 * np.log(np.mean((x - fit) ** 2)) for fit in (x.mean(), line))
    return min(level, sloped + np.log(len(x)))


def total(x, cuts):
    return sum(code_length(part) for part in np.split(x, cuts))


def best_cuts(x, count, shortest=8):
    """The `count` cuts of least code length."""
    spans = itertools.combinations(range(len(x) + 1), 2)
    nats = {(a, b): code_length(x[a:b]) for a, b in spans if b - a >= shortest}

    def total(cuts):
        return sum(nats.get(span, np.inf) for span in itertools.pairwise([0, *cuts, len(x)]))

    return list(min(itertools.combinations(range(1, len(x)), count), key=total))
