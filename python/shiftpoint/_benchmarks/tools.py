"""The files that benchmark tools write. Each format is declared, so nothing here is guessed.

The samples of one run share a machine and a moment, so each benchmark gives one result a run.
"""

import collections
import contextlib
import datetime
import itertools
import json
import re
import statistics
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from shiftpoint._benchmarks.units import Better, unit_of
from shiftpoint._core.errors import DataError, ShiftpointError
from shiftpoint._core.files import read_bytes

TOOLS = "pytest-benchmark, Google Benchmark, Criterion, go test -bench, JMH or hyperfine"
_DATA_JS = re.compile(r"window\.BENCHMARK_DATA\s*=")
_GO_RESULT = re.compile(r"(Benchmark(?![a-z])\S*)\s+\d+((?:\s+[-+\d.eNaInf]+ \S+)+)\s*")
_GO_SETTING = re.compile(r"([a-z][^\sA-Z:]*):\s+(.*)")
_GO_PROCESSORS = re.compile(r"(.*?)(-\d+)?")
_DECLARED: dict[str, Better] = {"customBiggerIsBetter": "higher", "customSmallerIsBetter": "lower"}
_BY_TOOL: dict[str, Better | None] = {
    "pytest": "higher",
    "benchmarkjs": "higher",
    "go": None,
    "jmh": None,
}


class Measure(NamedTuple):
    """One benchmark's result. Its value is None if the benchmark failed."""

    benchmark: str
    value: float | None
    unit: str | None
    better: Better | None = None


class Run(NamedTuple):
    """The results of one run of a suite, with what the tool recorded of it."""

    measures: list[Measure]
    commit: str | None = None
    time: float | None = None


def as_results(runs: Iterable[Run]) -> pl.DataFrame:
    """A row for each result."""
    rows = [(name, run.commit, *rest) for run in runs for name, *rest in run.measures]
    kinds = {"benchmark": str, "commit": str, "value": float, "unit": str, "better": str}
    return pl.DataFrame(rows, schema=kinds, orient="row")


def runs_in(path: Path, content: bytes) -> list[Run] | None:
    """The runs in a tool's file, oldest first; or None if it is no tool's."""
    is_wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))  # As PowerShell redirects.
    text = content.decode("utf-16" if is_wide else "utf-8-sig", "replace").lstrip()
    with _understanding(path):
        if start := _DATA_JS.match(text):
            return _action(json.loads(text[start.end() :].rstrip().removesuffix(";")))
        if re.match(r'\{\s*"reason"', text):
            return [_cargo_criterion(text)]
        if re.match(r'\{\s*"|\[\s*\{', text):
            first, end = json.JSONDecoder().raw_decode(text)
            if text[end:].strip():  # Records of a table, or runs one after another.
                return _documents(text)
            return _document(first)
        return _go(text) if re.search(r"(?m)^Benchmark\S*\s+\d+\s+\S+ \S", text) else None


def criterion_run(folder: Path) -> Run:
    """From a benchmark's folder `new`."""
    with _understanding(folder):
        name = json.loads(read_bytes(folder / "benchmark.json"))["full_id"]
        estimates = json.loads(read_bytes(folder / "estimates.json"))
        typical = estimates.get("slope") or estimates["mean"]
        return Run([_measure(name, typical["point_estimate"], "ns")])


@contextlib.contextmanager
def _understanding(path: Path) -> Iterator[None]:
    cure = "have the tool write it again, or remove it"
    try:
        yield
    except ShiftpointError:
        raise
    except KeyError as error:
        raise DataError(f"{path} lacks the field {error}; {cure}") from None
    except (ValueError, TypeError, AttributeError, IndexError, OverflowError, RecursionError) as e:
        raise DataError(f"{path} is damaged or cut short ({e}); {cure}") from None


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{value!r:.40} is not text")
    return value.encode(errors="replace").decode()


def _measure(name: Any, value: Any, unit: Any, better: Better | None = None) -> Measure:
    number = None if value is None else float(value)
    return Measure(_text(name), number, _text(unit) if unit else None, better)


def _median(name: str, samples: Sequence[Any], unit: str) -> Measure:
    return _measure(name, statistics.median(map(float, samples)) if samples else None, unit)


def _commit(settings: dict[str, Any], key: str = "commit") -> str | None:
    commit = settings.get(key)
    return None if commit in (None, "", "unversioned", "unknown") else _text(str(commit))


def _time(text: Any) -> float | None:
    try:
        moment = datetime.datetime.fromisoformat(text)
    except (TypeError, ValueError):
        return None
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp()


def _documents(text: str) -> list[Run] | None:
    runs: list[Run] = []
    at, decoder, space = 0, json.JSONDecoder(), re.compile(r"\s*")
    while at < len(text):
        document, at = decoder.raw_decode(text, at)
        if (found := _document(document)) is None:
            return None
        runs += found
        at = space.match(text, at).end()  # type: ignore[union-attr]
    return runs


def _document(document: Any) -> list[Run] | None:
    match document:
        case {"entries": dict()}:
            return _action(document)
        case {"benchmarks": list(), "context": dict()}:
            return [_google(document)]
        case {"benchmarks": [{"stats": _}, *_]} | {"benchmarks": [], "machine_info": _}:
            return [_pytest(document)]
        case {"results": [{"command": _}, *_]}:
            return [_hyperfine(document)]
        case [{"primaryMetric": _}, *_]:
            return [Run([_jmh(result) for result in document])]
        case [{"name": _, "value": _, "unit": _} as first, *_] if "commit" not in first:
            return [Run([_measure(one["name"], one["value"], one["unit"]) for one in document])]
    return None


def _pytest(document: dict[str, Any]) -> Run:
    each = document["benchmarks"]
    measures = [_measure(one["fullname"], one["stats"]["median"], "s") for one in each]
    commit = _commit(document.get("commit_info") or {}, "id")
    return Run(measures, commit, _time(document.get("datetime")))


def _google(document: dict[str, Any]) -> Run:
    """Real times: of the repetitions if they were kept, or else their median or their mean."""
    rows = collections.defaultdict(list)
    for row in document["benchmarks"]:
        if row.get("aggregate_name") in (None, "median", "mean"):
            rows[row.get("run_name") or row["name"]].append(row)
    measures = []
    for name, own in rows.items():
        done = [row for row in own if not (row.get("error_occurred") or row.get("skipped"))]
        kinds = (None, "median", "mean")
        choices = ([row for row in done if row.get("aggregate_name") == kind] for kind in kinds)
        samples = [row["real_time"] for row in next(filter(None, choices), [])]
        measures.append(_median(name, samples, (done or own)[0]["time_unit"]))
    return Run(measures, _commit(document["context"]), _time(document["context"].get("date")))


def _hyperfine(document: dict[str, Any]) -> Run:
    results = document["results"]
    return Run([_measure(one["command"], one["median"], "s") for one in results])


def _jmh(result: dict[str, Any]) -> Measure:
    settings = [f"{key}={value}" for key, value in sorted((result.get("params") or {}).items())]
    if result.get("threads", 1) != 1:
        settings.append(f"{result['threads']} threads")
    name = f"{result['benchmark']} ({', '.join([*settings, result['mode']])})"
    return _measure(name, result["primaryMetric"]["score"], result["primaryMetric"]["scoreUnit"])


def _cargo_criterion(text: str) -> Run:
    messages = [json.loads(line) for line in text.split("\n") if line.strip()]
    done = [
        (one["id"], one["typical"]) for one in messages if one["reason"] == "benchmark-complete"
    ]
    return Run([_measure(name, typical["estimate"], typical["unit"]) for name, typical in done])


def _go_name(name: str, unit: str) -> str:
    """Each metric is a benchmark of its own."""
    return name if unit_of(unit).dimension == unit_of("ns/op").dimension else f"{name} ({unit})"


def _go(text: str) -> list[Run]:
    settings: dict[str, str] = {}
    commits: dict[str | None, dict[tuple[str, str, str], list[str]]] = {}
    for line in text.splitlines():
        if setting := _GO_SETTING.fullmatch(line):
            settings[setting[1]] = setting[2].strip()
        elif result := _GO_RESULT.fullmatch(line):
            name = f"{settings['pkg']}.{result[1]}" if "pkg" in settings else result[1]
            name, processors = _GO_PROCESSORS.fullmatch(name).groups("")  # type: ignore[union-attr]
            samples, words = commits.setdefault(_commit(settings), {}), result[2].split()
            for value, unit in zip(words[::2], words[1::2], strict=True):
                samples.setdefault((name, processors, unit), []).append(value)
    runs = []
    for commit, samples in commits.items():
        # The count of processors is the machine's, unless the run tried several.
        several = len({processors for _, processors, _ in samples}) > 1
        measures = [
            _median(_go_name(name + processors * several, unit), values, unit)
            for (name, processors, unit), values in samples.items()
        ]
        runs.append(Run(measures, commit))
    return runs


def _action(document: dict[str, Any]) -> list[Run]:
    """The `data.js` of github-action-benchmark. Suites are merged by date, each in its order."""
    runs = []
    for suite, entries in document["entries"].items():
        prefix = f"{_text(suite)}/" if len(document["entries"]) > 1 else ""
        dates = itertools.accumulate((float(entry["date"]) for entry in entries), max)
        for entry, date in zip(entries, dates, strict=True):
            runs.append(Run(_action_measures(entry, prefix), _text(entry["commit"]["id"]), date))
    # One name may cover several of JMH's modes, or have changed what it measures.
    units: dict[str, dict[tuple[str, str], str]] = collections.defaultdict(dict)
    for name, unit in dict.fromkeys((m.benchmark, m.unit) for run in runs for m in run.measures):
        units[name].setdefault(unit_of(unit or "").dimension, unit or "no unit")
    for run in runs:
        for at, (name, _, unit, _) in enumerate(run.measures):
            if len(units[name]) > 1:
                name = f"{name} ({units[name][unit_of(unit or '').dimension]})"
                run.measures[at] = run.measures[at]._replace(benchmark=name)
    return sorted(runs, key=lambda run: run.time or 0)


def _action_measures(entry: dict[str, Any], prefix: str) -> list[Measure]:
    tool, measures = entry.get("tool", ""), []
    for bench in entry["benches"]:
        unit, *others = [part.strip() for part in (bench.get("unit") or "").split("\t")]
        metrics = [(bench["value"], unit), *(other.split(maxsplit=1) for other in others if other)]
        for value, unit in metrics:
            name = bench["name"]
            name = _go_name(name.removesuffix(f" - {unit}"), unit) if tool == "go" else name
            better = _DECLARED.get(tool) or unit_of(unit).better or _BY_TOOL.get(tool, "lower")
            measures.append(_measure(prefix + name, value, unit, better))
    # The action lists Go's metrics both together and apart.
    return list(dict.fromkeys(measures))
