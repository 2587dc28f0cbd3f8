"""Units after numbers, and how to bring several to one scale."""

import calendar
import functools
import re
from collections import Counter
from collections.abc import Sequence

_MICRO = ("u", "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}")
_MULTIPLES = (
    {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e15}
    | {"Mil": 1e6, "mn": 1e6, "Bil": 1e9, "bn": 1e9, "Tri": 1e12}
    | {"thousand": 1e3, "million": 1e6, "billion": 1e9, "trillion": 1e12}
    | {f"{letter}i": 1024.0**power for power, letter in enumerate("KMGTP", 1)}
)
_PREFIXES = _MULTIPLES | {"n": 1e-9, "m": 1e-3, "c": 1e-2} | dict.fromkeys(_MICRO, 1e-6)
_SECONDS = {
    spelling: size
    for spellings, size in {
        "ns nsec nanosecond": 1e-9,
        " ".join(f"{micro}s" for micro in _MICRO) + " usec microsecond": 1e-6,
        "ms msec millisecond": 1e-3,
        "s sec second": 1.0,
        "m min minute": 60.0,
        "h hr hour": 3600.0,
        "d day": 86_400.0,
        "week": 604_800.0,
        "year": 31_536_000.0,
    }.items()
    for spelling in spellings.split()
}
_SYNONYMS = {"byte": "B", "Byte": "B", "bit": "b", "bps": "b/s", "Bps": "B/s", "ops": "op"}
_BASES = {"", "s", "B", "b", "W", "Wh", "J", "V", "A", "Hz", "Pa", "bar", "g", "m", "L", "l", "Ω"}
_OTHERS = {"C", "F", "dB", "dBm", "ppm", "ppb", "rpm", "fps", "rps", "qps", "hPa", "lx", "mph"}
_NO_UNITS = {"am", "pm", "st", "nd", "rd", "th"} | {
    name.lower() for name in calendar.month_abbr[1:]
}

UNIT = rf"(?:(?:{'|'.join(_MULTIPLES)}) )?(?:[^\W\d_]|[°/])(?:[^\W\d_]|[°/²³])*[23]?"
"""The shape of a unit, for Python's patterns and polars' alike."""
STOPWATCH = re.compile(r"(?:(\d+) days?,? )?(?:(\d+):)?(\d+):(\d\d(?:\.\d+)?)")
_ISO_DURATION = re.compile(r"P(?:\d+D)?T(?=\d)(?:\d+H)?(?:\d+M)?(?:[\d.]+S)?")
_LAP = re.compile(r"(\d+(?:\.\d+)?) ?([^\W\d_]+) ?")


@functools.lru_cache(maxsize=1024)
def _meanings(unit: str) -> dict[str, float]:
    """Each base unit that a spelling may be a multiple of. `m` is metres, minutes and milli."""
    head, slash, per = unit.partition("/")
    singular = head.removesuffix("s") if len(head) > 3 and not head.endswith("ps") else head
    found = {"s": _SECONDS[singular]} if singular in _SECONDS else {}
    for prefix, size in ({"": 1.0} | _PREFIXES).items():
        if singular.startswith(prefix):
            base = singular.removeprefix(prefix).strip()
            found.setdefault(_SYNONYMS.get(base, base), size)
    if unit in _MULTIPLES and len(unit) < 3 and unit[-1] != "n":  # As du writes sizes.
        found["B"] = 1024.0 ** ("KMGTP".find(unit[0].upper()) + 1)
    if unit == "B":
        found[""] = 1e9
    if not unit:
        found["B"] = 1.0
    per = "s" if per == "sec" else per
    return {base + slash + per: size for base, size in found.items()}


def is_unit(unit: str, is_spaced: bool) -> bool:
    """Whether a word after a number is its unit. Only known ones may touch it, unlike 5xx."""
    if unit.lower() in _NO_UNITS:
        return False
    return is_spaced or is_known(unit) or "/" in unit or "°" in unit


def is_known(unit: str) -> bool:
    """Whether a word is a unit of the tables here."""
    return unit in _OTHERS or not _BASES.isdisjoint(_meanings(unit))


def size_of(unit: str, scale: str, base: str) -> float | None:
    """How many of `scale` make one `unit`, if both are multiples of the base."""
    if not scale and unit not in (*_MULTIPLES, "B", ""):
        return None  # A stray 5m among plain numbers is no 0.005.
    size = _meanings(unit).get(base)
    return size and size / _meanings(scale).get(base, 1.0)


def common_scale(quantities: Sequence[tuple[str, str]]) -> tuple[str, str, int]:
    """For some numbers and their units: the unit to use, its base, and how many it suits."""
    counts = Counter(unit for _, unit in quantities)
    # Bytes are whole, and billions seldom are.
    has_billions = any(unit == "B" and not number.strip().isdigit() for number, unit in quantities)
    suited: Counter[str] = Counter()
    for unit, count in counts.items():
        suited.update(dict.fromkeys(_meanings(unit), count))

    def merit(base: str) -> tuple[int, bool, bool, bool, int]:
        is_bytes = base == "B" and "B" in counts and not has_billions
        return suited[base], is_bytes, base == "" and "m" not in counts, base in _BASES, len(base)

    base = max(suited, key=merit)
    sizes = {unit: size for unit in counts if (size := _meanings(unit).get(base))}
    usual = [unit for unit in sizes if 10 * counts[unit] >= suited[base]] or list(sizes)
    scale = min(usual, key=sizes.__getitem__)
    if not base and all(unit in (*_MULTIPLES, "", "B") for unit in sizes):
        return "", base, suited[base]
    return scale or base, base, suited[base]


def seconds_in(text: str) -> float | None:
    """A duration of several units, such as 1m30s, PT1M30S or 1:30."""
    if clock := STOPWATCH.fullmatch(text.strip()):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if _ISO_DURATION.fullmatch(text):
        text = re.sub("[PT]", "", text).lower() + "0s"
    laps = _LAP.findall(text)
    sizes = [_meanings(unit).get("s") for _, unit in laps]
    if len(laps) < 2 or _LAP.sub("", text) or None in sizes:
        return None
    return sum(float(number) * (size or 0) for (number, _), size in zip(laps, sizes, strict=True))
