import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and /proc")
def test_the_short_form_of_the_soak():
    command = [sys.executable, "-m", "tests.soak", "--kills", "12", "--rows", "3e6"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.splitlines()) == 3
