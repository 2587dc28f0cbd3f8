"""The steps of one benchmark, slowly and plainly. `benches.tuning.regressions` varies `Tuning`."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import bdtrc, ndtri, stdtr

MIN_RUNS = 3


class Tuning(NamedTuple):
    baseline: int = 25
    quantile: float = 0.8
    clip: float = 4.0
    penalty: float = 6.0
    far: float = 0.75
    merge: float = 0.05
    holding: float = 0.25
    bandwidth: float = 0.15
    memory: int = 200
    false_rate: float = 0.005


class Step(NamedTuple):
    row: int
    size: float
    """What is left of it at the end."""
    p_value: float


def partition(y, scale, tuning):
    """Optimal partitioning under the biweight loss, with each level at one of the values."""
    loss = np.minimum(((y[:, None] - y) / scale) ** 2, tuning.clip**2) / 2
    sums = np.vstack([np.zeros(len(y)), loss.cumsum(0)])
    costs, edges = [0.0, np.inf, np.inf], [[0], [], []]
    for end in range(MIN_RUNS, len(y) + 1):
        starts = slice(end - MIN_RUNS + 1)
        each = costs[starts] + (sums[end] - sums[starts]).min(1) + tuning.penalty
        start = np.flatnonzero(each <= each.min() + 1e-9)[0]
        costs.append(each[start])
        edges.append([*edges[start], end])
    return edges[-1]


def level(y, reach):
    return np.median(y) + (y - np.median(y)).clip(-reach, reach).mean()


def autocorrelation(y):
    """From the variance of differences over two rows and over one, less a standard error."""
    one, two = np.abs(np.diff(y)), np.abs(y[2:] - y[:-2])
    reach = np.quantile(two, 0.9, method="lower")
    one, two = (np.mean(np.minimum(each, reach) ** 2) for each in (one, two))
    return 1.2 * (two / one - 1 - len(y) ** -0.5) if one else 0.0


def p_values(y, edges, reach, rho, tuning):
    levels = np.array([level(y[a:b], reach) for a, b in pairwise(edges)])
    residuals = y - np.repeat(levels, np.diff(edges))
    clipped, freedom = residuals.clip(-reach, reach), len(y) - len(levels)
    squares = max(clipped @ clipped, 1e-12 * reach**2)
    rho = np.clip(max(rho, clipped[1:] @ clipped[:-1] / squares), 0, 0.8)
    shares = [toeplitz(rho ** np.arange(rows)).mean() for rows in np.diff(edges)]
    variance = squares / (len(y) - np.diff(edges) @ shares)
    found = []
    for at, size in enumerate(np.diff(levels)):
        start, cut, end = edges[at : at + 3]
        error = np.sqrt(variance * (shares[at] + shares[at + 1]))
        a, b, toward = (cut, end, size) if end - cut <= cut - start else (start, cut, -size)
        outliers = np.mean(np.delete(residuals, np.s_[a:b]) / toward > tuning.far)
        moved = np.sum(residuals[a:b] / toward > -0.5)
        found.append(stdtr(freedom, -abs(size) / error) + bdtrc(moved - 1, b - a, outliers))
    return levels, residuals, np.array(found)


def locate(y, start, end, levels, residuals, scale, tuning):
    """The likeliest cut, if the noise is a kernel density estimate of the other residuals."""
    width = tuning.bandwidth * scale

    def log_densities(centre):
        kernels = (1 + ((y[:, None] - centre - residuals) / width) ** 2 / 4) ** -2.5
        np.fill_diagonal(kernels, 0)
        return np.log(kernels.sum(1))

    before = log_densities(levels[0])
    after = np.array([log_densities(levels[1] + shift * width) for shift in range(-10, 11)])
    cuts = range(start + 1, end)
    return max(cuts, key=lambda cut: before[start:cut].sum() + after[:, cut:end].sum(1).max())


def steps(values, tuning, last=10, floor=0.004):
    """The steps of the logarithm that began in the last rows, are confirmed, and still hold."""
    y = np.log(values[-(tuning.baseline + last) :])
    skipped, latest = len(values) - len(y), y[-1]
    distance = np.quantile(np.abs(np.diff(y)), tuning.quantile, method="lower")
    scale = max(distance / (np.sqrt(2) * ndtri((1 + tuning.quantile) / 2)), floor)
    reach, edges = tuning.clip * scale, partition(y, scale, tuning)
    recent, rho = len(y) - last, autocorrelation(np.log(values[-tuning.memory :]))
    while True:
        levels, residuals, chances = p_values(y, edges, reach, rho, tuning)
        if not len(chances) or last * chances.max() <= tuning.merge:
            break
        del edges[1 + int(chances.argmax())]
    found = []
    for at, size in enumerate(np.diff(levels)):
        row = locate(y, edges[at], edges[at + 2], levels[at : at + 2], residuals, scale, tuning)
        left = size * ((levels[at + 1 :] - levels[at]) / size).min()
        holds = left / size > 0 and (latest - levels[at]) / left > tuning.holding
        moved = np.sum((y[row:] - levels[at]) / left > tuning.holding) if holds else 0
        if row >= recent and moved >= MIN_RUNS:
            found.append(Step(skipped + row, left, last * chances[at]))
    return found
