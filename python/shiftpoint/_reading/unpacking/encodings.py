"""From any encoding and line ends to UTF-8 and line feeds."""

import codecs
import re

from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._reading.hints import Hints

_CODE_PAGES = ["cp1251", "cp1252", "cp1253", "cp932", "cp949", "cp950", "gb18030"]
_SAMPLE_BYTES = 1 << 16
_WESTERN = "cp1252"
_STRAYS_AS_WESTERN = "shiftpoint-strays-as-western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode(_WESTERN, "replace"), error.end


codecs.register_error(_STRAYS_AS_WESTERN, _as_western)


def marked_encoding(sample: bytes) -> str | None:
    """The encoding that a byte-order mark, or a zero in every other byte, gives away."""
    # UTF-32's marks come first, as one of them begins like UTF-16's.
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"):
        if sample.startswith("\N{BOM}".encode(encoding)):
            return encoding
    even, odd = (sample[start:1000:2] for start in (0, 1))
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def to_utf8(content: bytes, hints: Hints) -> bytes:
    """Whole lines of text as UTF-8, with no byte-order mark and each line ending in a line feed."""
    encoding = hints.encoding or marked_encoding(content)
    if encoding is not None and (hints.encoding or encoding != "utf-8"):
        content = _recode(content, encoding)
    elif not content.isascii():
        content = _recode_by_guess(content, hints)
    content = content.removeprefix(codecs.BOM_UTF8)
    if re.search(rb"\r[^\n]", content[:_SAMPLE_BYTES]):  # As old Macs end their lines.
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def lines_to_utf8(content: bytes, encoding: str | None) -> bytes:
    """As `to_utf8`, for a chunk of a stream: each line is read the same way in any company."""
    if encoding is not None:
        content = _recode(content, encoding, errors="replace")
    elif not content.isascii():
        content = content.decode(errors=_STRAYS_AS_WESTERN).encode()
    return content.removeprefix(codecs.BOM_UTF8)


def require_text(content: bytes) -> None:
    """Refuse bytes that are no text in any encoding."""
    sample = content[:1000]
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]", sample))
    if controls > max(2, len(sample) / 20) and marked_encoding(content) is None:
        raise DataError("the file is not text, Parquet, Arrow or a workbook; save it as CSV")


def _recode(content: bytes, encoding: str, errors: str = "strict") -> bytes:
    try:
        return content.decode(encoding, errors).encode()
    except LookupError:
        raise OptionError(f"there is no encoding {encoding!r}; try cp1252 or utf-16") from None
    except UnicodeError as error:
        raise DataError(
            f"the file is not in {encoding} throughout ({error}); "
            "it may be cut short, or need another --encoding"
        ) from None


def _recode_by_guess(content: bytes, hints: Hints) -> bytes:
    try:
        content.decode()
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
    else:
        return content
    encoding = _code_page(content[start : start + _SAMPLE_BYTES])
    hints.note(f"the file is not UTF-8; read it as {encoding} (if names look wrong: --encoding)")
    if encoding == _WESTERN:  # Often only some lines are, in a file that is otherwise UTF-8.
        return content.decode(errors=_STRAYS_AS_WESTERN).encode()
    return content.decode(encoding, "replace").encode()


def _code_page(sample: bytes) -> str:
    """Accents come one or two at a time, and other scripts in whole words."""
    undecoded = re.findall(r"[\udc80-\udcff]+", sample.decode(errors="surrogateescape"))
    words = re.findall(rb"[\x80-\xff]{3,}|(?:[\x81-\x9f][\x40-\x7e]){3,}", sample)
    if sum(map(len, words)) < sum(map(len, undecoded)) / 2:
        return _WESTERN
    import charset_normalizer  # noqa: PLC0415 (50 ms to import, and seldom needed)

    cells = dict.fromkeys(re.split(rb"[\n\r\t,;]", sample)[:-1] or [sample])
    text = b" ".join(cell for cell in cells if not cell.isascii())
    best = charset_normalizer.from_bytes(text, cp_isolation=_CODE_PAGES).best()
    return _WESTERN if best is None else best.encoding
