"""Prints, as pins, the lowest versions that pyproject.toml allows of the package and some extras.

Usage: python tests/lowest.py EXTRA... [--without NAME]
"""

import argparse
import tomllib
from pathlib import Path

parser = argparse.ArgumentParser()
parser.add_argument("extras", nargs="*")
parser.add_argument("--without")
arguments = parser.parse_args()

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = (each for name in arguments.extras for each in project["optional-dependencies"][name])
for requirement in [*project["dependencies"], *extras]:
    name, floor = requirement.partition(";")[0].strip().split(">=")
    if name != arguments.without:
        print(f"{name}=={floor}")
