"""ADWIN, SEED, ChangeFinder and BOCPD, slow and literal."""

import math

import numpy as np
from scipy import linalg, special


def cut_score(window, sizes, delta, min_side, value_range):
    """The greatest ratio of a difference of means to its bound, from the window's own rows."""
    spread, ratios = np.ptp(window), [0.0]
    for split in np.cumsum(sizes)[:-1]:
        old, new = window[:split], window[split:]
        if spread and min(len(old), len(new)) >= min_side:
            m = 1 / (len(old) - min_side + 1) + 1 / (len(new) - min_side + 1)
            d = np.log(2 * np.log(len(window)) / delta)
            bound = np.sqrt(2 * m * window.var() * d) + 2 * m * d / 3 * (value_range or spread)
            ratios.append(abs(old.mean() - new.mean()) / bound)
    return max(ratios)


def _best_split(window):
    def error(split):
        return split * window[:split].var() + (len(window) - split) * window[split:].var()

    return min(range(1, len(window)), key=error)


def _adaptive(x, period, pack, score):
    """The scores, and each change with the window that it leaves. No outlier is dropped."""
    scores, changes, start, sizes = np.full(len(x), np.nan), [], 0, []
    for end in range(period, len(x) + 1, period):
        sizes = pack(sizes, period, x[start:end], end)
        scores[end - 1] = score(x[start:end], sizes)
        if scores[end - 1] > 1:
            start += _best_split(x[start:end])
            sizes = pack([], end - start, x[start:end], end)
            changes.append((start, end - 1, scores[end - 1], end - start, x[start:end].mean()))
    return scores, changes


def adwin(x, delta, clock, max_buckets, min_window_length, grace_period, value_range):
    def pack(sizes, new_rows, window, end):
        for _ in range(new_rows):
            sizes, size = [*sizes, 1], 1
            while sizes.count(size) > max_buckets:
                oldest, size = sizes.index(size), 2 * size
                sizes[oldest : oldest + 2] = [size]
        return sizes

    def score(window, sizes):
        ratio = cut_score(window, sizes, delta, min_window_length, value_range)
        return ratio if len(window) > grace_period else 0

    return _adaptive(x, clock, pack, score)


def seed(x, delta, block_size, epsilon, alpha, compression_term, value_range):
    def pack(sizes, new_rows, window, end):
        whole, rest = divmod(new_rows, block_size)
        sizes = sizes + [rest] * (rest > 0) + [block_size] * whole
        if end % (block_size * compression_term):
            return sizes
        blocks = np.split(window, np.cumsum(sizes)[:-1])
        growth = epsilon * alpha * (value_range or np.ptp(window))
        for step, at in enumerate(range(len(blocks) - 1, 0, -1), start=1):
            if abs(blocks[at].mean() - blocks[at - 1].mean()) <= step * growth:
                blocks[at - 1 : at + 1] = [np.r_[blocks[at - 1], blocks[at]]]
        return [len(block) for block in blocks]

    def score(window, sizes):
        return cut_score(window, sizes, delta, 1, value_range)

    return _adaptive(x, block_size, pack, score)


def _yule_walker(covariances, order, discount):
    """The coefficients of the given order, or of the one with the least BIC."""
    rows, fits = (2 - discount) / discount, [(covariances[0], np.zeros(0))]
    for lags in range(1, len(covariances)):
        if (
            np.linalg.eigvalsh(linalg.toeplitz(covariances[: lags + 1]))[0]
            <= 1e-12 * covariances[0]
        ):
            break
        weights = np.linalg.solve(linalg.toeplitz(covariances[:lags]), covariances[1 : lags + 1])
        fits.append((covariances[0] - weights @ covariances[1 : lags + 1], weights))
    if order or len(fits) == 1:
        return fits[-1][1]
    return min(fits, key=lambda fit: rows * np.log(fit[0]) + len(fit[1]) * np.log(rows))[1]


def _sdar_losses(x, discount, order, max_order, min_variance, delay):
    """Each value's code length, under a model of those from over `delay` rows before it."""
    most = order or max_order or 4
    mean, lags, covariances = x[0], np.full(most, x[0]), np.zeros(most + 1)
    variance, losses = 0.0, np.zeros(len(x))
    for t, value in enumerate(x):
        weights, variance = _yule_walker(covariances, order, discount), max(variance, min_variance)
        if variance:
            before = np.r_[x[max(t - delay, 0) : t][::-1], lags][: len(weights)]
            surprise = min((value - mean - weights @ (before - mean)) ** 2 / variance, 400)
            losses[t] = np.log(2 * np.pi * variance) / 2 + surprise / 2
        if t < delay:
            continue
        prediction = mean + weights @ (lags[: len(weights)] - mean)
        variance = variance or ((x[t - delay] - prediction) / 20) ** 2
        if variance:
            error = np.clip(x[t - delay] - prediction, -20 * variance**0.5, 20 * variance**0.5)
            r, seen = max(discount, 1 / (t - delay + 1)), np.r_[prediction + error, lags]
            mean = (1 - r) * mean + r * seen[0]
            covariances = (1 - r) * covariances + r * (seen[0] - mean) * (seen - mean)
            variance, lags = (1 - r) * variance + r * error**2, seen[:-1]
    return losses


def change_finder(x, discount, order, max_order, smoothing, threshold):
    """The scores of data with no long flat stretch."""

    delay = min(3 * smoothing, int(0.31 / discount))

    def stage(values, min_variance):
        losses = _sdar_losses(values, discount, order, max_order, min_variance, delay)
        return np.convolve(losses[30 + delay :], np.ones(smoothing) / smoothing, "valid")

    scores = stage(stage(x, 0), max(1, 50 * discount) ** 2 / smoothing**2)[1:]
    return np.r_[np.full(len(x) - len(scores), np.nan), scores]


def _gaussian(run, before, row, mean, std, rows):
    rounding = 0
    if mean is None:
        steps = np.abs(np.diff(np.vstack([before, row]), axis=0))
        std, rows = steps[-64:].mean(0) * np.sqrt(np.pi) / 2, 0.01
        rounding = steps.min(0, where=steps > 0, initial=np.inf) ** 2 / 12
        mean = run[0] if len(run) else before[-1]
    weighted = np.vstack([mean * np.ones(len(row)), run])
    weights = np.r_[rows, np.ones(len(run))]
    centre = np.average(weighted, axis=0, weights=weights)
    scatter = (weighted - centre).T * weights @ (weighted - centre)
    freedom, kappa = 2 + len(run), weights.sum()
    scatter += (2 * std**2 + freedom * rounding) * np.eye(len(row))
    spread, power = scatter * (kappa + 1) / kappa, (freedom + len(row)) / 2
    distance = (row - centre) @ np.linalg.solve(spread, row - centre)
    constant = math.lgamma(power) - math.lgamma(freedom / 2) - np.linalg.slogdet(spread)[1] / 2
    return constant - power * np.log1p(distance)


def _bernoulli(run, before, row, mean, std, rows):
    rate = (run.sum(0) + (mean or 0.5) * rows) / (len(run) + rows)
    return np.log(np.where(row, rate, 1 - rate)).sum()


def _poisson(run, before, row, mean, std, rows):
    if mean is None:
        recent = np.vstack([before[-64:], row])
        mean = (recent.sum(0) + 0.5) / len(recent)
        rows = 0.5 / mean
    shape, rate = mean * rows + run.sum(0), rows + len(run)
    ways = special.gammaln(shape + row) - special.gammaln(shape) - special.gammaln(row + 1)
    return np.sum(ways - shape * np.log1p(1 / rate) - row * np.log1p(rate))


def run_length_posteriors(x, options):
    """After each row, the probability that the current run began at each row so far.

    No run is ever dropped, but each predicts from at most `max_run_length - 1` rows.
    """
    predictive = {"gaussian": _gaussian, "bernoulli": _bernoulli, "poisson": _poisson}
    prior = options["prior_mean"], options["prior_std"], options["prior_rows"] or 1
    hazard, weights = 1 / options["expected_run_length"], np.zeros(1)
    yield np.exp(weights)
    for t in range(1, len(x)):
        oldest = max(0, t - options["max_run_length"] + 1)
        runs = (x[start:t] for start in range(oldest, t + 1))
        before = x[:t][-max(64, options["max_run_length"]) :]
        fits = [predictive[options["model"]](run, before, x[t], *prior) for run in runs]
        weights = np.r_[weights + np.log1p(-hazard), np.log(hazard)]
        weights += [fits[0]] * oldest + fits
        weights -= np.logaddexp.reduce(weights)
        yield np.exp(weights)


def bocpd(x, **options):
    scores, changes, open_from = [], [], options["min_run_length"]
    for t, posterior in enumerate(run_length_posteriors(x, options)):
        first = max(open_from, t - options["max_run_length"] + 2)
        fresh = posterior[first : max(0, t - options["min_run_length"] + 2)]
        scores.append(fresh.sum())
        if fresh.sum() > options["threshold"]:
            changes.append((first + fresh.argmax(), t, fresh.sum(), fresh.max()))
            open_from = t + 1
    return np.array(scores), changes
