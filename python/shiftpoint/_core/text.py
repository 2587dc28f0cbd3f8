"""Users' text, made safe to show."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """With escapes for what a terminal would obey, or XML forbids."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
