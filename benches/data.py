"""Public real data, read in place from `$SHIFTPOINT_DATA` or `../shared/data`."""

import os
from pathlib import Path

_BESIDE_THE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "data"
FOLDER = Path(os.environ.get("SHIFTPOINT_DATA", _BESIDE_THE_CHECKOUT))


class MissingDataError(FileNotFoundError):
    pass


def data_path(name: str) -> Path:
    path = FOLDER / name
    if not path.exists():
        raise MissingDataError(f"{name} is not in {FOLDER}; set SHIFTPOINT_DATA to its folder")
    return path
