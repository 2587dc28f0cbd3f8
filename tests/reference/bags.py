"""Distances, scores and graph features of bags, slow and literal."""

import numpy as np
from scipy.optimize import linprog


def emd(cost, weights_a, weights_b):
    """Equations 7 to 12 as a linear program. Unequal totals give a partial match."""
    n, m = cost.shape
    flow = min(np.sum(weights_a), np.sum(weights_b))
    sums = np.vstack([np.kron(np.eye(n), np.ones(m)), np.kron(np.ones(n), np.eye(m))])
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    limits = np.r_[weights_a, weights_b] / flow
    return linprog(cost.ravel(), sums, limits, np.ones((1, n * m)), [1], options=tight).fun


def _auto_entropy(logs, psi):
    return np.sum((psi / (1 - psi)) @ (logs * (1 - np.eye(len(logs)))) * psi, axis=-1)


def kl(logs, before, after):
    """`logs` covers the reference bags, then the test bags. Weights may have a row a draw."""
    r = before.shape[-1]
    cross = np.sum(before @ logs[:r, r:] * after, axis=-1)
    return cross - (_auto_entropy(logs[:r, :r], before) + _auto_entropy(logs[r:, r:], after)) / 2


def lr(logs, before, after):
    r = before.shape[-1]
    rest = after[..., 1:] / after[..., 1:].sum(axis=-1, keepdims=True)
    return before @ logs[r, :r] - rest @ logs[r, r + 1 :]


def estimates(distances, reference, test, score=kl, discounted=False, draws=1000, level=0.05):
    """The score, lower bound and upper bound of each bag, from all distances."""
    random = np.random.default_rng(0)
    before, after = (1 / np.arange(1, count + 1) ** discounted for count in (reference, test))
    sets = before[::-1] / before.sum(), after / after.sum()
    found = np.full((3, len(distances)), np.nan)
    for t in range(reference, len(distances) - test + 1):
        block = distances[t - reference : t + test, t - reference : t + test]
        floor = block[block > 0].min() / 10 if block.any() else 1
        logs = np.log(np.maximum(block, floor))
        drawn = score(logs, *(random.dirichlet(len(psi) * psi, draws) for psi in sets))
        found[:, t] = score(logs, *sets), *np.quantile(drawn, [level / 2, 1 - level / 2])
    return found


def graph_features(sources, targets, weights):
    """The seven features, from a dense matrix."""
    rows, columns = (np.unique(nodes, return_inverse=True)[1] for nodes in (sources, targets))
    traffic, joined = np.zeros((2, rows.max() + 1, columns.max() + 1))
    np.add.at(traffic, (rows, columns), weights)
    joined[rows, columns] = 1
    return {
        "source_degree": joined.sum(axis=1),
        "target_degree": joined.sum(axis=0),
        "source_second_degree": (joined @ joined.T > 0).sum(axis=1) - 1,
        "target_second_degree": (joined.T @ joined > 0).sum(axis=1) - 1,
        "source_weight": traffic.sum(axis=1),
        "target_weight": traffic.sum(axis=0),
        "edge_weight": traffic[joined > 0],
    }
