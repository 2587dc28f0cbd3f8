from typing import NamedTuple

import hypothesis
import matplotlib
import pytest

from benches.data import data_path
from shiftpoint._cli import main

matplotlib.use("agg")
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The path of a file of real data. The test is skipped if it is absent."""

    def find(name):
        try:
            return data_path(name)
        except FileNotFoundError as error:
            pytest.skip(str(error))

    return find


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return Outcome(code, *capsys.readouterr())

    return run
