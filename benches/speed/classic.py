"""ADWIN, SEED, ChangeFinder and BOCPD. Our times include every score, and the table of changes."""

from collections.abc import Iterator

import changefinder
import fast_bocpd
import numpy as np
from river import drift

import shiftpoint as sp
from benches.speed.mdl import looped, steps, whole
from benches.timing import Comparison, Contender, race

PEERS = ["changefinder", "fast-bocpd", "river"]


def peer_bocpd(model: object, x: np.ndarray) -> Contender:
    def work() -> object:
        return fast_bocpd.BOCPD(model, fast_bocpd.ConstantHazard(1000), 200).batch_update(x)

    return Contender("fast-bocpd `batch_update`", work, len(x))


def adaptive_windows(x: np.ndarray) -> Iterator[Comparison]:
    river = looped("river `ADWIN.update`", lambda: drift.ADWIN().update, x)
    adwin = whole("ADWIN", sp.ADWIN(), x)
    yield race(adwin, river)
    quiet = np.random.default_rng(0).normal(size=len(x))
    yield race(
        whole("ADWIN, no change", sp.ADWIN(), quiet),
        looped(river.name, lambda: drift.ADWIN().update, quiet),
    )
    yield race(looped("ADWIN, `push` in a loop", lambda: sp.ADWIN().push, x), river)
    yield race(whole("SEED", sp.SEED(), x), adwin._replace(name="our ADWIN"))


def change_finders(x: np.ndarray) -> Iterator[Comparison]:
    peer = looped(
        "changefinder, order 3",
        lambda: changefinder.ChangeFinder(r=0.02, order=3, smooth=5).update,
        x[: len(x) // 300],
    )
    for name, order in ("order 3", 3), ("order by BIC", None):
        ours = whole(f"ChangeFinder, {name}", sp.ChangeFinder(order=order), x)
        yield race(ours, peer)


def bocpds(x: np.ndarray) -> Iterator[Comparison]:
    counts = np.random.default_rng(0).poisson(20 + 5 * x.clip(-3)).astype(float)
    contests = [
        (sp.BOCPD(), fast_bocpd.GaussianNIG(mu0=0, kappa0=1, alpha0=1, beta0=1), x),
        (sp.BOCPD(model="bernoulli"), fast_bocpd.BernoulliBeta(0.5, 0.5), (x > 1.5).astype(float)),
        (sp.BOCPD(model="poisson"), fast_bocpd.PoissonGamma(20, 1), counts),
    ]
    for detector, model, values in contests:
        ours = whole(f"BOCPD, {detector.options['model']}, 200 run lengths", detector, values)
        yield race(ours, peer_bocpd(model, values[: len(x) // 15]))


def compare(quick: bool) -> Iterator[Comparison]:
    x = steps(10_000 if quick else 300_000)
    yield from adaptive_windows(x)
    yield from change_finders(x)
    yield from bocpds(x[: len(x) // 10])
