"""`make demo` says what to install, before it builds anything."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

MAKE = shutil.which("make")


@pytest.mark.skipif(MAKE is None or sys.platform == "win32", reason="needs make")
@pytest.mark.parametrize(
    ("version", "cure"), [((3, 10), "Python 3.11 or later"), ((3, 11), "https://rustup.rs")]
)
def test_a_missing_tool_is_named(version, cure, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(f"import sys; sys.version_info = {version}")
    command = [MAKE, "--file", Path(__file__).parents[1] / "Makefile", "demo"]
    bare = {"PATH": str(tmp_path), "PYTHON": sys.executable, "PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=bare, capture_output=True, text=True)
    assert done.returncode != 0
    assert cure in done.stderr
    assert not (tmp_path / ".venv").exists()
