"""Runs the Python blocks of Markdown pages: `python tests/examples.py [--draw] PAGE ...`.

An image right after a block is the figure that the block draws, and `--draw` writes it anew.
Blocks marked `py` need something that tests lack, such as Spark, and are not run.
"""

import argparse
import contextlib
import doctest
import io
import re
import sys
import tempfile
from pathlib import Path

BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n!\[[^]]*\]\(([^)]*)\))?", re.M | re.S)


def run_examples(page, draw=False):
    names = {}
    for block, image in BLOCK.findall(page.read_text("utf-8")):
        if block.startswith(">>>"):
            session = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(session, clear_globs=False).failed
            names = session.globs
        else:
            exec(compile(block, page.name, "exec"), names)
        if image:
            take_figure(page.parent / image, draw)


def take_figure(path, draw):
    import matplotlib.pyplot as plt
    from PIL import Image

    assert plt.get_fignums(), f"the block before {path.name} draws nothing"
    if draw:
        path.parent.mkdir(exist_ok=True)
        plt.savefig(drawn := io.BytesIO(), dpi=100)
        # A palette makes the file a third of the size.
        Image.open(drawn).convert("RGB").quantize(128, Image.MAXCOVERAGE).save(path, optimize=True)
    plt.close("all")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("pages", nargs="+", type=lambda name: Path(name).resolve())
    parser.add_argument("--draw", action="store_true")
    arguments = parser.parse_args()
    sys.stdout.reconfigure(errors="replace")  # polars draws frames with lines that cp1252 lacks.
    for page in arguments.pages:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run_examples(page, arguments.draw)
