"""Checks of options against their annotations. Ranges are for the core to check."""

import difflib
import functools
import inspect
import math
import numbers
import operator
import types
import typing
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from shiftpoint._core import shared_options as shared
from shiftpoint._core.errors import OptionError, OptionTypeError

Wholes: TypeAlias = int | Sequence[int]
"""One whole number, or several."""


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


class Form(NamedTuple):
    """How to convert an option that users and the core write differently."""

    to_core: Callable[[str, Any], Any]
    from_core: Callable[[Any], Any]
    parse: Callable[[str], Any]
    """From the text of a flag."""


def _without_none(annotation: Any) -> Any:
    if typing.get_origin(annotation) not in (typing.Union, types.UnionType):
        return annotation
    kinds = [kind for kind in typing.get_args(annotation) if kind is not types.NoneType]
    return functools.reduce(operator.or_, kinds)


def _wholes(name: str, value: Any) -> list[int]:
    is_array = isinstance(value, np.ndarray) and value.ndim == 1
    several = value if is_array or isinstance(value, list | tuple | range) else [value]
    if not 0 < len(several[:101]) <= 100:
        raise OptionError(f"{name} must be a whole number or a few of them, not {value!r:.40}")
    return [whole(name, one) for one in several]


def _one_or_several(values: list[int]) -> Wholes:
    return values[0] if len(values) == 1 else tuple(values)


def _parse_wholes(text: str) -> Wholes:
    try:
        return _one_or_several([int(part) for part in text.split(",")])
    except ValueError:
        raise OptionError("give a whole number, or several such as 3,10") from None


_PERIOD = _without_none(shared.Period)
FORMS = {
    Wholes: Form(_wholes, _one_or_several, _parse_wholes),
    _PERIOD: Form(shared.period_to_core, shared.period_from_core, shared.parse_period),
    shared.MinSize: Form(shared.min_size_to_core, shared.min_size_from_core, shared.parse_min_size),
}


@functools.cache
def options_of(function: Callable[..., Any]) -> dict[str, Option]:
    """The keyword-only parameters of a function."""
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY:
            kind = _without_none(parameter.annotation)
            optional = kind not in (parameter.annotation, _PERIOD)
            found[name] = Option(name, kind, optional, parameter.default)
    return found


def checked(function: Callable[..., Any], **values: Any) -> dict[str, Any]:
    """The values as the core takes them, if each is what `function` annotates it to be."""
    options, plain = options_of(function), _plain_defaults(function)
    return {
        name: value if name in plain and value is plain[name] else _check(options[name], value)
        for name, value in values.items()
    }


@functools.cache
def _plain_defaults(function: Callable[..., Any]) -> dict[str, Any]:
    """The defaults that the core takes as they are. Checking them would double a short call."""
    return {
        name: option.default
        for name, option in options_of(function).items()
        if (option.default is None and option.optional) or option.choices or option.kind is float
        if option.default is not inspect.Parameter.empty
    }


def all_checked(function: Callable[..., Any], arguments: dict[str, Any]) -> dict[str, Any]:
    """Every option of `function`, from its `locals()`, so that none is named twice or forgotten."""
    return {name: _check(option, arguments[name]) for name, option in options_of(function).items()}


def from_core(function: Callable[..., Any], values: dict[str, Any]) -> dict[str, Any]:
    """The inverse of `checked`."""
    forms = {name: FORMS.get(option.kind) for name, option in options_of(function).items()}
    return {
        name: form.from_core(value) if value is not None and (form := forms.get(name)) else value
        for name, value in values.items()
    }


def _check(option: Option, value: Any) -> Any:
    if value is None and option.optional:
        return None
    if option.choices:
        return choice(option.name, value, option.choices)
    if option.kind in FORMS:
        return FORMS[option.kind].to_core(option.name, value)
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
