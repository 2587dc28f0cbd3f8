"""Users' text, made safe to show."""

import re

UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff"
    # Unicode's Bidi_Control characters, which reorder what follows; and its own line ends.
    r"\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069\u2028\u2029]"
)


def printable(text: str) -> str:
    """With escapes for what a terminal would obey, or XML forbids."""
    return UNSAFE.sub(lambda match: repr(match[0])[1:-1], text)
