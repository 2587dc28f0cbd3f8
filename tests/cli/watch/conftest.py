import pytest

from shiftpoint._cli.watch import sources
from tests.cli.watch.fleet import FILES, OPTIONS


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


class Killed(BaseException):
    pass


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Follows `in.log`, takes a step each time that it has to wait, and is then killed."""
    monkeypatch.chdir(tmp_path)

    def run(*steps, flags=FILES):
        left = list(steps)

        def wait(_seconds):
            if not left:
                raise Killed
            left.pop(0)()

        with monkeypatch.context() as patch:
            patch.setattr(sources.time, "sleep", wait)
            with pytest.raises(Killed):
                cli("watch", "in.log", *OPTIONS, *flags)

    return run
