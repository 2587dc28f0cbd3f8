"""The streams of Koshijima, Hino and Murata (2015). Their bag t is our bag t - 1."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import OptionError
from shiftpoint._core.options import whole
from shiftpoint.datasets._dataset import generator

_RATES = np.array([[10.0, 3.0], [1.0, 5.0]])
_BLOCK = 20
_GRAPHS = 200
# The paper interchanges the rates "in different ways". These are ours, each further from the start.
_INTERCHANGES = [(0, 3, 2, 1), (0, 2, 3, 1), (3, 0, 2, 1), (0, 2, 1, 3), (2, 1, 3, 0)]


@dataclass(frozen=True, eq=False)
class BagDataset:
    """Generated bags and the truth about them.

    Attributes:
        bags: One array of rows for each bag.
        changes: The first bag of each new regime.
    """

    bags: list[Floats]
    changes: NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class GraphDataset:
    """Generated bipartite graphs and the truth about them.

    Attributes:
        edges: One row an edge: `graph`, `source`, `target` and `weight`.
        changes: The first graph of each new regime.
    """

    edges: pl.DataFrame
    changes: NDArray[np.int64]


def _numbered(dataset: int, last: int) -> int:
    if whole("dataset", dataset, minimum=1) > last:
        raise OptionError(f"dataset must be from 1 to {last}, not {dataset}")
    return int(dataset)


def mixture_bags(*, seed: int = 0) -> BagDataset:
    """Figure 1: 150 bags of about 300 numbers, from one Gaussian, then from two, then from three.

    The mean is 0 and the variance 9 throughout. The paper gives no parameters, so these are ours.
    """
    random, bags = generator(seed, 0), []
    for modes in [0.0], [-2.8, 2.8], [-3.6, 0.0, 3.6]:
        deviation = np.sqrt(9 - np.var(modes))
        bags += [
            random.normal(random.choice(modes, size), deviation) for size in random.poisson(300, 50)
        ]
    return BagDataset(bags, np.array([50, 100]))


def gaussian_bags(dataset: int = 4, *, seed: int = 0) -> BagDataset:
    """Section 5.1: 20 bags of about 50 points in the plane.

    Dataset 1 has a large variance, 2 has a fifth of noise, and in 3 the mean goes round a circle.
    At bag 10 the mean jumps in 4, and its circle widens in 5.
    """
    dataset, random, bags = _numbered(dataset, 5), generator(seed, 0), []
    for at in range(20):
        rows = random.normal(size=(random.poisson(50), 2))
        if dataset == 1:
            rows *= np.sqrt(15)
        elif dataset == 2:
            # A mean of variance 20 for each row, and a variance of 5 about it.
            rows[int(0.8 * len(rows)) :] *= np.sqrt(20 + 5)
        elif dataset == 4:
            rows[:, 0] += 3 if at < 10 else -3
        else:
            radius, angle = 3 if dataset == 5 and at >= 10 else np.sqrt(3), (at + 0.5) * np.pi / 5
            rows += radius * np.array([np.cos(angle), np.sin(angle)])
        bags.append(rows)
    return BagDataset(bags, np.array([10] if dataset >= 4 else [], np.int64))


def bipartite_graphs(dataset: int = 1, *, nodes: int = 200, seed: int = 0) -> GraphDataset:
    """Section 5.3: 200 graphs of about `nodes` sources and targets, each in two communities.

    They change every 20 graphs from 40 to 120, more each time, and return to the start at 140.
    In dataset 1 the traffic changes, in 2 the communities' sizes, in 3 those sizes under constant
    traffic, and in 4 which communities talk most.
    """
    dataset, nodes = _numbered(dataset, 4), whole("nodes", nodes, minimum=10)
    random, graphs = generator(seed, 4 * _GRAPHS * nodes**2), []
    for block in range(_GRAPHS // _BLOCK):
        strength = block - 1 if 2 <= block <= 6 else 0
        rates, share = _RATES, 0.5
        if dataset == 1:
            rates = np.full((2, 2), strength + 1.0)
        elif dataset < 4:
            share += 0.1 * strength * random.choice([-1, 1])
        elif strength:
            rates = _RATES.take(_INTERCHANGES[strength - 1]).reshape(2, 2)
        total = round(2.5 * nodes**2) if dataset == 3 else None
        for graph in range(block * _BLOCK, (block + 1) * _BLOCK):
            weights = _edge_weights(random, nodes, rates, share, total)
            source, target = np.nonzero(weights)
            edges = {"source": source, "target": target, "weight": weights[source, target]}
            graphs.append(
                pl.DataFrame({"graph": np.full(len(source), graph), **edges}).cast(pl.Int32)
            )
    return GraphDataset(pl.concat(graphs, rechunk=True), _BLOCK * np.arange(2, 8))


def _edge_weights(
    random: np.random.Generator, nodes: int, rates: Floats, share: float, total: int | None
) -> NDArray[np.int64]:
    """Poisson weights, or a fixed total that the communities share in the ratio of their rates."""
    sizes = random.poisson(nodes, 2).clip(1)
    sources, targets = ((np.arange(size) >= round(share * size)).astype(int) for size in sizes)
    means = rates[np.ix_(sources, targets)]
    if total is None:
        return np.asarray(random.poisson(means), np.int64)
    community = 2 * sources[:, None] + targets
    chances = means / np.bincount(community.ravel())[community]
    return random.multinomial(total, chances.ravel() / chances.sum()).reshape(means.shape)
