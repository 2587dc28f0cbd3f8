"""Checks of options against their annotations. Ranges are for the core to check."""

import difflib
import functools
import inspect
import math
import numbers
import types
import typing
from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple

import numpy as np

from shiftpoint._core.errors import OptionError, OptionTypeError


class Option(NamedTuple):
    """What a function's signature says of one of its options."""

    name: str
    kind: Any
    """The annotation, less any `| None`."""
    optional: bool
    default: Any

    @property
    def choices(self) -> tuple[str, ...]:
        """The words that it may be, if it is a choice."""
        return typing.get_args(self.kind) if typing.get_origin(self.kind) is Literal else ()


@functools.cache
def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """The keyword-only parameters of a function."""
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            kind = parameter.annotation
            is_union = typing.get_origin(kind) in (typing.Union, types.UnionType)
            optional = is_union and types.NoneType in typing.get_args(kind)
            kind = typing.get_args(kind)[0] if optional else kind
            found[name] = Option(name, kind, optional, parameter.default)
    return found


def checked(function: Callable[..., Any], **values: Any) -> dict[str, Any]:
    """The values as plain Python ones, if each is what `function` annotates it to be."""
    options = options_of(function)
    return {name: _check(options[name], value) for name, value in values.items()}


def all_checked(function: Callable[..., Any], arguments: dict[str, Any]) -> dict[str, Any]:
    """Every option of `function`, from its `locals()`, so that none is named twice or forgotten."""
    return {name: _check(option, arguments[name]) for name, option in options_of(function).items()}


def _check(option: Option, value: Any) -> Any:
    if value is None and option.optional:
        return None
    if option.choices:
        return choice(option.name, value, option.choices)
    return {int: whole, float: number, bool: flag}[option.kind](option.name, value)


def whole(name: str, value: Any, minimum: int = 0) -> int:
    """An option that counts."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise OptionTypeError(f"{name} must be a whole number, not {value!r:.40}")
    if int(value) < minimum:
        raise OptionError(f"{name} must be {f'at least {minimum}' if minimum else 'positive'}")
    if int(value) >= 2**63:
        raise OptionError(f"{name} is too large; it must be below 2**63")
    return int(value)


def number(name: str, value: Any) -> float:
    """An option that measures."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise OptionTypeError(f"{name} must be a number, not {value!r:.40}")
    try:
        converted = float(value)
    except OverflowError:
        converted = math.inf
    if not math.isfinite(converted):
        raise OptionError(f"{name} must be a finite number, not {converted}")
    return converted


def flag(name: str, value: Any) -> bool:
    """An option that is on or off."""
    if not isinstance(value, bool | np.bool_):
        raise OptionTypeError(f"{name} must be True or False, not {value!r:.40}")
    return bool(value)


def choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    """An option that is one of a few words."""
    if isinstance(value, str) and value in choices:
        return str(value)
    error = OptionError if isinstance(value, str) else OptionTypeError
    raise error(f"{name} must be one of {listed(choices)}, not {value!r:.40}")


def listed(names: Iterable[object], limit: int = 12) -> str:
    """Names for a message: quoted, and cut short if there are many."""
    quoted = [repr(name) for name in names]
    more = f" and {len(quoted) - limit} more" if len(quoted) > limit else ""
    return ", ".join(quoted[:limit]) + more


def suggestion(name: object, names: Iterable[object]) -> str:
    """The cure for a name that does not exist."""
    texts = [str(known) for known in names]
    close = difflib.get_close_matches(str(name), texts, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {listed(texts)}"
