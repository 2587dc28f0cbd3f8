"""Change detection for data streams: when, what, and when the pattern of changes changed."""

from importlib.metadata import version as _version

from shiftpoint import bags, datasets, metrics
from shiftpoint._calibrate import calibrate
from shiftpoint._detect import detect
from shiftpoint._detector import Detector, from_bytes, load
from shiftpoint._errors import DataError, OptionError, ShiftpointError, StateError
from shiftpoint._mdl import MCD, SMDL, metachanges
from shiftpoint._plot import plot
from shiftpoint._result import Change, Result
from shiftpoint.bags._detector import BagDetector
from shiftpoint.bags._distances import emd

__version__ = _version("shiftpoint")

__all__ = [
    "MCD",
    "SMDL",
    "BagDetector",
    "Change",
    "DataError",
    "Detector",
    "OptionError",
    "Result",
    "ShiftpointError",
    "StateError",
    "bags",
    "calibrate",
    "datasets",
    "detect",
    "emd",
    "from_bytes",
    "load",
    "metachanges",
    "metrics",
    "plot",
]
