"""The volatility detector and Kleinberg's automaton, the slow way."""

import collections
import math
import statistics

import numpy as np


def pcg32(seed):
    """O'Neill's generator, on stream 0."""

    def step(state):
        return (state * 6364136223846793005 + 1) % 2**64

    state = step(seed + 1)
    while True:
        word, turn = (((state >> 18) ^ state) >> 27) % 2**32, state >> 59
        yield (word >> turn | word << (32 - turn)) % 2**32
        state = step(state)


def volatility(times, buffer, reservoir, seed):
    latest, older, random, ratios = collections.deque(), [], pcg32(seed), []
    for interval in np.diff(times).tolist():
        latest.append(interval)
        if len(latest) > buffer and len(older) < reservoir:
            older.append(latest.popleft())
        elif len(latest) > buffer:
            older[next(random) * reservoir >> 32] = latest.popleft()
        if len(older) < reservoir:
            ratios.append(math.nan)
            continue
        new, old = statistics.variance(latest), statistics.variance(older)
        ratios.append(new / old if old else math.inf if new else 1.0)
    return ratios


def without_ties(times):
    distinct, counts = np.unique(times, return_counts=True)
    tick = np.diff(distinct).min()
    spread = [time + tick * np.arange(n) / n for time, n in zip(distinct, counts, strict=True)]
    return np.concatenate(spread)


def burst_levels(times, ratio, penalty):
    """Each interval's level, by Viterbi's algorithm over every pair of levels."""
    gaps = np.diff(without_ties(times))
    levels = np.arange(math.ceil(math.log(gaps.sum() / gaps.min(), ratio)) + 2)
    rates = ratio**levels / gaps.mean()
    moves = np.maximum(levels - levels[:, None], 0) * penalty * math.log(len(gaps))
    costs, paths = np.where(levels == 0, 0, np.inf), [[] for _ in levels]
    for gap in gaps:
        ways = costs[:, None] + moves
        paths = [[*paths[source], level] for level, source in enumerate(ways.argmin(0))]
        costs = ways.min(0) + rates * gap - np.log(rates)
    return np.array(paths[costs.argmin()])
