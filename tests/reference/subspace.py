"""SST, subspace identification and the kernel change index, one row at a time."""

import numpy as np
from scipy.linalg import sqrtm
from scipy.spatial.distance import pdist
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import OneClassSVM


def subsequences(rows, length):
    return np.array([rows[at : at + length].ravel() for at in range(len(rows) - length + 1)])


def leading(matrix, rank):
    vectors, values, _ = np.linalg.svd(matrix)
    return vectors[:, : min(rank, np.sum(values**2 > 1e-8 * np.sum(values**2)))]


def principal(rows, length, rank):
    points = subsequences(rows, length)
    return points.mean(0), leading((points - points.mean(0)).T, rank)


def observable(rows, length, rank):
    pairs = subsequences(rows, 2 * length)
    joint = np.cov(pairs.T, bias=True) + 0.01 * np.eye(pairs.shape[1])
    (past, _), (cross, future) = (np.hsplit(half, 2) for half in np.vsplit(joint, 2))
    whitened = np.linalg.inv(sqrtm(future)) @ cross @ np.linalg.inv(sqrtm(past))
    observability = sqrtm(future) @ leading(whitened, rank)
    return np.split(pairs.mean(0), 2)[1], np.linalg.qr(observability).Q


def distance_score(before, after, *, fit, length, rank):
    def excess(base, test):
        base, test = ((side - base.mean(0)) / base.std(0) for side in (base, test))
        origin, basis = fit(base, length, rank)
        offsets = (subsequences(side, length) - origin for side in (base, test))
        own, other = (np.mean((x - x @ basis @ basis.T) ** 2) + 1e-6 for x in offsets)
        return other / own

    return np.log(max(excess(before, after), excess(after, before)))


def kernel_change_index(before, after, *, length, outlier_share, sigma, tolerance=1e-9):
    unit = np.vstack([before, after]).std(0) if sigma is None else 1
    sides = [subsequences(side / unit, length) for side in (before, after)]
    if sigma is None:
        distances = pdist(np.vstack(sides))
        sigma = 0.35 * np.quantile(distances[distances > 0], 0.5, method="higher")
    gamma = 0.5 / sigma**2
    a, b = (OneClassSVM(gamma=gamma, nu=outlier_share, tol=tolerance).fit(x) for x in sides)

    def inner(a, b):
        kernel = rbf_kernel(a.support_vectors_, b.support_vectors_, gamma=gamma)
        return a.dual_coef_[0] @ kernel @ b.dual_coef_[0]

    def radius(machine, points):
        offset = machine.offset_[0]
        if (machine.dual_coef_ > 1 - 1e-9).all():
            # Any offset in a gap is optimal. libsvm takes its middle, or after rounding an end.
            levels = machine.score_samples(points)
            inside = np.delete(levels, machine.support_)
            offset = (levels[machine.support_].max() + inside.min()) / 2
        return np.arccos(offset / np.sqrt(inner(machine, machine)))

    radii = radius(a, sides[0]) + radius(b, sides[1])
    return np.arccos(inner(a, b) / np.sqrt(inner(a, a) * inner(b, b))) / (radii + 1e-3)


def scores(score, rows, at, *, window, length, **options):
    """The scores of the rows numbered `at`."""
    rows, side = rows.reshape(len(rows), -1), window + length - 1
    return [score(rows[t - side : t], rows[t : t + side], length=length, **options) for t in at]
