"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import shiftpoint as sp
from tests.examples import run_examples

ROOT = Path(__file__).parents[1]
PAGES = {
    str(page.relative_to(ROOT)): page for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
}


@pytest.mark.parametrize("name", sorted(PAGES))
def test_a_page_runs_and_its_links_exist(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(PAGES[name])
    plt.close("all")
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[name].read_text()
    ):
        linked = PAGES[name].parent / target if target else PAGES[name]
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_docstring_examples():
    names = [module.name for module in pkgutil.walk_packages(sp.__path__, "shiftpoint.")]
    runnable = [name for name in names if not re.search("__main__|spark", name)]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in runnable]
    assert sum(outcome.attempted for outcome in outcomes) > 20
    assert sum(outcome.failed for outcome in outcomes) == 0
