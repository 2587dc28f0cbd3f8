"""RuLSIF and KLIEP at n = 50 and k = 10, in both directions. Only scored rows are counted."""

from collections.abc import Callable, Iterator

import numpy as np
from densratio import densratio
from scipy.spatial.distance import pdist

import shiftpoint as sp
from benches.agreement import same_values
from benches.release import beside_release
from benches.timing import Comparison, Contender, Kind, peak_megabytes, race
from tests.reference import density_ratio as reference

PEERS = ["densratio"]
WINDOW, LENGTH, ALPHA, SIGMA = 50, 10, 0.1, 3.0
SPAN = 2 * WINDOW + LENGTH - 1
Fit = Callable[[np.ndarray, np.ndarray], float]


def series(count: int) -> np.ndarray:
    """It has so many rows to score, and a step at the middle one."""
    rows = count + SPAN - 1
    return np.random.default_rng(0).normal(3 * (np.arange(rows) >= rows // 2))


def ours(name: str, detector: sp.Detector, count: int) -> Contender:
    x = series(count)
    return Contender(name, lambda: detector.clone().update(x).scores[-count:], count)


def by_window(name: str, fit: Fit, count: int, kind: Kind) -> Contender:
    """A two-sample estimator, called both ways at the first, middle and last row."""
    rows = reference.subsequences(series(count), LENGTH)

    def work() -> list[float]:
        sides = [np.split(rows[start:][: 2 * WINDOW], 2) for start in (0, count // 2, count - 1)]
        return [fit(earlier, later) + fit(later, earlier) for earlier, later in sides]

    return Contender(name, work, 3, kind)


def see_the_step(ours: np.ndarray, theirs: list[float]) -> None:
    """Their folds differ from ours, and so do the scores."""
    for first, middle, last in ours[[0, len(ours) // 2, -1]], theirs:
        assert middle > 2 * max(first, last)


def densratio_fit(numerator: np.ndarray, denominator: np.ndarray) -> float:
    median = np.median(pdist(np.vstack([numerator, denominator])))
    sigmas, ridges = [median * factor for factor in reference.SIGMA_FACTORS], reference.LAMBDAS
    return densratio(
        numerator, denominator, alpha=ALPHA, sigma_range=sigmas, lambda_range=ridges, verbose=False
    ).alpha_PE


def beside_the_release(rows: int) -> Iterator[Comparison]:
    def contest(options: str, span: int, count: int, **own: str) -> Iterator[Comparison]:
        rows = f"np.arange({span + count - 1})"
        setup = f"x = np.random.default_rng(0).normal(3 * ({rows} >= {span // 2}))"
        work = f"sp.RuLSIF({{}}, threads=1, threshold=9).update(x).scores[-{count}:]"
        shown = ", ".join([options, *(f"{name}={value}" for name, value in own.items())])
        agree = same_values(rtol=0.1) if own else same_values(atol=1e-6)
        return beside_release(
            f"`RuLSIF({shown})`", setup, work.format(options), count, agree, ours=work.format(shown)
        )

    yield from contest('tuning="cv"', SPAN, rows)
    yield from contest("window=500", 1009, rows // 6)
    yield from contest("window=500", 1009, rows // 6, centers="32")


def fit_memory(rows: int) -> float:
    return peak_megabytes(
        "import numpy as np, shiftpoint as sp\n"
        f"sp.density_ratio(*np.random.default_rng(0).normal(size=(2, {rows}, 3)))"
    )


def compare(quick: bool) -> Iterator[Comparison]:
    rows = 130 if quick else 300
    one = ours("RuLSIF, cross-validated", sp.RuLSIF(tuning="cv", threads=1), rows)
    yield race(one, by_window("densratio", densratio_fit, rows, Kind.PEER), see_the_step)
    two = ours("RuLSIF, cross-validated, two threads", sp.RuLSIF(tuning="cv", threads=2), rows)
    yield race(two, one._replace(name="one thread"))
    default = ours("RuLSIF, default tuning", sp.RuLSIF(threads=1), 8 * rows)
    yield race(default, one._replace(name="cross-validated"))
    kliep = ours("KLIEP, fixed sigma", sp.KLIEP(sigma=SIGMA, standardize=False, threads=1), rows)
    slow = by_window(
        "SciPy L-BFGS-B", lambda a, b: reference.kliep(a, b, SIGMA), rows, Kind.BASELINE
    )
    yield race(kliep, slow, see_the_step)
    yield from beside_the_release(rows)

    large, small = fit_memory(250 * rows), fit_memory(1000)
    yield Comparison(
        f"Peak memory, `density_ratio`, {250 * rows:,} rows", large, "1,000 rows", small, "MB"
    )
