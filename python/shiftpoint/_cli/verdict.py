"""What `check` prints: a section for each commit, as text or as Markdown."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import polars as pl
from tabulate import tabulate

from shiftpoint._benchmarks.gate import Verdict
from shiftpoint._benchmarks.units import unit_of
from shiftpoint._core.text import printable

_TITLES = {
    "regression": "Regression",
    "unconfirmed": "Unconfirmed slowdown",
    "accepted": "Accepted slowdown",
    "improvement": "Improvement",
}
_NEARLY_ALL = 0.8
_MIN_FOR_MACHINE = 3
"""Fewer timings than this that move together say nothing of the machine."""
_MARKDOWN_ROWS = 20
_MARKDOWN_LENGTH = 60_000
"""GitHub refuses a comment of over 65,536 characters."""
_HEADERS = ["Benchmark", "Before", "After", "Change", "p-value"]
_LARGER = {"ns": "us", "us": "ms", "ms": "s"}


class _Section(NamedTuple):
    """The benchmarks that moved one way at one commit."""

    status: str
    commit: str
    suspects: list[str]
    """The commits that are in the range of each."""
    rows: list[dict[str, Any]]
    is_machine: bool


def _sections(verdict: Verdict) -> Iterator[_Section]:
    history = verdict.history
    commits = [str(commit) for commit in history.commits]
    places = {commit: place for place, commit in enumerate(history.commits)}
    timings = {
        history.benchmarks[at]
        for at in verdict.checked
        if unit_of(history.units[at] or "").follows_the_machine
    }
    for status in _TITLES:
        for part in verdict.changes.filter(status=status).partition_by("commit"):
            rows = part.to_dicts()
            first = max(places[row["first_commit"]] for row in rows)
            last = min(places[row["last_commit"]] for row in rows)
            # A machine shows in some benchmarks a commit sooner or later than in others.
            moved = timings & {
                row["benchmark"]
                for row in verdict.changes.iter_rows(named=True)
                if (row["status"] == "improvement") == (status == "improvement")
                and places[row["first_commit"]] <= last
                and places[row["last_commit"]] >= first
            }
            is_machine = len(moved) >= max(_MIN_FOR_MACHINE, _NEARLY_ALL * len(timings))
            commit = str(rows[0]["commit"])
            yield _Section(status, commit, commits[first : last + 1], rows, is_machine)


def records(verdict: Verdict) -> pl.DataFrame:
    """The changes, regressions first, with whether the machine may have changed."""
    rows = [
        row | {"machine_suspected": section.is_machine}
        for section in _sections(verdict)
        for row in section.rows
    ]
    return pl.DataFrame(rows, {**verdict.changes.schema, "machine_suspected": pl.Boolean})


def summary(verdict: Verdict, last: int) -> str:
    """One sentence."""
    if not verdict.checked:
        return "No benchmark has enough runs to check yet"
    found = verdict.changes.filter(status="regression")["benchmark"].n_unique()
    total, commits = len(verdict.checked), min(last, len(verdict.history.commits))
    where = f"{total:,} benchmark{'s' * (total > 1)}"
    when = "the last commit" if commits == 1 else f"the last {commits:,} commits"
    if found:
        return f"{found:,} of {where} regressed in {when}"
    is_open = "unconfirmed" in verdict.changes["status"]
    return f"No {'confirmed ' * is_open}regression of {where} in {when}"


def report(verdict: Verdict, last: int, *, is_markdown: bool) -> str:
    """The summary, and then each section."""
    quote = _code if is_markdown else printable
    short = _abbreviation([str(commit) for commit in verdict.history.commits])
    parts = [f"{'## ' * is_markdown}{summary(verdict, last)}"]
    for section in _sections(verdict):
        commit = quote(short(section.commit))
        title = f"{_TITLES[section.status]} at {commit}"
        advice = _advice(section, [quote(short(one)) for one in section.suspects], commit)
        if is_markdown:
            part = "\n\n".join(filter(None, [f"### {title}", _markdown(section), " ".join(advice)]))
            if sum(map(len, parts)) + len(part) > _MARKDOWN_LENGTH:
                parts.append("There is more than fits here. `--format text` shows it all.")
                break
        else:
            lines = [*_text(section).split("\n"), *advice]
            part = "\n".join([title, *(f"  {line}" for line in lines)])
        parts.append(part)
    return "\n\n".join(parts)


def _abbreviation(commits: list[str]) -> Callable[[str], str]:
    """Long hashes are cut as git cuts them."""
    lengths = (n for n in range(7, 64) if len({one[:n] for one in commits}) == len(commits))
    length = next(lengths, None)
    return lambda commit: commit[:length] if re.fullmatch("[0-9a-f]{40,64}", commit) else commit


def _advice(section: _Section, suspects: list[str], commit: str) -> list[str]:
    lines = []
    if len(suspects) > 1:
        verb = "Bisect" if section.status == "regression" else "It began in one of"
        lines.append(f"{verb} the {len(suspects)} commits from {suspects[0]} to {suspects[-1]}.")
    if section.is_machine:
        lines.append("Nearly all timings moved here, so the machine may have changed.")
    if section.status == "regression":
        lines.append(f"If this was meant, pass --accept {commit}.")
    if section.status == "unconfirmed":
        lines.append("Too few runs show it. Run the benchmarks again, and add the results.")
    return lines


def _cells(row: dict[str, Any], quote: Callable[[str], str]) -> list[str]:
    before, after, unit = row["before"], row["after"], row["unit"] or ""
    before, after, unit = _in_handy_unit(before, after, unit)
    label = unit if re.fullmatch(r"[^\W_]*(/[^\W_]+)?", unit) else quote(unit)
    change = f"{row['percent']:+,.1f}%" if row["percent"] is not None else "from 0"
    p_value = "<1e-9" if row["p_value"] < 1e-9 else f"{row['p_value']:.1g}".replace("e-0", "e-")
    levels = [f"{level} {label}".strip() for level in _distinct(before, after)]
    return [quote(str(row["benchmark"])), *levels, change, "" if row["p_value"] == 1 else p_value]


def _in_handy_unit(before: float, after: float, unit: str) -> tuple[float, float, str]:
    """Times from 1 to 1,000 where a unit allows, since some tools give only seconds."""
    time, slash, per = unit.partition("/")
    smaller = {large: small for small, large in _LARGER.items()}
    while 0 < abs(before) < 1 and time in smaller:
        before, after, time = before * 1e3, after * 1e3, smaller[time]
    while abs(before) >= 1e3 and time in _LARGER:
        before, after, time = before / 1e3, after / 1e3, _LARGER[time]
    return before, after, time + slash + per


def _distinct(before: float, after: float) -> list[str]:
    """With the same decimals: enough for three digits, and to tell them apart."""
    least = min(max(abs(before), abs(after)) / 100, abs(after - before) or math.inf)
    places = max(0, -math.floor(math.log10(least))) if least else 0
    is_plain = places < 9 and max(abs(before), abs(after)) < 1e15
    return [f"{level:,.{places}f}" if is_plain else f"{level:.4g}" for level in (before, after)]


def _text(section: _Section) -> str:
    rows = [_cells(row, printable) for row in section.rows]
    headers = [header.lower() for header in _HEADERS]
    return tabulate(
        rows, headers, "plain", disable_numparse=True, colalign=["left", *["right"] * 4]
    )


def _markdown(section: _Section) -> str:
    def in_cell(text: str) -> str:
        return _code(text).replace("|", "\\|")

    rows = [_cells(row, in_cell) for row in section.rows[:_MARKDOWN_ROWS]]
    if more := len(section.rows) - len(rows):
        rows.append([f"and {more:,} more", *[""] * 4])
    lines = [_HEADERS, ["---", *["---:"] * 4], *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def _code(text: str) -> str:
    """A code span, in which there are no links, mentions, tags or emphasis."""
    # Parsers disagree on whether a backslash escapes the one that is put before a pipe.
    text = re.sub(r"\\(?=\|)", r"\\x5c", printable(text))
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    padding = " " * (len(fence) > 1 or not text)
    return f"{fence}{padding}{text}{padding}{fence}"
