"""A folder of runs: a file for each, or a folder for each."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from shiftpoint._benchmarks.tools import TOOLS, Run, criterion_run, runs_in
from shiftpoint._core.errors import DataError
from shiftpoint._core.files import accessing, read_bytes
from shiftpoint._core.options import listed
from shiftpoint._core.text import printable

_PLATFORM = re.compile(r".+-\d+bit")
"""As pytest-benchmark names the folder of one Python on one system."""
_HASH = r"[0-9a-f]{7,64}"
_PAGES = (".html", ".svg", ".png", ".md")


def reports_in(folder: Path, note: Callable[[str], object]) -> list[tuple[Path, Run]]:
    """All that tools wrote under a folder, each with its path there."""
    found: list[tuple[Path, Run]] = []
    others = []
    for path in _entries(folder):
        runs = [criterion_run(path)] if path.is_dir() else runs_in(path, read_bytes(path))
        found += [(path.relative_to(folder), run) for run in runs or ()]
        others += [str(path.relative_to(folder))] * (not runs)
    if not found:
        raise DataError(f"{folder} holds no results of {TOOLS}; name their folder, or a table")
    if others:
        note(f"found no results in {listed(others, 3)}")
    return found


def history_in(folder: Path, note: Callable[[str], object]) -> list[Run]:
    """The runs, oldest first, each with a commit."""
    reports = _by_platform(reports_in(folder, note))
    names = [measure.benchmark for _, run in reports for measure in run.measures]
    if len(names) == len(set(names)) and not any(run.commit for _, run in reports):
        raise DataError(
            f"{folder} holds one run, and no history; keep one with "
            f"shiftpoint check history.csv --add {folder} --commit SHA"
        )
    labels = _labels([path for path, _ in reports])
    times = [run.time for _, run in reports]
    order = sorted(range(len(reports)), key=lambda at: _naturally(labels[at]))
    if None not in times and len(set(times)) > 1:
        order.sort(key=lambda at: times[at] or 0)
    else:
        _require_numbered(folder, sorted(set(labels)))
    commits = _commits(labels)
    return [reports[at][1]._replace(commit=reports[at][1].commit or commits[at]) for at in order]


def _entries(folder: Path) -> Iterator[Path]:
    """Files; but of Criterion's, only each benchmark's folder `new`."""
    with accessing(folder, "read"):
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        for path in entries:
            if (path / "benchmark.json").exists() and (path / "estimates.json").exists():
                if path.name == "new" or not (folder / "new").exists():
                    yield path
            elif path.is_dir():
                is_circle = folder.resolve().is_relative_to(path.resolve())
                is_criterions = path.name in ("change", "report") and (folder / "new").exists()
                yield from () if is_circle or is_criterions else _entries(path)
            elif path.is_file() and path.suffix not in _PAGES:
                yield path


def _by_platform(reports: list[tuple[Path, Run]]) -> list[tuple[Path, Run]]:
    """Each of several platforms has benchmarks of its own."""
    platforms = {path.parent.name for path, _ in reports}
    if len(platforms) == 1 or not all(map(_PLATFORM.fullmatch, platforms)):
        return reports
    apart = []
    for path, run in reports:
        platform = printable(path.parent.name)
        measures = [one._replace(benchmark=f"{platform}/{one.benchmark}") for one in run.measures]
        apart.append((Path(path.name), run._replace(measures=measures)))
    return apart


def _labels(paths: list[Path]) -> list[str]:
    """The first part of each path that tells it from others, less a file's suffix."""
    depth = len(Path(os.path.commonpath([path.parent for path in paths])).parts)
    return [
        printable(path.parts[depth] if path.parts[depth + 1 :] else path.stem) for path in paths
    ]


def _naturally(label: str) -> list[str | int]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", label))]


def _require_numbered(folder: Path, labels: list[str]) -> None:
    """A checkout or a download resets the times of files, so those give no order."""
    prefix = os.path.commonprefix(labels).rstrip("0123456789")  # noqa: RUF071
    rests = [label.removeprefix(prefix) for label in labels]
    are_hashes = all(re.match(_HASH, rest) for rest in rests) and any(
        re.match("[0-9]*[a-f]", rest) for rest in rests
    )
    if len(labels) > 1 and (are_hashes or not all(re.match("[0-9]", rest) for rest in rests)):
        raise DataError(
            f"the runs in {folder} have no dates, and names such as {listed(labels[:2])} give no "
            "order; begin each with a count or a date, as in 0042_COMMIT, or use --add"
        )


def _commits(labels: list[str]) -> list[str]:
    """The hashes in names such as 0042_3f2a9c1, or else the names."""
    found = [re.fullmatch(rf".+[-_.]({_HASH})", label) for label in labels]
    hashes = [each[1] for each in found if each]
    return hashes if all(found) and not all(map(str.isdigit, hashes)) else labels
