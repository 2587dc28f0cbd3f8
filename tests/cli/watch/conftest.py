import pytest

from tests.cli.watch.fleet import OPTIONS


@pytest.fixture
def watch(cli, tmp_path, monkeypatch):
    """Runs to the end of `in.log`, in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        outcome = cli("watch", "in.log", "--no-follow", *OPTIONS, *arguments)
        assert outcome.code == code, outcome.err
        return outcome

    return run


@pytest.fixture
def log(tmp_path):
    return tmp_path / "in.log"
