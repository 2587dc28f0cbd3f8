"""Change detection for data streams: when, what, and when the pattern of changes changed."""

from importlib.metadata import version as _version

from shiftpoint import _aliases, bags, datasets, dms, intervals, metrics, psms
from shiftpoint._analyses.drift import DriftResult, drift
from shiftpoint._analyses.regimes import Regimes, regimes
from shiftpoint._benchmarks.gate import regressions
from shiftpoint._core.detector import Detector
from shiftpoint._core.errors import DataError, OptionError, ShiftpointError, StateError
from shiftpoint._core.result import Change, Result
from shiftpoint._core.saving import from_bytes, load
from shiftpoint._detectors.auto import Auto
from shiftpoint._detectors.bags.detector import BagDetector
from shiftpoint._detectors.calibrate import calibrate
from shiftpoint._detectors.classic import ADWIN, BOCPD, SEED, ChangeFinder
from shiftpoint._detectors.density_ratio import KLIEP, ULSIF, RuLSIF
from shiftpoint._detectors.mdl import MCD, SMDL, metachanges
from shiftpoint._detectors.ratio import DensityRatio, density_ratio
from shiftpoint._detectors.subspace import SST, OneClassSVM, SubspaceID
from shiftpoint._plotting.series import plot
from shiftpoint._tables.confidence import confidence
from shiftpoint._tables.detect import detect
from shiftpoint._tables.expr import expr
from shiftpoint._tables.monitor import Monitor
from shiftpoint._tables.read import read
from shiftpoint.bags._distances import emd

__version__ = _version("shiftpoint")
_aliases.install()

__all__ = [
    "ADWIN",
    "BOCPD",
    "KLIEP",
    "MCD",
    "SEED",
    "SMDL",
    "SST",
    "ULSIF",
    "Auto",
    "BagDetector",
    "Change",
    "ChangeFinder",
    "DataError",
    "DensityRatio",
    "Detector",
    "DriftResult",
    "Monitor",
    "OneClassSVM",
    "OptionError",
    "Regimes",
    "Result",
    "RuLSIF",
    "ShiftpointError",
    "StateError",
    "SubspaceID",
    "bags",
    "calibrate",
    "confidence",
    "datasets",
    "density_ratio",
    "detect",
    "dms",
    "drift",
    "emd",
    "expr",
    "from_bytes",
    "intervals",
    "load",
    "metachanges",
    "metrics",
    "plot",
    "psms",
    "read",
    "regimes",
    "regressions",
]
