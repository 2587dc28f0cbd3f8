"""Flags for every detector, made from its signature and docstring."""

import argparse
import inspect
import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from shiftpoint._core.detector import METHODS, Detector
from shiftpoint._core.errors import OptionError
from shiftpoint._core.options import FORMS, Option, options_of
from shiftpoint._detectors.mdl import MCD

_META = "meta_"
_SEARCH = "default"
"""Stands in the help for the method of a command that has no `--method`."""
_SHARED = ("sensitivity", "n_changes", "period", "min_size", "direction", "find", "confidence")
Search = Callable[..., Any] | None
"""The function that a command runs without a `--method`. It shares some flags with detectors."""


def flag_of(name: str) -> str:
    """The flag that sets an option."""
    return "--" + name.replace("_", "-")


def detectors() -> dict[str, type[Detector]]:
    """What `--method` may name."""
    return {name: kind for name, kind in METHODS.items() if kind is not MCD}


def _first_sentence(kind: object, option: str) -> str:
    found = re.search(rf"^    {option}: (.*(?:\n        .*)*)", inspect.getdoc(kind) or "", re.M)
    sentence = re.split(r"\.(?: |$)", " ".join(found[1].split()))[0] if found else ""
    return (sentence[:1].lower() + sentence[1:]).replace("%", "%%").replace("`", "")


def _help(kind: object, option: Option) -> str:
    default = "" if option.default is None else f" (default: {option.default})"
    return _first_sentence(kind, option.name) + default


def _parser(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    def parsed(text: str) -> Any:
        try:
            return parse(text)
        except OptionError as error:
            raise argparse.ArgumentTypeError(f"cannot read {text!r:.40}; {error}") from None

    return parsed


def _add_flag(group: argparse._ArgumentGroup, name: str, options: list[Option], text: str) -> None:
    settings: dict[str, Any] = {"help": text}
    if choices := dict.fromkeys(word for option in options for word in option.choices):
        settings["choices"] = list(choices)
    elif form := next((FORMS[option.kind] for option in options if option.kind in FORMS), None):
        settings |= {"type": _parser(form.parse), "metavar": name.split("_")[-1].upper()}
    elif options[0].kind is bool:
        settings["action"] = argparse.BooleanOptionalAction
    else:
        whole = all(option.kind is int for option in options)
        settings |= {"type": int if whole else float, "metavar": "N" if whole else "X"}
    group.add_argument(flag_of(name), **settings)


def _users(search: Search) -> dict[str, dict[str, Option]]:
    """For each option's name, the methods that have it."""
    users: dict[str, dict[str, Option]] = defaultdict(dict)
    for name, option in ({} if search is None else options_of(search)).items():
        if name in _SHARED:
            users[name][_SEARCH] = option
    for method, kind in detectors().items():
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


def add_method_arguments(
    parser: argparse.ArgumentParser, default: str, search: Search = None
) -> None:
    """Add `--method` with the options of every method, and `--metachanges` with its own."""
    group = parser.add_argument_group("method")
    group.add_argument(
        "--method", choices=list(detectors()), help=f"a streaming detector (default: {default})"
    )
    for name, options in _users(search).items():
        meanings = defaultdict(list)
        for method, option in options.items():
            meanings[_help(METHODS.get(method, search), option)].append(method)
        text = "; ".join(f"{', '.join(methods)}: {text}" for text, methods in meanings.items())
        _add_flag(group, name, list(options.values()), text)

    group = parser.add_argument_group("metachanges")
    group.add_argument(
        "--metachanges", action="store_true", help="also tell when the pattern of changes changes"
    )
    add_option_arguments(group, MCD, _META)


def search_options(arguments: argparse.Namespace, search: Search) -> dict[str, Any]:
    """The options that the flags give to the search, which runs if there is no `--method`."""
    names = [name for name, methods in _users(search).items() if _SEARCH in methods]
    values = {} if arguments.method else {name: getattr(arguments, name) for name in names}
    return {name: value for name, value in values.items() if value is not None}


def chosen_detector(arguments: argparse.Namespace, search: Search = None) -> Detector | None:
    """The detector that the flags describe, if any. A flag that would be ignored is refused."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    users = _users(search)
    options = {name: given[name] for name in users if name in given}
    meta = given_options(arguments, MCD, _META)
    for name in options:
        if (arguments.method or _SEARCH) not in users[name]:
            named = " or ".join(method for method in users[name] if method != _SEARCH)
            ways = ["the default method"] * (_SEARCH in users[name])
            ways += [f"--method {named}"] * bool(named)
            raise OptionError(f"{flag_of(name)} needs {' or '.join(ways)}")
    if meta and not arguments.metachanges:
        raise OptionError(f"{flag_of(_META + next(iter(meta)))} needs --metachanges")
    if arguments.method is None:
        if arguments.metachanges:
            raise OptionError("--metachanges needs a streaming detector; add --method smdl")
        return None
    detector = METHODS[arguments.method](**options)
    return MCD(detector, **meta) if arguments.metachanges else detector
