"""Run the speed comparisons: `python -m benches.speed [--quick] [FAMILY ...]`."""

import argparse
import importlib
import importlib.metadata
import os
import pkgutil
import platform
import re
from pathlib import Path

# Peers are timed on one thread. Libraries read these when they are first imported.
for variable in ("OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA"):
    os.environ[f"{variable}_NUM_THREADS"] = "1"


def processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()


def main() -> None:
    from tabulate import tabulate

    from shiftpoint import _native

    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    families = [module.name for module in modules if module.name != "__main__"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=families, help=", ".join(families))
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    arguments = parser.parse_args()

    packages = {"shiftpoint", "numpy", "polars"}
    for family in arguments.families:
        module = importlib.import_module(f"benches.speed.{family}")
        packages.update(module.PEERS)
        rows = [comparison.cells() for comparison in module.compare(arguments.quick)]
        headers = [f"Work ({family})", "Ours", "Beside", "Theirs", "Ratio", "Target"]
        print(tabulate(rows, headers, tablefmt="github", disable_numparse=True), end="\n\n")
    print(f"{processor()}, {os.cpu_count()} cores, {_native.instruction_set()};", end=" ")
    versions = [f"{name} {importlib.metadata.version(name)}" for name in sorted(packages)]
    print(f"Python {platform.python_version()}, {', '.join(versions)}")


main()
