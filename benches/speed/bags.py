"""The earth mover's distance and BagDetector. Our times include the checks of `sp.emd`."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from ot.lp.emd_wrap import emd_c
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

import shiftpoint as sp
from benches.agreement import same_values
from benches.timing import Comparison, Contender, Kind, peak_megabytes, race

PEERS = ["pot", "scikit-learn"]
Problem = tuple[np.ndarray, np.ndarray, np.ndarray]


def pot(a: np.ndarray, b: np.ndarray, cost: np.ndarray) -> float:
    """POT's compiled solver, without its Python checks."""
    return emd_c(a, b, cost, 10**9, 1)[1]


def ours(a: np.ndarray, b: np.ndarray, cost: np.ndarray) -> float:
    return sp.emd(cost=cost, weights_a=a, weights_b=b)


def solving(name: str, solve: Callable[..., float], problems: Sequence[Problem]) -> Contender:
    return Contender(name, lambda: [solve(*problem) for problem in problems], len(problems))


def transport_problems(points: int, count: int) -> list[Problem]:
    """Random weights on Gaussian points of four columns."""
    random = np.random.default_rng(0)
    return [
        (*random.dirichlet(np.ones(points), 2), cdist(*random.normal(size=(2, points, 4))))
        for _ in range(count)
    ]


def assembled(bags: Sequence[np.ndarray], side: int = 5, draws: int = 1000) -> np.ndarray:
    """The detector's alarms from other libraries. It too draws once and solves each pair once."""
    signatures, logs = [], np.zeros((len(bags), len(bags)))
    for at, bag in enumerate(bags):
        fit = KMeans(8, n_init=1, random_state=0).fit(bag)
        centers, weights = fit.cluster_centers_, np.bincount(fit.labels_) / len(bag)
        for earlier in range(max(at - 2 * side + 1, 0), at):
            points, masses = signatures[earlier]
            distance = pot(masses, weights, cdist(points, centers))
            logs[at, earlier] = logs[earlier, at] = np.log(distance)
        signatures.append((centers, weights))

    before, after = np.random.default_rng(0).dirichlet(np.ones(side), (2, draws))
    left = np.block([[before, -before / (1 - before) / 2, -after / (1 - after) / 2]])
    left, right = np.stack(np.hsplit(left, 3)), np.stack([after, before, after])
    bounds = np.full((len(bags), 2), np.nan)
    for t in range(side, len(bags) - side + 1):
        past, future = slice(t - side, t), slice(t, t + side)
        blocks = np.stack([logs[past, future], logs[past, past], logs[future, future]])
        bounds[t] = np.quantile(np.einsum("sdb,sdb->d", left @ blocks, right), [0.025, 0.975])
    return side + np.flatnonzero(bounds[side:, 0] > bounds[:-side, 1])


def streaming_memory(bags: int) -> float:
    return peak_megabytes(
        "import numpy as np, shiftpoint as sp\n"
        "detector, random = sp.BagDetector(), np.random.default_rng(0)\n"
        f"for _ in range({bags // 100}): detector.update(random.normal(size=(100, 50, 4))).changes"
    )


def compare(quick: bool) -> Iterator[Comparison]:
    for points, count in (8, 500), (32, 100), (128, 12), (512, 2):
        problems = transport_problems(points, 1 if quick else count)
        yield race(
            solving(f"EMD, {points} points a side", ours, problems),
            solving("POT `emd_c`", pot, problems)._replace(kind=Kind.PEER),
            same_values(rtol=1e-9),
            unit="solves/s",
        )

    count = 20 if quick else 100
    bags = list(np.random.default_rng(0).normal(size=(count, 1000, 4)))
    bags[count // 2 :] = [bag + 2 for bag in bags[count // 2 :]]

    def whole() -> object:
        return sp.detect(bags, method=sp.BagDetector(threads=1)).changes["index"]

    def agree(*found: Sequence[int]) -> None:
        assert all(count // 2 in alarms for alarms in found)

    yield race(
        Contender("BagDetector, bags of 1,000 by 4", whole, count),
        Contender("scikit-learn, POT and NumPy", lambda: assembled(bags), count, Kind.BASELINE),
        agree,
        unit="bags/s",
    )
    yield race(
        Contender("All distances, two threads", lambda: sp.bags.distances(bags, threads=2), count),
        Contender("one thread", lambda: sp.bags.distances(bags, threads=1), count),
        unit="bags/s",
    )
    few, many = (streaming_memory(count * times) for times in (30, 300))
    yield Comparison(
        f"BagDetector, peak memory, {300 * count:,} bags", many, f"{30 * count:,} bags", few, "MB"
    )
