"""What several test files share."""

import decimal
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from polars.testing import assert_frame_equal


def assert_same(found, expected):
    """Two results agree to the bit."""
    assert_frame_equal(found.changes, expected.changes, check_exact=True)
    np.testing.assert_array_equal(found.scores, expected.scores)
    assert found.offset == expected.offset


def run_python(program, *arguments, **settings):
    """The output of a fresh Python, which must succeed."""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **settings)
    assert done.returncode == 0, done.stderr
    return done.stdout


def _read_only(rows):
    frozen = rows.copy()
    frozen.flags.writeable = False
    return frozen


def _chunked(rows):
    return pl.concat([pl.DataFrame(rows[:7]), pl.DataFrame(rows[7:])], rechunk=False)


def _named(rows):
    return {f"c{at}": column for at, column in enumerate(rows.T)}


CONTAINERS = {
    "fortran": np.asfortranarray,
    "strided": lambda rows: np.repeat(np.repeat(rows, 2, 0), 2, 1)[::2, ::2],
    "reversed": lambda rows: rows[::-1].copy()[::-1],
    "read-only": _read_only,
    "big-endian": lambda rows: rows.astype(">f8"),
    "float32": lambda rows: rows.astype(np.float32),
    "integers": lambda rows: rows.astype(np.int32),
    "lists": lambda rows: rows.tolist(),
    "decimals": lambda rows: [[decimal.Decimal(value) for value in row] for row in rows],
    "polars": pl.DataFrame,
    "polars chunks": _chunked,
    "polars decimals": lambda rows: pl.DataFrame(rows).cast(pl.Decimal(12, 2)),
    "pandas": pd.DataFrame,
    "pandas nullable": lambda rows: pd.DataFrame(rows).astype("Int64"),
    "pandas arrow": lambda rows: pd.DataFrame(rows).astype("float64[pyarrow]"),
    "arrow table": lambda rows: pa.table(_named(rows)),
    "arrow batch": lambda rows: pa.record_batch(_named(rows)),
}
"""Ways to hold a two-dimensional array of whole numbers."""
