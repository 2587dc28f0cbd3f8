"""Each method at ten times its usual size, beside itself at the usual one."""

import time
from collections.abc import Callable, Iterator

import numpy as np

import shiftpoint as sp
from benches.timing import Comparison, Contender, race

PEERS: list[str] = []
SECONDS_PER_RUN = 0.15


def noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=shape)


def streaming(name: str, detector: sp.Detector, width: int = 1) -> Contender:
    """Once its windows are full, on as many rows as fill a short run."""
    detector.update(noise(min(detector.max_delay or 0, 2000) + 20, width))
    rows = 1
    while True:
        x, started = noise(rows, width), time.perf_counter()
        detector.update(x)
        if time.perf_counter() - started > SECONDS_PER_RUN / 4:
            return Contender(name, lambda x=x: detector.update(x), rows)
        rows *= 4


def whole(kind: str, work: Callable[[int], object], size: int) -> Comparison:
    large, usual = (Contender(f"{n:,}", lambda n=n: work(n), n) for n in (10 * size, size))
    return race(large._replace(name=f"{kind}: {large.name}"), usual)


def compare(quick: bool) -> Iterator[Comparison]:
    one = {"threads": 1}
    sized = [
        *((kind, "window", one) for kind in (sp.SMDL, sp.RuLSIF, sp.ULSIF, sp.KLIEP)),
        *((kind, "window", one) for kind in (sp.SST, sp.SubspaceID, sp.OneClassSVM)),
        (sp.ADWIN, "max_buckets", {}),
        (sp.SEED, "block_size", {}),
        (sp.ChangeFinder, "smoothing", {}),
        (sp.BOCPD, "max_run_length", {}),
    ]
    for kind, option, fixed in sized[:1] if quick else sized:
        size = kind().options[option]
        large = streaming(
            f"`{kind.__name__}({option}={10 * size})`", kind(**fixed, **{option: 10 * size})
        )
        yield race(large, streaming(str(size), kind(**fixed)))
    wide, usual = (streaming(f"{n} columns", sp.SMDL(window=250, **one), n) for n in (80, 8))
    yield race(wide._replace(name=f"`SMDL`, {wide.name}"), usual)

    shrink = 10 if quick else 1
    yield whole("`emd`, points", lambda n: sp.emd(*noise(2, n, 2)), 128)
    yield whole(
        "`BagDetector`, rows",
        lambda n: sp.BagDetector().update(list(noise(30, n // 30, 4))),
        30_000,
    )
    yield whole(
        "`density_ratio`, rows", lambda n: sp.density_ratio(*noise(2, n, 2)), 10_000 // shrink
    )
    yield whole("`dms.select`, rows", lambda n: sp.dms.select(noise(n, 10) ** 2), 10_000 // shrink)
    yield whole("`psms.fit`, rows", lambda n: sp.psms.fit(noise(n) > 0), 100_000 // shrink)
    yield whole("`bursts`, events", lambda n: sp.intervals.bursts(np.cumsum(noise(n) ** 2)), 10_000)
