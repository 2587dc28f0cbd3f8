import argparse
import tempfile
from pathlib import Path

from tests.soak import kills, memory

parser = argparse.ArgumentParser(prog="python -m tests.soak")
parser.add_argument("--kills", type=int, default=1000, help="under each method")
parser.add_argument("--methods", nargs="*", default=list(kills.RUNS), choices=list(kills.RUNS))
parser.add_argument("--rows", type=float, default=1e9, help="through keys that come and go")
parser.add_argument("--seed", type=int, default=0)
arguments = parser.parse_args()

for method in arguments.methods:
    with tempfile.TemporaryDirectory() as folder:
        print(kills.soak(Path(folder), method, arguments.kills, arguments.seed), flush=True)
if arguments.rows:
    with tempfile.TemporaryDirectory() as folder:
        print(memory.soak(Path(folder), int(arguments.rows), arguments.seed))
