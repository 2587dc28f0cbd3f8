"""Print the speed comparisons: `python -m benches.speed [--quick] [NAME ...]`."""

import importlib.metadata
import json
import os
import platform
import re
from pathlib import Path

from tqdm import tqdm

from benches.report import Table, chosen_modules
from benches.timing import Kind

# Peers are timed on one thread. Libraries read these when they are first imported.
for variable in ("OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA"):
    os.environ[f"{variable}_NUM_THREADS"] = "1"


def machine() -> str:
    from shiftpoint import _native

    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = found[1] if found else platform.processor()
    return f"{processor}, {os.cpu_count()} cores, {_native.instruction_set()}"


modules, quick = chosen_modules("benches.speed")
comparisons = [
    comparison
    for module in tqdm(modules, disable=None, leave=False)
    for comparison in module.compare(quick)
]
for kind in Kind:
    if rows := [comparison.cells() for comparison in comparisons if comparison.kind is kind]:
        print(Table(kind.value, ["Work", "Ours", "Beside", "Theirs", "Ratio", "Spread"], rows))
if not quick:  # For `shiftpoint check --add`. The unit says which way is better.
    results = [{"name": one.work, "value": one.ours, "unit": one.unit} for one in comparisons]
    Path("target").mkdir(exist_ok=True)
    Path("target/bench.json").write_text(json.dumps(results))
packages = {"shiftpoint", "numpy", "polars"}.union(*(module.PEERS for module in modules))
versions = [f"{name} {importlib.metadata.version(name)}" for name in sorted(packages)]
print(f"{machine()}; Python {platform.python_version()}, {', '.join(versions)}")
