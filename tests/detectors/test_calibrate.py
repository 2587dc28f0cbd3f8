import numpy as np
import pytest

import shiftpoint as sp
from benches.accuracy.segmenter import autoregressive
from tests.cases import CASES

NOISES = {
    "AR(0.8)": lambda random, rows: autoregressive(random, 0.8, rows),
    "t(3)": lambda random, rows: random.standard_t(3, rows),
}


@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
@pytest.mark.parametrize("peaks", ["window", "runs"])
def test_the_interval_holds_on_fresh_noise(noise, peaks):
    random = np.random.default_rng(0)
    quiet, fresh = noise(random, 100_000), noise(random, 1_000_000)
    detector = sp.calibrate(sp.SMDL(peaks=peaks), quiet, false_alarm_interval=10_000)
    assert 100 / 3 < len(detector.update(fresh).points) < 100 * 3
    assert len(sp.SMDL(peaks=peaks).update(fresh).points) > 100 * 3


@pytest.mark.parametrize("name", CASES)
def test_it_suits_any_detector_with_a_threshold(name):
    case = CASES[name]
    if "threshold" not in case.detector.options.get("detector", case.detector).options:
        with pytest.raises(sp.OptionError):
            sp.calibrate(case.detector, np.zeros(9), false_alarm_interval=100)
        return
    quiet = case.series([0] * 36)
    detector = sp.calibrate(case.detector, quiet, false_alarm_interval=len(quiet) / 12)
    assert type(detector) is type(case.detector)
    assert 4 <= len(detector.update(quiet).points) <= 24


def test_it_says_when_the_stretch_is_too_short():
    quiet = np.random.default_rng(0).normal(size=50_000)
    with pytest.raises(sp.DataError, match=r"too short.*2,000,000 rows"):
        sp.calibrate(sp.SMDL(), quiet, false_alarm_interval=1e6)
    with pytest.raises(sp.DataError, match="too flat"):
        sp.calibrate(sp.SMDL(), quiet * 0, false_alarm_interval=1000)
    with pytest.warns(UserWarning, match="too short"):
        guess = sp.calibrate(sp.SMDL(), quiet, false_alarm_interval=1e5)
    assert guess.threshold == pytest.approx(sp.SMDL(false_alarm_interval=1e5).threshold, abs=0.01)
