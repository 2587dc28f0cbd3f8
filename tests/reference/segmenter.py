"""The segmenter: its noise rule written out plainly, and an exact search by least squares."""

import numpy as np


def _quantile(values, share):
    return np.quantile(values, share, method="lower")


def clip_spikes(x):
    n, median, limit = len(x), np.empty(len(x)), np.empty(len(x))
    for row in range(n):
        start = row // 64 * 64
        steps = np.diff(x[max(start - 32, 0) : start + 96])
        slope = _quantile(steps, 0.5)
        limit[row] = 3 * _quantile(np.abs(steps - slope), 0.75) / 1.627
        five = np.clip(row - 2, 0, n - 5) + np.arange(5)
        median[row] = np.median(x[five] - slope * (five - row))
    if 2 * (np.diff(x) == 0).sum() >= n:
        limit = np.maximum(limit, _quantile(np.abs(x - median), 0.99))
    residuals = np.clip(x - median, -limit, limit)
    return median + residuals, residuals


def _lagged_variance(x, lag):
    distances = np.abs((d := x[lag:] - x[:-lag]) - _quantile(d, 0.5))
    return np.mean(np.minimum(distances, 2.5 * _quantile(distances, 0.5) / 0.6745) ** 2) / 0.977


def noise(x, residuals):
    """The correlation of neighbouring rows, and the floor of variances."""
    phi, variance, lag = 0.0, x.var(), 1
    while lag == 1 or 25 * lag <= len(x):
        near = _lagged_variance(x, lag)
        if (at_lag := _lagged_variance(x, 2 * lag) / near - 1) <= 0.6:
            phi = max(max(at_lag, 0) ** (1 / lag), 0.6 ** (2 / lag) if lag > 1 else 0)
            variance = near / 2 / (1 - phi**lag)
            break
        lag *= 2
    size = -(-len(x) // max(len(x) // 250, 1))
    blocks = np.split(residuals, range(size, len(x), size))
    excess = [(b**4).sum() / max((b**2).sum(), 1e-300) - 4 * (b**2).mean() for b in blocks]
    bends = np.abs(np.diff(x, 2))
    quantum = bends[bends > 1e-12].min()
    return phi, 0.1 * variance + quantum**2 / 6 + 0.75 * max(_quantile(excess, 0.5), 0)


def code_length(x, phi, floor, slope_penalty):
    """Generalised least squares about a level or a line, whichever is shorter."""
    table = np.column_stack([x, np.ones(len(x)), np.arange(len(x))])
    white = np.vstack([np.sqrt(1 - phi**2) * table[:1], table[1:] - phi * table[:-1]])
    lengths = []
    for terms in 1, 2:
        design, target = white[:, 1 : 1 + terms], white[:, 0]
        residuals = target - design @ np.linalg.lstsq(design, target)[0]
        lengths.append(len(x) / 2 * np.log(np.mean(residuals**2) + floor))
    return min(lengths[0], lengths[1] + slope_penalty)


def segment(x, sensitivity=1.0):
    """The cuts of one column, and the nats that each saves."""
    x, residuals = clip_spikes(np.asarray(x, float))
    phi, floor = noise(x, residuals)
    n = len(x)
    penalty = 1.75 * np.log(n) / sensitivity

    def length(start, end):
        return code_length(x[start:end], phi, floor, np.log(n) / 2)

    best = {0: (0.0, [0])}
    for end in range(3, n + 1):
        best[end] = min(
            (total + penalty + length(start, end), [*edges, end])
            for start, (total, edges) in best.items()
            if end - start >= 3
        )
    edges = best[n][1]
    triples = zip(edges, edges[1:], edges[2:], strict=False)
    return edges[1:-1], [
        length(a, c) - length(a, b) - length(b, c) - penalty for a, b, c in triples
    ]
