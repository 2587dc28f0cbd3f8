"""The private modules that pickles of version 0.1 name, which must stay importable."""

import sys

_OLD_NAMES = {
    "shiftpoint": (
        *("_calibrate", "_classic", "_density_ratio", "_detect", "_detector", "_mdl"),
        *("_monitor", "_plot", "_ratio", "_subspace", "bags._detector"),
    ),
    "shiftpoint._core.errors": ("_errors",),
    "shiftpoint._core.result": ("_result",),
    "shiftpoint._tables.expr": ("_expr",),
    "shiftpoint.bags": ("bags._bags", "bags._plot", "bags._result"),
}
"""For each module, the old ones whose classes and functions it holds."""


def install() -> None:
    """Let the old names be imported. Unpickling imports the package first, which calls this."""
    for home, names in _OLD_NAMES.items():
        sys.modules.update({f"shiftpoint.{name}": sys.modules[home] for name in names})
