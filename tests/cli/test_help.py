"""Help fits a screen, and tells the truth about flags."""

import re
import shlex

import pytest

from shiftpoint._cli import _parser
from shiftpoint._cli.help import SUMMARIES
from shiftpoint._cli.methods import chosen_detector, detectors, flag_of


def flags(text):
    return set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text))


@pytest.fixture(autouse=True)
def narrow_terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.mark.parametrize("command", ["", *SUMMARIES, "compress", "decompress", "demo"])
def test_help_fits_a_screen(cli, command):
    code, out, _ = cli(*command.split(), "--help")
    assert code == 0
    assert len(out.splitlines()) <= 24
    assert max(map(len, out.splitlines())) <= 80


@pytest.mark.parametrize("command", SUMMARIES)
def test_the_summary_names_real_flags_and_its_examples_parse(cli, command):
    assert flags(cli(command, "-h").out) - {"--method"} < flags(cli(command, "--help-all").out)
    for example in SUMMARIES[command].examples:
        arguments = _parser().parse_args([command, *shlex.split(example)])
        if "--method" in example:
            assert chosen_detector(arguments) is not None


@pytest.mark.parametrize("command", ["detect", "watch"])
@pytest.mark.parametrize("method", detectors())
def test_a_method_shows_its_own_flags_and_no_others(cli, command, method):
    out = cli(command, "--method", method, "--help").out
    shown = set(re.findall(r"^  (--[\w-]+)", out, re.M))
    assert shown == set(map(flag_of, detectors()[method]().options))
    assert cli(command, "--help", f"--method={method}").out == out


def test_a_wrong_flag_gets_no_wall_of_usage(cli):
    code, _, err = cli("detect", "--window", "wide")
    assert code == 2
    assert len(err.splitlines()) == 2
