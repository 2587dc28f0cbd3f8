"""Users' text, made safe to show."""

import re
import sys

import polars as pl

UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff"
    # Unicode's Bidi_Control characters, which reorder what follows; and its own line ends.
    r"\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069\u2028\u2029]"
)


def printable(text: str) -> str:
    """With escapes for what a terminal would obey, or XML forbids."""
    return UNSAFE.sub(lambda match: repr(match[0])[1:-1], text)


def as_table(frame: pl.DataFrame) -> str:
    """A frame as polars prints it, but in ASCII where standard output lacks its lines."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    try:
        str(frame).encode(encoding)
    except UnicodeEncodeError:  # As in cp1252, which Windows gives to a file or a pipe.
        with pl.Config(ascii_tables=True):
            text = str(frame).replace("\N{GREEK SMALL LETTER MU}s", "us")
        return text.encode(encoding, "backslashreplace").decode(encoding)
    return str(frame)
