"""ADWIN, SEED, ChangeFinder and BOCPD. Our times include every score, and the table of changes."""

from collections.abc import Iterator

import changefinder
import fast_bocpd
import numpy as np
from river import drift

import shiftpoint as sp
from benches.agreement import after, both_alarm_at
from benches.speed.mdl import joined, pushed, steps, whole
from benches.timing import Comparison, Contender, Kind, race

PEERS = ["changefinder", "fast-bocpd", "river"]


def river_adwin(x: np.ndarray) -> Contender:
    values = x.tolist()

    def work() -> list[int]:
        peer = drift.ADWIN()
        return [
            row for row, value in enumerate(values) if peer.update(value) or peer.drift_detected
        ]

    return Contender("river `ADWIN`", work, len(values), Kind.PEER)


def alarms(answer: list) -> np.ndarray:
    return joined(answer).changes["detected_at"].to_numpy()


def adaptive_windows(x: np.ndarray) -> Iterator[Comparison]:
    # River takes the range of the values to be 1.
    detector, river, agree = sp.ADWIN(value_range=1), river_adwin(x), both_alarm_at(1000, 200)
    adwin = whole("ADWIN", detector, x)
    yield race(adwin, river, after(alarms, agree))
    yield race(pushed("ADWIN, `push` in a loop", detector, x), river, agree)
    yield race(whole("SEED", sp.SEED(), x), adwin._replace(name="ADWIN"))


def peaks(scores: np.ndarray) -> np.ndarray:
    """The row of the highest score around each step."""
    around = np.reshape(scores[500 : 500 + (len(scores) - 500) // 1000 * 1000], (-1, 1000))
    return 500 + 1000 * np.arange(len(around)) + around.argmax(axis=1)


def change_finders(x: np.ndarray) -> Comparison:
    values = x[:8500].tolist()

    def work() -> np.ndarray:
        update = changefinder.ChangeFinder(r=0.02, order=3, smooth=5).update
        return peaks(np.array([update(value) for value in values]))

    return race(
        whole("ChangeFinder, order 3", sp.ChangeFinder(order=3), x),
        Contender("changefinder", work, len(values), Kind.PEER),
        after(lambda answer: peaks(joined(answer).scores), both_alarm_at(1000, 30, 0.75)),
    )


def bocpd(detector: sp.BOCPD, model: object, x: np.ndarray) -> Comparison:
    """Under the same prior, both must end on the same most likely run length."""
    first = x[:2100]

    def work() -> int:
        peer = fast_bocpd.BOCPD(model, fast_bocpd.ConstantHazard(1000), 200)
        peer.batch_update(first)
        return peer.get_map_run_length()

    def agree(_: object, theirs: int) -> None:
        (ours := detector.clone()).update(first)
        assert ours.run_length == theirs + 1

    name = f"BOCPD, {detector.options['model']}, 200 run lengths"
    peer = Contender("fast-bocpd", work, len(first), Kind.PEER)
    return race(whole(name, detector, x), peer, agree)


def bocpds(x: np.ndarray) -> Iterator[Comparison]:
    counts = np.random.default_rng(0).poisson(20 + 5 * x.clip(-3)).astype(float)
    gaussian = sp.BOCPD(prior_mean=0, prior_rows=1, prior_std=1)
    yield bocpd(gaussian, fast_bocpd.GaussianNIG(mu0=0, kappa0=1, alpha0=1, beta0=1), x)
    bernoulli = sp.BOCPD(model="bernoulli", prior_mean=0.5, prior_rows=1)
    yield bocpd(bernoulli, fast_bocpd.BernoulliBeta(0.5, 0.5), (x > 1.5).astype(float))
    poisson = sp.BOCPD(model="poisson", prior_mean=20, prior_rows=1)
    yield bocpd(poisson, fast_bocpd.PoissonGamma(20, 1), counts)


def compare(quick: bool) -> Iterator[Comparison]:
    x = steps(10_000 if quick else 300_000)
    yield from adaptive_windows(x)
    yield change_finders(x)
    yield from bocpds(x[:30_000])
