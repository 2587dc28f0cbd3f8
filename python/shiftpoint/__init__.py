"""Change detection for data streams: when, what, and when the pattern of changes changed."""

from importlib.metadata import version as _version

from shiftpoint import bags, datasets, dms, intervals, metrics, psms
from shiftpoint._calibrate import calibrate
from shiftpoint._classic import ADWIN, BOCPD, SEED, ChangeFinder
from shiftpoint._density_ratio import KLIEP, ULSIF, RuLSIF
from shiftpoint._detect import detect
from shiftpoint._detector import Detector, from_bytes, load
from shiftpoint._errors import DataError, OptionError, ShiftpointError, StateError
from shiftpoint._expr import expr
from shiftpoint._mdl import MCD, SMDL, metachanges
from shiftpoint._monitor import Monitor
from shiftpoint._plot import plot
from shiftpoint._ratio import DensityRatio, density_ratio
from shiftpoint._result import Change, Result
from shiftpoint._subspace import SST, OneClassSVM, SubspaceID
from shiftpoint.bags._detector import BagDetector
from shiftpoint.bags._distances import emd

__version__ = _version("shiftpoint")

__all__ = [
    "ADWIN",
    "BOCPD",
    "KLIEP",
    "MCD",
    "SEED",
    "SMDL",
    "SST",
    "ULSIF",
    "BagDetector",
    "Change",
    "ChangeFinder",
    "DataError",
    "DensityRatio",
    "Detector",
    "Monitor",
    "OneClassSVM",
    "OptionError",
    "Result",
    "RuLSIF",
    "ShiftpointError",
    "StateError",
    "SubspaceID",
    "bags",
    "calibrate",
    "datasets",
    "density_ratio",
    "detect",
    "dms",
    "emd",
    "expr",
    "from_bytes",
    "intervals",
    "load",
    "metachanges",
    "metrics",
    "plot",
    "psms",
]
