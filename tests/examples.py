"""Runs the Python blocks of a Markdown page, top to bottom: `python tests/examples.py PAGE`."""

import doctest
import re
import sys
from pathlib import Path


def run_examples(page):
    names = {}
    for block in re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if block.startswith(">>>"):
            session = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(session, clear_globs=False).failed
            names = session.globs
        else:
            exec(compile(block, page.name, "exec"), names)


if __name__ == "__main__":
    run_examples(Path(sys.argv[1]))
