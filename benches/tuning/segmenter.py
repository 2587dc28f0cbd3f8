"""How `sp.detect` depends on its fitted constants: `python -m benches.tuning.segmenter`.

It builds a copy of the package whose constants can be set, and scores it on the real series with
each constant moved down and up. Then it leaves out each source of data in turn, takes the best of
those settings on the other sources, and scores it on the one left out. Needs `cargo`.

`NAME=VALUE,NAME=VALUE` arguments score those settings instead.
"""

import ctypes
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
COPY = ROOT / "target/tuning"
SOURCE = "crates/shiftpoint/src/segmenter/swing.rs"
FACTORS = 0.75, 1.33
GOALS = {
    "latency": {"f1": (0.72, 0.02)},
    "telemetry": {"alarms": (2, -0.3), "planted": (0.94, 0.02), "incidents": (0.68, 0.04)},
    "web": {"alarms": (6, -1), "planted": (0.93, 0.03)},
    "turing": {"covering": (0.75, 0.02), "f1": (0.8, 0.02)},
}
"""For each measure, its target, and the shortfall that costs 1."""
TABLE = """
#[allow(unsafe_code)]
#[unsafe(no_mangle)]
static CONSTANTS: [AtomicU64; 32] = [const { AtomicU64::new(0) }; 32];
use std::sync::atomic::{AtomicU64, Ordering};
fn constant(at: usize) -> f64 { f64::from_bits(CONSTANTS[at].load(Ordering::Relaxed)) }
"""

Scores = dict[str, dict[str, float]]


def build() -> tuple[dict[str, float], ctypes.Array]:
    """Puts the copy first on the path. Gives the constants as shipped, and where they are set."""
    for folder in "crates", "python":
        shutil.copytree(ROOT / folder, COPY / folder, dirs_exist_ok=True)
    for file in "Cargo.toml", "Cargo.lock":
        shutil.copy2(ROOT / file, COPY)
    text = (ROOT / SOURCE).read_text()
    fitted = text.partition("benches/tuning")[2].split("\n\n")[1]
    shipped = {name: float(x) for name, x in re.findall(r"const (\w+): f64 = (.*);", fitted)}
    text = text.replace(fitted, TABLE)
    for at, name in enumerate(shipped):
        text = re.sub(rf"\b{name}\b", f"constant({at})", text)
    (COPY / SOURCE).write_text(text)
    # In a shared folder, Cargo would take this copy's build for that of the real sources.
    target = {"CARGO_TARGET_DIR": str(COPY / "target")}
    command = ["cargo", "build", "--quiet", "--release", "--package", "shiftpoint-py"]
    subprocess.run(command, cwd=COPY, env=os.environ | target, check=True)
    library = COPY / "python/shiftpoint/_native.abi3.so"
    shutil.copy(COPY / "target/release/lib_native.so", library)
    sys.path.insert(0, str(COPY / "python"))
    return shipped, (ctypes.c_double * len(shipped)).in_dll(ctypes.CDLL(str(library)), "CONSTANTS")


def scores() -> Scores:
    # Only now is the copy what `import shiftpoint` finds.
    field = importlib.import_module("benches.field")
    find = field.with_shiftpoint()
    found = {source: getattr(field, source)(find) for source in GOALS}
    return {source: {name: found[source][name] for name in GOALS[source]} for source in GOALS}


def loss(found: Scores, left_out: str) -> float:
    return sum(
        max(0, (goal - found[source][name]) / unit + 1) ** 2
        for source in GOALS.keys() - {left_out}
        for name, (goal, unit) in GOALS[source].items()
    )


def line(found: Scores) -> str:
    values = ((source, map("{:.3f}".format, own.values())) for source, own in found.items())
    return "  ".join(f"{source} {' '.join(own)}" for source, own in values)


def main() -> None:
    shipped, table = build()
    moves = [
        f"{name}={value * factor:.3g}" for name, value in shipped.items() for factor in FACTORS
    ]
    results = {}
    for setting in ["", *(sys.argv[1:] or moves)]:
        changed = {name: float(value) for name, value in re.findall(r"(\w+)=([\d.]+)", setting)}
        table[:] = list((shipped | changed).values())
        results[setting or "as shipped"] = found = scores()
        print(f"{setting or 'as shipped':20} {line(found)}", flush=True)
    for source in GOALS:
        best = min(results, key=lambda setting: loss(results[setting], source))
        print(f"Without {source}, the best is {best}:", line({source: results[best][source]}))


if __name__ == "__main__":
    main()
