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
        reach = min(row, n - 1 - row)
        five = row + np.clip(np.arange(-2, 3), -reach, reach)
        median[row] = np.median(x[five] - slope * (five - row))
    residuals = np.clip(x - median, -limit, limit)
    return median + residuals, residuals


def _lagged_variance(x, lag):
    distances = np.abs((d := x[lag:] - x[:-lag]) - _quantile(d, 0.5))
    return np.mean(np.minimum(distances, 2.5 * _quantile(distances, 0.5) / 0.6745) ** 2) / 0.977


def noise(x, residuals):
    """The correlation of neighbours and the floor of variances: as measured, and if white."""
    phi, variance, lag = 0.0, x.var(), 1
    while lag == 1 or 25 * lag <= len(x):
        near = _lagged_variance(x, lag)
        if (at_lag := _lagged_variance(x, 2 * lag) / near - 1) <= 0.6:
            phi = max(max(at_lag, 0) ** (1 / lag), 0.6 ** (2 / lag) if lag > 1 else 0)
            variance = near / 2 / (1 - phi**lag)
            break
        lag *= 2
    size = -(-len(x) // max(len(x) // 250, np.clip(len(x) // 16, 1, 4)))
    blocks = np.split(residuals, range(size, len(x), size))
    excess = [(b**4).sum() / max((b**2).sum(), 1e-300) - 4 * (b**2).mean() for b in blocks]
    white = _lagged_variance(x, 1) / 2
    least = 0.75 * max(_quantile(excess, 0.5), 0) + 2 / len(x) * white
    return (phi, 0.1 * variance + least), (0, 0.1 * white + least)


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


def shortest_codes(x, sensitivity=1.0):
    """The least code length of a column with no bursts, and its cuts, under each model of noise."""
    x, residuals = clip_spikes(np.asarray(x, float))
    x, residuals, n = x / np.ptp(x), residuals / np.ptp(x), len(x)
    penalty, slope_penalty = 1.75 * np.log(n) / sensitivity, np.log(n) / 2 + (16 / n) ** 2
    for phi, floor in noise(x, residuals):
        best = {0: (-penalty, [])}
        for end in range(3, n + 1):
            best[end] = min(
                (
                    total + penalty + code_length(x[start:end], phi, floor, slope_penalty),
                    [*starts, start],
                )
                for start, (total, starts) in best.items()
                if end - start >= 3
            )
        yield best[n][0], best[n][1][1:]
