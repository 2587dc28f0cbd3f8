"""Did a recent commit make a benchmark worse?"""

import fnmatch
import json
import logging
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._benchmarks.history import History, as_history
from shiftpoint._benchmarks.sources import read_history
from shiftpoint._benchmarks.units import Better
from shiftpoint._core import unpooled
from shiftpoint._core.errors import OptionError, OptionTypeError
from shiftpoint._core.options import checked, choice, listed, whole
from shiftpoint._core.shared_options import MinSize
from shiftpoint._reading import Hints

Note: TypeAlias = Callable[[str], object]
_WAYS = ("lower", "higher")
_HASH = re.compile("[0-9a-f]{4,64}")
_SHORT_HASH = 7


class Verdict(NamedTuple):
    """The recent changes of a history."""

    history: History
    changes: pl.DataFrame
    """The columns of `regressions`, and `status`: regression, unconfirmed, accepted or
    improvement."""
    checked: list[int]
    """The benchmarks that could be judged."""


def regressions(
    history: Any,
    *,
    last: int = 10,
    min_size: MinSize = "2%",
    better: Better | Mapping[str, Better] | None = None,
    accepted: Iterable[str | int] = (),
) -> pl.DataFrame:
    """Find the slowdowns that began in the last commits, and still hold.

    There is a row for each: the `benchmark`, the likeliest `commit`, the range from `first_commit`
    to `last_commit` to bisect, the levels `before` and `after` in the latest `unit`, their
    `percent` change, and a `p_value` that allows for the search and for the number of benchmarks.
    It takes three runs to confirm a slowdown. What was not checked is logged at level INFO, to the
    logger "shiftpoint".

    Args:
        history: A table with `benchmark`, `commit` and `value`, oldest first, and perhaps `unit`
            and `better`. Or the path of such a table, of github-action-benchmark's `data.js`, or of
            a folder of runs of a benchmark tool.
        last: How many of the latest commits may be blamed.
        min_size: The least slowdown to report: a share such as "5%", or a number in each
            benchmark's unit.
        better: "lower" or "higher", for the benchmarks whose unit does not say; if all do, for all.
            Or a mapping from names, units or patterns such as "score*". With no unit, lower is
            better.
        accepted: Commits whose slowdowns were meant. A hash may be abbreviated.

    Examples:
        >>> commits = [f"c{number}" for number in range(40)]
        >>> values = [100, 101, 99, 100, 102] * 7 + [121, 119, 120, 122, 120]
        >>> history = pl.DataFrame({"benchmark": "parse", "commit": commits, "value": values})
        >>> regressions(history).select("benchmark", "commit", pl.col("percent").round()).rows()
        [('parse', 'c35', 20.0)]
    """
    note = logging.getLogger("shiftpoint").info
    read = as_history(read_history(history, Hints(note=note)))
    changes = judge(read, last, min_size, better, accepted, note).changes
    *columns, status = changes
    return unpooled.gather(pl.DataFrame(columns), np.flatnonzero(status.to_numpy() == "regression"))


def judge(
    history: History, last: int, min_size: MinSize, better: Any, accepted: Any, note: Note
) -> Verdict:
    """`regressions`, with all else that a report tells."""
    options = checked(regressions, last=whole("last", last, 1), min_size=min_size)
    ways, meant = _ways(history, better, note), _places(history, accepted, note)
    is_higher = [way == "higher" for way in ways]
    table, judged = _native.regressions(
        history.places, history.values, history.edges, is_higher, json.dumps(options)
    )
    steps = {column.name: column.to_numpy() for column in pl.DataFrame(table)}
    is_accepted = np.searchsorted(meant, steps["first_commit"]) < np.searchsorted(
        meant, steps["last_commit"], "right"
    )
    _ask_if_needed(history, ways, steps["benchmark"][~is_accepted].tolist(), note)
    if unjudged := sorted(set(range(len(ways))) - set(judged)):
        names = listed(history.benchmarks.gather(unjudged), 3)
        note(f"did not check {names}: under 4 runs, or none in the last {last} commits")

    status = np.select(
        [~steps["is_worse"], is_accepted, steps["is_confirmed"]],
        ["improvement", "accepted", "regression"],
        "unconfirmed",
    )
    before, after = steps["before"], steps["after"]
    with np.errstate(all="ignore"):
        percent = np.where(before == 0, np.nan, 100 * (after / abs(before) - np.sign(before)))
    places = ("commit", "first_commit", "last_commit")
    changes = pl.DataFrame(
        [
            history.benchmarks.gather(steps["benchmark"]),
            *(history.commits.gather(steps[name]).alias(name) for name in places),
            pl.Series("before", before),
            pl.Series("after", after),
            pl.Series("unit", history.units, pl.String).gather(steps["benchmark"]),
            pl.Series("percent", percent, nan_to_null=True),
            pl.Series("p_value", steps["p_value"]),
            pl.Series("status", status.tolist(), pl.String),
        ]
    )
    order = np.lexsort((-np.nan_to_num(abs(percent), nan=np.inf), steps["commit"]))
    is_told = steps["is_worse"] | steps["is_confirmed"]
    return Verdict(history, unpooled.gather(changes, order[is_told[order]]), judged)


def _ways(history: History, better: Any, note: Note) -> list[str | None]:
    """Which way is better for each benchmark, where anything says."""
    ways: list[str | None] = list(history.better)
    if better is None:
        return ways
    rules = dict(better) if isinstance(better, Mapping) else {None: better}
    if None in rules:
        way = choice("better", rules.pop(None), _WAYS)
        says = [unit and known for unit, known in zip(history.units, ways, strict=True)]
        if all(says) and set(says) - {way}:
            note(f"took {way} for better in every benchmark, though some units say otherwise")
        ways = [way] * len(ways) if all(says) else [known or way for known in says]
    names = history.benchmarks.cast(pl.String).to_list()
    for key, given in rules.items():
        way = choice("better", given, _WAYS)
        chosen = [at for at, name in enumerate(names) if key in (name, history.units[at])]
        chosen = chosen or [
            at for at, name in enumerate(names) if fnmatch.fnmatchcase(name, str(key))
        ]
        if names and not chosen:
            raise OptionError(f"better names {key!r:.60}, but no benchmark or unit is called so")
        for at in chosen:
            ways[at] = way
    return ways


def _ask_if_needed(history: History, ways: list[str | None], moved: list[int], note: Note) -> None:
    """A metric of unknown meaning stops the others from being judged only once it moves."""
    unknown = [at for at, way in enumerate(ways) if way is None]
    pressing = unknown if len(unknown) == len(ways) else [at for at in unknown if at in moved]
    if asked := pressing or unknown:
        names = listed(history.benchmarks.gather(asked), 3)
        units = listed(dict.fromkeys(history.units[at] for at in asked), 3)
        question = f"is lower or higher better for {names}{f', in {units}' * (units != names)}?"
        cure = "give it with --better, or in Python with better="
        if pressing:
            raise OptionError(f"{question} Nothing says, so {cure}")
        note(f"{question} Nothing has moved there yet; {cure}")


def _places(history: History, accepted: Any, note: Note) -> list[int]:
    """Those of the accepted commits in the history."""
    is_one = isinstance(accepted, str | bytes) or not np.iterable(accepted)
    wanted = [accepted] if is_one else list(accepted)
    if any(one is None or isinstance(one, bytes | bool) for one in wanted):
        raise OptionTypeError(f"accepted must be a list of commits, not {accepted!r:.40}")
    commits = [str(commit) for commit in history.commits] if wanted else []
    places, absent = [], []
    for one in map(str, wanted):
        found = [at for at, commit in enumerate(commits) if commit == one]
        found = found or [at for at, commit in enumerate(commits) if _is_same_hash(commit, one)]
        if len(found) > 1:
            raise OptionError(f"{len(found)} commits begin with {one!r}; accept a longer hash")
        places += found
        absent += [one] * (not found)
    if absent:
        note(f"no results are of {listed(absent, 3)}, so accepting changes nothing there")
    return sorted(places)


def _is_same_hash(commit: str, accepted: str) -> bool:
    """Either may be abbreviated. A short number, as of a build, is no hash."""
    short, long = sorted((commit.lower(), accepted.lower()), key=len)
    is_hash = len(commit) >= _SHORT_HASH and _HASH.fullmatch(short) and _HASH.fullmatch(long)
    return bool(is_hash) and long.startswith(short)
