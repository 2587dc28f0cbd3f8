"""An option is a field in Rust and a keyword in Python, and the two agree."""

import inspect
import json
import operator
import zlib

import msgpack
import pytest

import shiftpoint as sp
from shiftpoint import _native
from shiftpoint._core.detector import METHODS
from shiftpoint._core.options import options_of
from shiftpoint._core.shared_options import min_size_from_core
from tests.release.stored import SPECIMENS

DETECTORS = METHODS | {"bags": sp.BagDetector}
FUNCTIONS = dict(_native.function_defaults())
LEFT_TO_THE_CALL = {
    sp.SMDL: "false_alarm_interval",  # None in Rust, so that a threshold can be given alone.
    sp.dms.order: "process",  # Python tells it from the data.
    sp.metachanges: "window",  # Python requires it.
}
OF_TABLES = {
    sp.detect: ("method", "columns", "time", "by", "missing", "exclude", "counters"),
    sp.regressions: ("better", "accepted"),
}


def assert_agree(call, rust):
    function = call.__init__ if inspect.isclass(call) else call
    python = {name: option.default for name, option in options_of(function).items()}
    python = {name: python[name] for name in python if name not in OF_TABLES.get(call, ())}
    assert python.keys() == rust.keys()
    assert {name for name in python if python[name] != rust[name]} == (
        {LEFT_TO_THE_CALL[call]} if call in LEFT_TO_THE_CALL else set()
    )


def with_core_defaults(method):
    detector = DETECTORS[method].__new__(DETECTORS[method])
    detector._open(json.dumps({method: {}}))
    return detector


@pytest.mark.parametrize("method", DETECTORS)
def test_a_detector_has_the_names_and_defaults_of_the_core(method):
    rust = with_core_defaults(method).options
    rust.pop("detector", None)
    assert_agree(DETECTORS[method], rust)


def test_smdl_has_the_default_threshold_of_the_core():
    assert with_core_defaults("smdl").threshold == sp.SMDL().threshold


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_the_names_and_defaults_of_the_core(name):
    rust = json.loads(FUNCTIONS[name])
    rust |= rust.pop("select", {})
    if rust.get("min_size"):
        rust["min_size"] = min_size_from_core(rust["min_size"])
    assert_agree(operator.attrgetter(name)(sp), rust)


def test_a_monitor_has_the_defaults_of_the_core():
    monitor = sp.Monitor(sp.SMDL())
    rust, python = (json.loads(core.settings()) for core in (_native.Monitor("{}"), monitor._core))
    assert rust | {"detector": None} == python | {"detector": None}


def without_defaults(method, options):
    """Options as a version would have saved them that knew only those which were set."""
    defaults = json.loads(with_core_defaults(method)._options())[method]
    kept = {name: value for name, value in options.items() if value != defaults[name]}
    assert len(kept) < len(options)
    return kept


@pytest.mark.parametrize("name", SPECIMENS)
def test_a_state_that_lacks_options_loads_with_their_defaults(name):
    stream = SPECIMENS[name].started()
    state = stream.to_bytes()
    body = msgpack.unpackb(state[10:-4], strict_map_key=False)
    ((tag, saved),) = body.items()
    if tag == "bags":
        saved["options"] = without_defaults("bags", saved["options"])
    else:
        named = saved["settings"]["detector"] if tag == "monitor" else saved["options"]
        named.update({method: without_defaults(method, own) for method, own in named.items()})
    if tag == "monitor":
        del saved["settings"]["max_keys"]
    older = state[:10] + msgpack.packb(body)
    loaded = sp.from_bytes(older + zlib.crc32(older).to_bytes(4, "little"))
    assert repr(loaded) == repr(stream)
    assert SPECIMENS[name].continued(loaded) == SPECIMENS[name].continued(stream)
