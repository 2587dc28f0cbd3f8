"""Running a package of benchmarks, and printing their tables as Markdown."""

import argparse
import importlib
import pkgutil
from types import ModuleType
from typing import NamedTuple

from tabulate import tabulate


class Table(NamedTuple):
    title: str
    headers: list[str]
    rows: list[list[str]]

    def __str__(self) -> str:
        body = tabulate(self.rows, self.headers, tablefmt="github", disable_numparse=True)
        return f"### {self.title}\n\n{body}\n"


def chosen_modules(package: str) -> tuple[list[ModuleType], bool]:
    """The package's modules that the command line names, and whether it asks for quick mode."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    names = [module.name for module in found if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(prog=f"python -m {package}")
    parser.add_argument("names", nargs="*", default=names, metavar="NAME", help=", ".join(names))
    parser.add_argument("--quick", action="store_true", help="small sizes, to see that it runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(names):
        parser.error(f"no benchmark is named {unknown.pop()}; choose from {', '.join(names)}")
    modules = [importlib.import_module(f"{package}.{name}") for name in arguments.names]
    return modules, arguments.quick
