"""The detectors that the contract suite runs on. A new one joins with a line in `CASES`."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import shiftpoint as sp


@dataclass(frozen=True)
class Case:
    detector: sp.Detector
    width: int = 1
    values: str = "reals"
    """What it reads: "reals", "bits" or "counts"."""
    segment: int = 400
    """Rows between the changes of its test series."""
    slack: int = 0
    """How far from a clear step its change may lie."""
    memory: int | None = None
    """Rows after which a value has left the window; `segment` if not given."""
    departures: dict[str, str] = field(default_factory=dict)
    """Tests that the published method cannot pass, with the reason that its page gives."""
    batch: Callable = lambda rows: rows
    """From an array of rows to what `update` takes."""

    def new(self):
        return self.detector.clone()

    def series(self, levels=(0, 1, 0, 1), seed=0):
        """Noise with clear steps between a low level, 0, and a high one, 1."""
        random = np.random.default_rng(seed)
        high = np.repeat(levels, self.segment)[:, None] * np.ones(self.width)
        if self.values == "bits":
            return (random.random(high.shape) < 0.02 + 0.96 * high).astype(float)
        if self.values == "counts":
            return random.poisson(3 + 60 * high).astype(float)
        return random.normal(12 * high)

    def run(self, *parts, detector=None):
        """The joined result of feeding each array of rows, and flushing."""
        stream = self.new() if detector is None else detector
        results = [stream.update(self.batch(rows)) for rows in parts]
        return sp.Result.concat([*results, stream.flush()])


def rotations(rows):
    """A bag for each row: the row, and its values moved along in turn. The last stays in place."""
    last = rows.shape[1] - 1
    turns = [[*np.roll(np.arange(last), turn), last] for turn in range(max(last, 1))]
    return list(rows[:, np.array(turns, int)])


AUTO_MEMORY = 60_000
CASES = {
    "auto": Case(sp.Auto(), memory=AUTO_MEMORY),
    "auto-columns": Case(sp.Auto(period=50), width=3, memory=AUTO_MEMORY),
    "mcd-auto": Case(sp.MCD(sp.Auto()), memory=AUTO_MEMORY),
    "bags": Case(sp.BagDetector(clusters=3), width=12, segment=30, batch=rotations),
    "bags-numbers": Case(sp.BagDetector(reference=9, test=9), segment=30, batch=rotations),
    "smdl": Case(sp.SMDL()),
    "smdl-columns": Case(sp.SMDL(window=37), width=3),
    "smdl-runs": Case(sp.SMDL(window=50, peaks="runs", false_alarm_interval=1e9)),
    "smdl-bernoulli": Case(sp.SMDL(window=50, model="bernoulli"), values="bits", slack=1),
    "smdl-poisson": Case(sp.SMDL(window=50, model="poisson"), width=2, values="counts"),
    "smdl-clipped": Case(sp.SMDL(window=40, clip=True), width=2),
    "smdl-wide": Case(sp.SMDL(window=120), width=24, segment=300),
    "adwin": Case(sp.ADWIN()),
    "seed": Case(sp.SEED()),
    "changefinder": Case(
        sp.ChangeFinder(),
        departures={"test_an_outlier_leaves_no_trace": "discounting fades a value, never to zero"},
    ),
    "bocpd": Case(sp.BOCPD(), memory=600),
    "bocpd-columns": Case(sp.BOCPD(max_run_length=45), width=3),
    "bocpd-bernoulli": Case(sp.BOCPD(model="bernoulli", max_run_length=60), values="bits", slack=1),
    "bocpd-poisson": Case(sp.BOCPD(model="poisson", max_run_length=60), width=2, values="counts"),
    "mcd-adwin": Case(sp.MCD(sp.ADWIN())),
    "mcd": Case(sp.MCD(sp.SMDL(window=50))),
    "mcd-columns": Case(sp.MCD(sp.SMDL(window=30), window=90), width=3),
    "sst": Case(sp.SST()),
    "sst-columns": Case(sp.SST(window=37, length=5), width=3),
    "subspace-id": Case(sp.SubspaceID()),
    "subspace-id-columns": Case(sp.SubspaceID(window=37, length=5), width=3),
    "one-class-svm": Case(sp.OneClassSVM(), segment=130),
    "one-class-svm-columns": Case(sp.OneClassSVM(window=21, length=3), width=3, segment=100),
    "rulsif": Case(sp.RuLSIF(window=20, length=4), segment=120),
    "rulsif-cv": Case(sp.RuLSIF(window=24, length=2, tuning="cv", stride=3), width=2, segment=100),
    "rulsif-centers": Case(
        sp.RuLSIF(window=30, length=(2, 5), centers=9, smoothing=5), segment=130
    ),
    "ulsif": Case(sp.ULSIF(window=16, length=3), width=3, segment=100),
    "kliep": Case(sp.KLIEP(window=16, length=3, stride=2), segment=100),
}
