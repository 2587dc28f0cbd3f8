"""MDL change statistics and metachange statistics, slow and literal."""

import numpy as np
from scipy.special import gammaln, multigammaln, xlogy


def log_normalizer(k, m, mu_max, sigma_min):
    """Log of the NML normalizer of k rows of an m-dimensional Gaussian."""
    if m == 1:
        volume = 0.5 * np.log(16 * mu_max / (np.pi * sigma_min**2))
        return volume + k / 2 * np.log(k / (2 * np.e)) - gammaln((k - 1) / 2)
    volume = -(m + 1) * np.log(m / 2) + m / 2 * np.log(mu_max) - m * m / 2 * np.log(sigma_min)
    growth = m * k / 2 * np.log(k / (2 * np.e)) - multigammaln((k - 1) / 2, m)
    return volume + growth - gammaln(m / 2)


def _columns(x):
    return np.asarray(x, float).reshape(len(x), -1)


def _covariance(rows):
    centred = rows - rows.mean(0)
    return centred.T @ centred / len(rows)


def smdl_gaussian(x, w, mu_max, sigma_min):
    """Score t compares rows [t-w, t) with [t, t+w); NaN where a window does not fit."""
    x = _columns(x)
    m = x.shape[1]
    penalty = log_normalizer(2 * w, m, mu_max, sigma_min) - 2 * log_normalizer(
        w, m, mu_max, sigma_min
    )
    scores = np.full(len(x), np.nan)
    for t in range(w, len(x) - w + 1):
        both, left, right = (
            np.linalg.slogdet(_covariance(x[a:b]))[1]
            for a, b in ((t - w, t + w), (t - w, t), (t, t + w))
        )
        scores[t] = (2 * both - left - right) / 4 + penalty / (2 * w)
    return scores


def smdl_bernoulli(x, w):
    """The entropy difference alone, without a normalizer term, as published."""
    x = np.asarray(x, float)
    scores = np.full(len(x), np.nan)
    for t in range(w, len(x) - w + 1):
        p = np.array([x[t - w : t + w].mean(), x[t - w : t].mean(), x[t : t + w].mean()])
        both, left, right = -xlogy(p, p) - xlogy(1 - p, 1 - p)
        scores[t] = both - (left + right) / 2
    return scores


def run_peaks(scores, threshold):
    """The first maximum of each unbroken run of scores above the threshold."""
    edges = np.flatnonzero(np.diff(np.r_[0, np.nan_to_num(scores, nan=-np.inf) > threshold, 0]))
    return np.array([a + np.argmax(scores[a:b]) for a, b in edges.reshape(-1, 2)], int)


def mcat(change_points, r):
    """One value per change point; NaN for the first two."""
    values = np.full(len(change_points), np.nan)
    discounted = 0.0
    for seen, interval in enumerate(np.diff(change_points)):
        if seen:
            rate = (1 - (1 - r) ** seen) / (r * discounted)
            values[seen + 1] = -np.log(rate) + rate * interval
        discounted = (1 - r) * discounted + interval
    return values


def mcas(x, change_points, h, mu_max, sigma_min):
    """Univariate Gaussian; one value per change point; NaN for the first."""
    x = np.asarray(x, float)
    values = np.full(len(change_points), np.nan)
    previous_step = None
    for i, t in enumerate(change_points):
        before, after = x[t - h : t], x[t + 1 : t + h + 1]
        fit_before, fit_after = (
            np.array([a.mean(), max(a.std(), sigma_min)]) for a in (before, after)
        )

        def code_length(mean, sd, rows=after):
            sd = max(sd, sigma_min)
            return np.mean(0.5 * np.log(2 * np.pi * sd * sd) + (rows - mean) ** 2 / (2 * sd * sd))

        if previous_step is not None:
            expected = min(code_length(*(fit_before + sign * previous_step)) for sign in (1, -1))
            values[i] = (
                expected - code_length(*fit_after) - log_normalizer(h, 1, mu_max, sigma_min) / h
            )
        previous_step = fit_after - fit_before
    return values


def change_rate(values):
    return np.r_[np.nan, np.abs(np.diff(values) / values[:-1])]


def benefit_auc(times, statistic, truth, tolerance):
    """Area under best benefit against false alarms, over every threshold."""
    defined = ~np.isnan(statistic)
    times, statistic = np.asarray(times)[defined], statistic[defined]
    order = np.argsort(-statistic, kind="stable")
    gain = np.maximum(0, 1 - np.abs(times[order] - truth) / tolerance)
    benefit, false = np.r_[0, np.maximum.accumulate(gain)], np.r_[0, np.cumsum(gain == 0)]
    ends = np.r_[True, np.diff(statistic[order]) != 0, True]  # tied values enter together
    return float(np.trapezoid(benefit[ends], false[ends] / max(false[-1], 1)))
