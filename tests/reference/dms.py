"""Dynamic model selection and the PSMS learner, slow and literal. Code lengths are in nats."""

import functools
import itertools
import math

import numpy as np
from scipy import special, stats


@functools.cache
def shamir_merhav(age, epsilon):
    return age ** -(1 + epsilon) / special.zeta(1 + epsilon, age)


def switch_probability(transition, row, switches, age, epsilon=0.5):
    """On the way into a row, after so many switches, from a segment of this age."""
    if transition == "kt":
        return (switches + 0.5) / row
    return 1 / (2 * age) if transition == "willems" else shamir_merhav(age, epsilon)


def step_probability(old, new, models, alpha, switching):
    if switching == "free":
        return 1 - alpha if old == new else alpha / (models - 1)
    if old == new:
        return 1 - (alpha / 2 if old in (0, models - 1) else alpha)
    return alpha / 2 * (abs(old - new) == 1)


def code_length(table, path, transition, switching="adjacent", epsilon=0.5):
    """Equation 4."""
    models = table.shape[1]
    length, switches, age = math.log(models), 0, 1
    for row, (old, new) in enumerate(itertools.pairwise(path), start=1):
        alpha = switch_probability(transition, row, switches, age, epsilon)
        probability = step_probability(old, new, models, alpha, switching)
        if not probability:
            return math.inf
        length -= math.log(probability)
        switches, age = (switches, age + 1) if old == new else (switches + 1, 1)
    return length + table[range(len(table)), path].sum()


def brute_force(table, *options):
    """The least code length, and its path, among all paths."""
    paths = itertools.product(range(table.shape[1]), repeat=len(table))
    return min((code_length(table, path, *options), path) for path in paths)


def unpruned(table, transition, switching):
    """The least code length, over every model and every count of switches or age."""
    rows, models = table.shape
    by_age = np.array([switch_probability(transition, 1, 0, age + 1) for age in range(rows)])
    cost = math.log(models) + table[0][:, None]
    for row in range(1, rows):
        alpha = (np.arange(row) + 0.5) / row if transition == "kt" else by_age[:row]
        after = np.full((models, row + 1), np.inf)
        for old, new in itertools.product(range(models), repeat=2):
            with np.errstate(divide="ignore"):
                moved = cost[old] - np.log(step_probability(old, new, models, alpha, switching))
            if transition != "kt" and old != new:
                after[new, 0] = min(after[new, 0], moved.min())
            else:
                reached = after[new, :-1] if transition == "kt" and old == new else after[new, 1:]
                np.minimum(reached, moved, out=reached)
        cost = after + table[row][:, None]
    return cost.min()


def penalty(transition, rows, at):
    """Equation 8, with a transition for each row, and alpha for a switch."""

    def length(switch_at):
        total, switches, age = 0.0, 0, 1
        for row in range(1, rows + 1):
            alpha = switch_probability(transition, row, switches, age)
            total -= math.log(alpha if row == switch_at else 1 - alpha)
            switches, age = (1, 1) if row == switch_at else (switches, age + 1)
        return total

    return length(at) - length(None)


def autoregressive_lengths(series, orders, discount):
    """Bayesian regression, solved afresh for each row and order."""
    steps = np.sort(np.abs(np.diff(series)))
    scale = steps[len(steps) // 2]
    z = (series - np.sort(series)[len(series) // 2]) / scale
    table = np.empty((len(z), orders))
    for order in range(orders):
        gram, count = np.eye(order + 2), 1.0
        for row in range(len(z)):
            gram, count = (1 - discount) * gram, (1 - discount) * count
            x = np.array([1, *(z[max(row - lag, 0)] for lag in range(1, order + 1))])
            inverse, cross = np.linalg.inv(gram[:-1, :-1]), gram[:-1, -1]
            variance = (gram[-1, -1] - cross @ inverse @ cross) / count * (1 + x @ inverse @ x)
            error = (z[row] - x @ inverse @ cross) * scale
            table[row, order] = -stats.t.logpdf(error, count, scale=scale * math.sqrt(variance))
            gram, count = gram + np.outer([*x, z[row]], [*x, z[row]]), count + 1
    return table


def markov_lengths(symbols, orders, discount):
    """Discounted counts, taken afresh for each row and order."""
    table = np.empty((len(symbols), orders))
    for order in range(orders):
        contexts = [tuple(symbols[max(row - order, 0) : row]) for row in range(len(symbols))]
        for row, symbol in enumerate(symbols):
            alike = [past for past in range(row) if contexts[past] == contexts[row]]
            weights = {past: (1 - discount) ** (row - past) for past in alike}
            same = sum(weight for past, weight in weights.items() if symbols[past] == symbol)
            total = sum(weights.values()) + len(set(symbols)) / 2
            table[row, order] = math.log(total / (same + 0.5))
    return table


def learn(lengths_of_row, rows, size):
    """The PSMS learner: the least code length, and the place on the grid of each row."""
    stay, switch = -math.log1p(-1 / rows), math.log(rows * (size - 1))
    cost, start, leaders = math.log(size) + lengths_of_row(0), np.zeros(size, int), []
    for row in range(1, rows):
        best = cost.argmin()
        leaders.append((best, start[best]))
        start[cost[best] + switch < cost + stay] = row
        cost = np.minimum(cost + stay, cost[best] + switch) + lengths_of_row(row)
    leaders.append((cost.argmin(), start[cost.argmin()]))
    states, end = np.empty(rows, int), rows
    while end:
        state, begin = leaders[end - 1]
        states[begin:end], end = state, begin
    return cost.min(), states


def learn_bits(bits):
    """The least code length, and the probability of a 1 in each row."""
    grid = np.sin(np.linspace(0, np.pi / 2, max(2, math.isqrt(len(bits))))) ** 2
    lengths = -special.xlogy(1, np.array([1 - grid, grid]))
    length, states = learn(lambda row: lengths[bits[row]], len(bits), len(grid))
    return length, grid[states]
