"""The public surface, as one fact a line: `python -m tests.release.surface` prints it.

A release stores the output under fixtures/, and every later version must still state each fact.
Default values are left out, since correcting a wrong result may move one.
"""

import argparse
import dataclasses
import importlib
import inspect
import typing

import numpy as np
import polars as pl

import shiftpoint as sp
from shiftpoint._cli import _parser
from tests.release.stored import SPECIMENS, steps

MODULES = ("", ".bags", ".datasets", ".dms", ".intervals", ".metrics", ".psms", ".river", ".spark")
NEEDS = " needs "


def _words(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return typing.get_args(annotation)
    return [word for part in typing.get_args(annotation) for word in _words(part)]


def signature_facts(path, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        name = parameter.name
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{path} takes {name} at position {position}"
        if parameter.kind is not parameter.POSITIONAL_ONLY:
            yield f"{path} takes {name}="
        if parameter.default is parameter.empty:
            yield f"{path}{NEEDS}{name}"
        yield from (f"{path} takes {name}={word!r}" for word in _words(parameter.annotation))


def class_facts(path, kind):
    for base in kind.__mro__[1:-1]:
        if base.__module__ == "builtins" or base.__name__ in sp.__all__:
            yield f"{path} is a {base.__name__}"
    if issubclass(kind, Exception):
        return
    if inspect.isfunction(kind.__init__):
        yield from signature_facts(path, kind.__init__)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("shiftpoint")]
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in {*fields, *(name for base in ours for name in vars(base))}:
        if not name.startswith("_"):
            yield f"{path}.{name}"
            if inspect.isroutine(member := getattr(kind, name, None)):
                yield from signature_facts(f"{path}.{name}", member)


def name_facts():
    for suffix in MODULES:
        module = importlib.import_module(f"shiftpoint{suffix}")
        for name in module.__all__:
            path, value = f"sp{suffix}.{name}", getattr(module, name)
            yield path
            if inspect.isclass(value):
                yield from class_facts(path, value)
            elif inspect.isroutine(value):
                yield from signature_facts(path, value)


def column_facts():
    x = steps(400, 2)
    table = pl.DataFrame({"t": np.arange(400), "key": "k", "a": x[:, 0], "b": x[:, 1]})
    keyed = sp.detect(table, time="t", by="key")
    bags = sp.detect(sp.bags.split(table.with_columns(pl.col("t") // 10).drop("key"), by="t"))
    times = np.cumsum(np.repeat([5, 0.1, 5], 100) * (0.5 + x[:300, 0] % 1))
    frames = {
        "detect": sp.detect(x[:, 0]).changes,
        "detect's segments": sp.detect(x[:, 0]).segments,
        "detect by key": keyed.changes,
        "detect's segments by key": keyed.segments,
        "detect in bags": bags.changes,
        "detect's bags": bags.bags,
        "expr": table.select(sp.expr("a").alias("found")).unnest("found"),
        "metachanges": sp.metachanges(x, [100, 200, 300], window=20),
        "bursts": sp.intervals.bursts(times),
        "volatility": sp.intervals.volatility(times),
    } | {name: specimen.started().flush().changes for name, specimen in SPECIMENS.items()}
    for name, frame in frames.items():
        yield from (f"{name} gives {column}: {kind}" for column, kind in frame.schema.items())
        yield f"{name} begins with {frame.columns[:3]}"


def flag_facts(parser, path="shiftpoint"):
    yield path
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from flag_facts(command, f"{path} {name}")
            continue
        for flag in action.option_strings or [action.dest.upper()]:
            yield f"{path} {flag}{'' if action.nargs == 0 else ' VALUE'}"
            yield from (f"{path} {flag} {choice}" for choice in action.choices or ())
            if action.required:
                yield f"{path}{NEEDS}{flag}"


def facts():
    return {*name_facts(), *column_facts(), *flag_facts(_parser())}


def breaks(released, current):
    """What a program written against the release could trip over. Other additions are free."""
    gone = {fact for fact in released - current if NEEDS not in fact}
    demanded = {f for f in current - released if NEEDS in f and f.split(NEEDS)[0] in released}
    return sorted(gone | demanded)


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
