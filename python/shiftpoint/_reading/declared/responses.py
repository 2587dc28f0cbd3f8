"""Responses of Prometheus' `query_range` and CloudWatch's `GetMetricData`, in one or more pages."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from shiftpoint._core.errors import DataError
from shiftpoint._reading.cells import Cells
from shiftpoint._reading.hints import Hints
from shiftpoint._reading.series import Part, stacked

_STATUS = "StatusCode"


def read_responses(documents: list[Any], hints: Hints) -> Cells | None:
    """Their series, with the server's warnings passed on; or None if they are of another kind."""
    warnings: list[str] = []
    if (parts := series_in(documents, warnings)) is None:
        return None
    warnings += [
        f"{labels['Id']!r} has the status {labels[_STATUS]}"
        for labels, _ in parts
        if labels.get(_STATUS, "Complete") != "Complete"
    ]
    if isinstance(documents[-1], dict) and documents[-1].get("NextToken"):
        warnings.append("it ends with a NextToken, so more pages are still to be fetched")
    if not (parts := [part for part in parts if part.rows]):
        raise DataError("; ".join(["the response has no samples", *warnings, "check the query"]))
    if warnings:
        hints.note(f"the export may be incomplete: {'; '.join(dict.fromkeys(warnings)):.2000}")
    cells = stacked(parts, ())
    time, _, *labels = cells.frame.columns
    return cells._replace(labels=tuple(labels), time=time)


def series_in(document: Any, warnings: list[str]) -> list[Part] | None:
    """None if it is no response. A series is its whole set of labels, and pages may overlap."""
    series: dict[frozenset[Any], Part] = {}
    samples: dict[frozenset[Any], dict[Any, Any]] = defaultdict(dict)
    try:
        for page in _pages(document, warnings):
            identity = frozenset(pair for pair in page.labels.items() if pair[0] != _STATUS)
            series[identity] = page  # The last has the status of them all.
            samples[identity].update(zip(*page.columns.values(), strict=True))
    except (TypeError, ValueError, RecursionError):
        return None
    return [
        Part(last.labels, dict(zip(last.columns, ([*own], [*own.values()]), strict=True)))
        for last, own in zip(series.values(), samples.values(), strict=True)
    ]


def _pages(node: Any, warnings: list[str]) -> Iterator[Part]:
    """Raises ValueError at whatever is neither a response nor what jq leaves of one."""
    match node:
        case {"status": "error", "errorType": _, "error": problem}:
            warnings.append(f"the server answered with an error: {problem}")
        case {"data": {"resultType": "matrix"} as data}:
            warnings += map(str, node.get("warnings") or ())
            yield from _pages(data, warnings)
        case {"MetricDataResults": list(items)} | {"resultType": "matrix", "result": list(items)}:
            warnings += _messages(node)
            yield from _pages(items, warnings) if items else ()
        case [_, *_]:
            for item in node:
                yield from _pages(item, warnings)
        case {"metric": dict(labels), "values": [[_, _], *_] as samples}:
            times, values = map(list, zip(*samples, strict=True))
            labels = {f"metric.{name}": value for name, value in labels.items()}
            yield Part(labels, {"time": times, "value": values})
        case {"metric": dict(labels), "histograms": _}:
            warnings.append(f"{labels} is a native histogram, and was left out")
        case {"Id": _, "Timestamps": list(times), "Values": list(values)}:
            warnings += _messages(node)
            labels = {name: node[name] for name in ("Id", "Label", _STATUS) if name in node}
            yield Part(labels, {"Timestamps": times, "Values": values})
        case _:
            raise ValueError


def _messages(node: dict[str, Any]) -> list[str]:
    return [": ".join(map(str, dict(message).values())) for message in node.get("Messages") or ()]
