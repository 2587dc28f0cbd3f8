"""How sure a change between two levels is, slowly and plainly."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit
from scipy.stats import norm, t


def inflation(residuals, standard_errors):
    """The long-run variance over the variance, and its degrees of freedom."""
    rows, squares = len(residuals), residuals @ residuals
    rho = residuals[1:] @ residuals[:-1] / squares
    rho = np.clip(rho + 2 * (1 + 2 * rho) / rows, 0, 0.99)
    best = (1 + rho) / (1 - rho)
    fast, growth = best, 1
    freedom, length = max(2, (rows - 2) / best), 4
    while (count := rows // length) >= 6:
        sums = residuals[: count * length].reshape(count, length).sum(1)
        own = sums @ sums / (count - 2) / length / (squares / rows)
        if own / (1 + standard_errors * np.sqrt(2 / (count - 2))) > best:
            best, freedom = own, count - 2
            growth = (rows / 2 / length) ** min(1, np.log(own / fast) / np.log(length))
        length *= 2
    return best * (1 if standard_errors else growth), freedom


def deviance(values, cut):
    """Of a logistic regression of the side on the value, in 16 bins."""
    bins = np.minimum((values - values.min()) / np.ptp(values) * 16, 15).astype(int) - 8
    signs = np.where(np.arange(len(bins)) >= cut, 1, -1)

    def loss(weights):
        return -log_expit(signs * (weights[0] + weights[1] * bins)).sum()

    start = [np.log((len(bins) - cut) / cut), 0]
    return 2 * (loss(start) - minimize(loss, start).fun)


def step(x, cut, confidence):
    """The rows, the size, its margin and the p-value."""
    sides, rows = (x[:cut], x[cut:]), len(x)
    counts = np.array([cut, rows - cut])
    centres = np.array([np.median(side) for side in sides])
    reaches = np.array([np.quantile(abs(side - np.median(side)), 0.84) for side in sides])
    reaches = 3 / 1.405 * np.maximum(reaches, reaches[counts.argmax()])
    tame = [s.clip(c - r, c + r) for s, c, r in zip(sides, centres, reaches, strict=True)]
    levels = np.array([side.mean() for side in tame])
    size = levels[1] - levels[0]
    residuals = np.concatenate([side - side.mean() for side in tame])
    variances = np.maximum([side.var() for side in tame], residuals @ residuals / (rows - 2))
    error = np.sqrt((variances / counts).sum()) / np.mean(np.concatenate(tame) == x)
    (factor, _), (for_size, freedom) = inflation(residuals, 1), inflation(residuals, 0)

    clipped = x.clip((levels - reaches).min(), (levels + reaches).max())
    cuts = np.arange(1, rows)
    losses = np.array([at * clipped[:at].var() + (rows - at) * clipped[at:].var() for at in cuts])
    scales = factor * np.where(cuts > cuts[losses.argmin()], *variances)
    drop = max(1, -np.log(1 - confidence**0.5) - 0.583 * abs(size) / scales.max() ** 0.5)
    likely = cuts[losses - losses.min() <= 2 * drop * scales]
    z = min(abs(size) / error / factor**0.5, deviance(clipped, cut) ** 0.5)
    return (
        (min(cut, likely[0]), max(cut, likely[-1])),
        size,
        t.ppf((1 + confidence) / 2, freedom) * error * for_size**0.5,
        2 * norm.sf(z) + 2 * z * norm.pdf(z) * np.log(rows),
    )
