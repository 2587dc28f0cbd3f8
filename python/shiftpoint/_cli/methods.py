"""Flags for every detector, made from its signature and docstring."""

import argparse
import inspect
import re
from collections import defaultdict
from typing import Any

from shiftpoint._core.detector import METHODS, Detector
from shiftpoint._core.errors import OptionError
from shiftpoint._core.options import Option, options_of
from shiftpoint._detectors.mdl import MCD

_META = "meta_"


def flag_of(name: str) -> str:
    """The flag that sets an option."""
    return "--" + name.replace("_", "-")


def _detectors() -> dict[str, type[Detector]]:
    return {name: kind for name, kind in METHODS.items() if kind is not MCD}


def _first_sentence(kind: type[Detector], option: str) -> str:
    found = re.search(rf"^    {option}: (.*(?:\n        .*)*)", inspect.getdoc(kind) or "", re.M)
    sentence = re.split(r"\.(?: |$)", " ".join(found[1].split()))[0] if found else ""
    return (sentence[:1].lower() + sentence[1:]).replace("%", "%%").replace("`", "")


def _help(kind: type[Detector], option: Option) -> str:
    default = "" if option.default is None else f" (default: {option.default})"
    return _first_sentence(kind, option.name) + default


def _add_flag(group: argparse._ArgumentGroup, name: str, options: list[Option], text: str) -> None:
    settings: dict[str, Any] = {"help": text}
    if choices := dict.fromkeys(word for option in options for word in option.choices):
        settings["choices"] = list(choices)
    elif options[0].kind is bool:
        settings["action"] = argparse.BooleanOptionalAction
    else:
        whole = all(option.kind is int for option in options)
        settings |= {"type": int if whole else float, "metavar": "N" if whole else "X"}
    group.add_argument(flag_of(name), **settings)


def _users() -> dict[str, dict[str, Option]]:
    """For each option's name, the methods that have it."""
    users: dict[str, dict[str, Option]] = defaultdict(dict)
    for method, kind in _detectors().items():
        for name, option in options_of(kind.__init__).items():
            users[name][method] = option
    return users


def add_option_arguments(group: argparse._ArgumentGroup, kind: type[Any], prefix: str = "") -> None:
    """Add a flag for each option of one class."""
    for name, option in options_of(kind.__init__).items():
        _add_flag(group, prefix + name, [option], _help(kind, option))


def given_options(
    arguments: argparse.Namespace, kind: type[Any], prefix: str = ""
) -> dict[str, Any]:
    """The options that the flags of `add_option_arguments` set."""
    values = {name: getattr(arguments, prefix + name) for name in options_of(kind.__init__)}
    return {name: value for name, value in values.items() if value is not None}


def add_method_arguments(parser: argparse.ArgumentParser, default: str) -> None:
    """Add `--method` with the options of every method, and `--metachanges` with its own."""
    group = parser.add_argument_group("method")
    group.add_argument(
        "--method", choices=list(_detectors()), help=f"a streaming detector (default: {default})"
    )
    for name, options in _users().items():
        meanings = defaultdict(list)
        for method, option in options.items():
            meanings[_help(METHODS[method], option)].append(method)
        text = "; ".join(f"{', '.join(methods)}: {text}" for text, methods in meanings.items())
        _add_flag(group, name, list(options.values()), text)

    group = parser.add_argument_group("metachanges")
    group.add_argument(
        "--metachanges", action="store_true", help="also tell when the pattern of changes changes"
    )
    add_option_arguments(group, MCD, _META)


def chosen_detector(arguments: argparse.Namespace) -> Detector | None:
    """The detector that the flags describe, if any. A flag that would be ignored is refused."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    options = {name: given[name] for name in _users() if name in given}
    meta = given_options(arguments, MCD, _META)
    for name in options:
        if arguments.method not in (methods := _users()[name]):
            raise OptionError(f"{flag_of(name)} needs --method {' or '.join(methods)}")
    if meta and not arguments.metachanges:
        raise OptionError(f"{flag_of(_META + next(iter(meta)))} needs --metachanges")
    if arguments.method is None:
        if arguments.metachanges:
            raise OptionError("--metachanges needs a streaming detector; add --method smdl")
        return None
    detector = METHODS[arguments.method](**options)
    return MCD(detector, **meta) if arguments.metachanges else detector
