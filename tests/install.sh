#!/usr/bin/env bash
# Installs a wheel, an sdist or a git URL as a stranger would, outside the checkout, and uses it.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
source=$1
[[ -e $source ]] && source=$(cd "$(dirname "$source")" && pwd)/$(basename "$source")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH VIRTUAL_ENV
"${PYTHON:-python3}" -m venv clean
if [[ -d clean/Scripts ]]; then PATH=$scratch/clean/Scripts:$PATH; else PATH=$scratch/clean/bin:$PATH; fi
pip install --quiet "$source"

# As on Windows: output that is not UTF-8, and no time zones but those that are installed.
export PYTHONIOENCODING=cp1252 PYTHONTZPATH=
python "$root/tests/examples.py" "$root/README.md"
python -c 'print("x", *([0, 1] * 150 + [8, 9] * 150), sep="\n")' > steps.csv
shiftpoint detect steps.csv --format csv | grep '^300,'
python - <<'PYTHON'
import shiftpoint as sp
from polars import col

frame = sp.datasets.service_latency().with_columns(col("time").dt.convert_time_zone("Asia/Tokyo"))
print(sp.detect(frame, time="time"))
PYTHON
shiftpoint watch < steps.csv | grep '"index":300,'
shiftpoint compress steps.csv --output steps.psms
shiftpoint decompress steps.psms --output again.csv
cmp steps.csv again.csv

names_extra() {
    local extra=$1 said
    shift
    if said=$("$@" 2>&1) || [[ $said != *"\"$extra\" extra"* ]]; then
        echo "the $extra extra is not named: $said" >&2
        return 1
    fi
}
names_extra plot shiftpoint detect steps.csv --plot steps.png
names_extra river python -c 'import shiftpoint.river'
names_extra spark python -c 'from shiftpoint import spark; spark.detect(None, time="t")'
python - <<'PYTHON'
from importlib.metadata import files

shipped = {path.name for path in files("shiftpoint")}
assert {"py.typed", "_native.pyi", "LICENSE-MIT", "LICENSE-APACHE", "LICENSE-THIRD-PARTY"} <= shipped, shipped
PYTHON
echo "$(basename "$source") installs and runs"
