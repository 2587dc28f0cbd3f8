"""What a column's name says of it."""

import functools
import re
import unicodedata

_DATES = {"datetime", "date", "datum", "fecha", "yyyymmdd", "yyyymm", "yearmonth"}
_SURELY_TIME = _DATES | {"timestamp"}
_MAYBE_TIME = _SURELY_TIME | {"time", "zeit", "ts", "epoch", "unixtime", "year", "elapsed"}
_TIME_IF_ALONE = {"t", "day", "week", "month", "quarter", "period", "sec", "seconds", "millis"}
_TIME_IF_ALONE |= {"second", "yearweek", "epiweek", "jd", "mjd", "bjd", "hjd", "x value", "x axis"}
_TIME_IF_ALONE |= {"jahr", "año", "année", "tiempo", "temps", "tijd"}
_DURATIONS = {"duration", "took", "latency", "runtime", "pace", "lap", "avg", "average"}
_TIME_IF_LARGE = re.compile(
    r"column \d+|unnamed \d+|index(?: level \d+)?|x|key|dt|tm|clock|when|start|end|from|to|bucket"
    r"|.*(?:time|date|stamp|unix|utc).*"
    r"|(?:.* )?(?:at|created|updated|modified|changed|t|dt)(?: seconds)?"
)
_STEPS = {"step", "iteration", "iter", "tick", "round", "run", "trial", "frame", "sample", "cycle"}
_STEPS |= {"ticks", "timestep"}
_ID_ENDINGS = {"id", "uuid", "guid", "idx"}
_IDS = re.compile(r"(?:row|line|serial|seq) ?(?:no|nr|num|number)?|no|nr|key|zip|unnamed \d+")
_KEYS = re.compile(
    r"(?:.* )?(?:host|hostname|server|node|instance|pod|container|service|device|sensor|entity"
    r"|station|site|meter|machine|series|metric|measurement|field|variable|parameter|indicator"
    r"|channel|symbol|ticker|country|region|city|location|store|target|scope)(?: (?:id|name|code))?"
    r"|(?:.* )?name"
)


def folded(name: str) -> str:
    """A name as people compare names: whatever its case, spacing and way of storing accents."""
    return unicodedata.normalize("NFC", " ".join(name.split())).casefold()


def means(given: str, name: str) -> bool:
    """Whether a user may mean a name: `Host` is `host`, and also `labels.host`."""
    given, name = folded(given), folded(name)
    return name in (given, given.lstrip("#")) or name.endswith(f".{given}")


def words_of(name: str) -> list[str]:
    """The words of a name such as `eventTime` or `time (s)`, in lower case."""
    return re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


@functools.lru_cache(maxsize=1024)
def stem_of(name: str) -> str:
    """The words of a name, less any unit in brackets."""
    return " ".join(words_of(re.sub(r"[(\[].*", "", name)))


def is_named_as_date(name: str) -> bool:
    """Whether a name speaks of dates."""
    return bool(_DATES.intersection(words_of(name)))


def is_surely_time(name: str) -> bool:
    """Whether a name can mean nothing but times."""
    return "".join(words_of(name)) in _SURELY_TIME


def is_named_as_time(name: str) -> bool:
    """Whether a name suggests times. It may also be a duration, as `response_time` is."""
    stem = stem_of(name)
    return bool(_MAYBE_TIME.intersection(stem.split())) or stem in _TIME_IF_ALONE


def may_be_time(name: str) -> bool:
    """Whether a name allows numbers of the right size to be times, as `bytes` does not."""
    return is_named_as_time(name) or bool(_TIME_IF_LARGE.fullmatch(stem_of(name)))


def is_named_as_duration(name: str) -> bool:
    """Whether a name makes 1:30 a length of time, and no time of day."""
    return bool(_DURATIONS.intersection(words_of(name)))


def is_named_as_step(name: str) -> bool:
    """Whether a name suggests a count that stands in for time."""
    return is_named_as_time(name) or bool(_STEPS.intersection(words_of(name)[-1:]))


def is_named_as_id(name: str) -> bool:
    """Whether a name suggests numbers that only name things."""
    words = words_of(name)
    return bool(_ID_ENDINGS.intersection(words[-1:]) or _IDS.fullmatch(" ".join(words)))


def is_named_as_key(name: str) -> bool:
    """Whether a name suggests what tells several series apart."""
    return bool(_KEYS.fullmatch(stem_of(name)))
