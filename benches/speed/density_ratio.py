"""RuLSIF and KLIEP at n = 50 and k = 10, in both directions. Only scored rows are counted."""

from collections.abc import Callable, Iterator

import numpy as np
from changepoynt.algorithms.rulsif import RuLSIF as ChangepoyntRuLSIF
from densratio import densratio
from scipy.spatial.distance import pdist

import shiftpoint as sp
from benches.speed.mdl import steps
from benches.timing import Comparison, Contender, peak_megabytes, race
from tests.reference import density_ratio as reference

PEERS = ["changepoynt", "densratio"]
WINDOW, LENGTH, ALPHA, SIGMA = 50, 10, 0.1, 3.0
SPAN = 2 * WINDOW + LENGTH - 1


def ours(name: str, detector: sp.Detector, count: int) -> Contender:
    x = steps(count + SPAN - 1)
    return Contender(name, lambda: detector.clone().update(x).changes, count)


def by_window(name: str, fit: Callable[[np.ndarray, np.ndarray], object], count: int) -> Contender:
    """A two-sample estimator, called both ways on windows from all along the series."""
    rows = reference.subsequences(steps(100 * count + SPAN), LENGTH)

    def work() -> None:
        for start in range(0, 100 * count, 100):
            earlier, later = np.split(rows[start : start + 2 * WINDOW], 2)
            fit(earlier, later)
            fit(later, earlier)

    return Contender(name, work, count)


def densratio_fit(numerator: np.ndarray, denominator: np.ndarray) -> object:
    median = np.median(pdist(np.vstack([numerator, denominator])))
    sigmas, ridges = [median * factor for factor in reference.SIGMA_FACTORS], reference.LAMBDAS
    return densratio(
        numerator, denominator, alpha=ALPHA, sigma_range=sigmas, lambda_range=ridges, verbose=False
    )


def changepoynt(count: int) -> Contender:
    peer, x = ChangepoyntRuLSIF(LENGTH, WINDOW, alpha=ALPHA), steps(count + SPAN + 1)
    return Contender("changepoynt `RuLSIF`", lambda: peer.transform(x), count)


def fit_memory(rows: int) -> float:
    return peak_megabytes(
        "import numpy as np, shiftpoint as sp\n"
        f"sp.density_ratio(*np.random.default_rng(0).normal(size=(2, {rows}, 3)))"
    )


def compare(quick: bool) -> Iterator[Comparison]:
    rows, peer_rows = (20, 1) if quick else (300, 3)
    one = ours("RuLSIF, cross-validated", sp.RuLSIF(tuning="cv", threads=1), rows)
    two = ours("The same, two threads", sp.RuLSIF(tuning="cv", threads=2), rows)
    peers = [by_window("densratio", densratio_fit, peer_rows), changepoynt(peer_rows)]
    races = [race(one, peer) for peer in peers]
    yield from races
    faster = peers[np.argmax([comparison.theirs for comparison in races])]
    yield race(two, faster)

    default = ours("RuLSIF, default tuning", sp.RuLSIF(threads=1), 8 * rows)
    yield race(default, one._replace(name="cross-validated"))
    kliep = ours("KLIEP, fixed sigma", sp.KLIEP(sigma=SIGMA, standardize=False, threads=1), rows)
    slow = by_window("SciPy L-BFGS-B", lambda a, b: reference.kliep(a, b, SIGMA), 2 * peer_rows)
    yield race(kliep, slow)

    large, small = fit_memory(250 * rows), fit_memory(1000)
    yield Comparison("Peak memory, `density_ratio`, 1e5 rows", large, "1e3 rows", small, "MB")
