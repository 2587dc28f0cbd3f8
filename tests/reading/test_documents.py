"""Finding the table in a JSON document."""

import json

import pandas as pd
import pytest

import shiftpoint as sp
from shiftpoint._reading.records import read_records
from tests.reading.exports import (
    DAYS,
    ISO,
    MILLIS,
    ROWS,
    UNIX,
    UTC,
    X,
    Y,
    notes_of,
    records,
    rows,
    table_of,
    times_of,
    values_of,
)

TEXTS = list(map(str, X))
DATES = list(map(str, DAYS))
POINTS = records(time=ISO, value=X)


def keyed(keys, values):
    return dict(zip(map(str, keys), values, strict=True))


ONE_SERIES = {
    "wrapped records": {"count": ROWS, "links": {"next": None}, "data": {"items": POINTS}},
    "records with lists": {
        "city": {"id": 1},
        "list": records(dt=UNIX, main=records(temp=X), sky=[[{"id": 800}]] * ROWS),
    },
    "parallel arrays": {"lat": 1.5, "units": {"t": "C"}, "hourly": {"time": ISO, "t": X}},
    "arrays beside a scalar": {"s": "ok", "t": UNIX, "c": X},
    "arrays at two depths": {
        "result": [{"meta": {"ranges": ["1d", "5d"]}, "timestamp": UNIX, "quote": [{"close": X}]}]
    },
    "arrays of one name": {
        "time": {"index": list(range(ROWS)), "raw": ISO},
        "series": [{"raw": X}],
    },
    "labels and datasets": {"labels": ISO, "datasets": [{"label": "cpu", "data": X}]},
    "times and a matrix": {"attributes": {"times": MILLIS, "values": [X]}},
    "newest first": {"Results": [{"Id": "m1", "Timestamps": ISO[::-1], "Values": X[::-1]}]},
    "pairs of text": {
        "data": {"result": [{"metric": {"job": "api"}, "values": rows(UNIX, TEXTS)}]}
    },
    "bare pairs": rows(UNIX, TEXTS),
    "pairs, value first": [{"target": "cpu", "datapoints": rows(X, UNIX)}],
    "bare pairs, value first": rows(X, MILLIS),
    "two long columns": [UNIX, X],
    "columns under a schema": {
        "frames": [
            {
                "schema": {"fields": [{"name": "Time"}, {"name": "cpu"}]},
                "data": {"values": [MILLIS, X]},
            }
        ]
    },
    "rows under names": {
        "results": [
            {"series": [{"name": "cpu", "columns": ["time", "mean"], "values": rows(ISO, X)}]}
        ]
    },
    "rows under a row of names": {
        "range": "A1:B41",
        "values": [["when", "load"], *rows(ISO, TEXTS)],
    },
    "keyed by time": [{"metric": "cpu", "tags": {"host": "a"}, "dps": keyed(UNIX, X)}],
    "records keyed by time": {
        "Meta": {"1. Symbol": "X"},
        "Series": keyed(ISO[::-1], records(close=TEXTS[::-1])),
    },
    "buckets": {
        "took": 5,
        "hits": {"hits": []},
        "agg": {"buckets": records(key_as_string=ISO, key=MILLIS, avg=records(value=X))},
    },
    "pages": [{"page": 1, "data": POINTS[:25]}, {"page": 2, "data": POINTS[25:]}],
    "a document a line": "\n".join(
        json.dumps({"next": f"t{at}x", "data": POINTS[at : at + 10]}) for at in range(0, ROWS, 10)
    ),
    "indented records in a row": "\n".join(json.dumps(point, indent=2) for point in POINTS),
    "beside a table with no times": {"data": POINTS, "histogram": [3, 1, 4, 1, 5, 9]},
    "beside an empty series": {
        "result": [{"id": "a", "values": []}, {"id": "b", "values": rows(UNIX, X)}]
    },
    "a number in an array": {"data": rows(UNIX, [[{"count": x}] for x in X])},
    "a time in an array": {"rows": records(keys=rows(ISO), clicks=X)},
    "cells in arrays": {"rows": records(f=rows(records(v=ISO), records(v=TEXTS)))},
    "cells under a row of names": {
        "Rows": records(Data=rows(records(v=["at", *ISO]), records(v=["x", *TEXTS])))
    },
    "units": {"data": records(time=ISO, took=[f"{x} ms" for x in X])},
}


@pytest.mark.parametrize("name", ONE_SERIES)
def test_one_series_is_found(name):
    table = table_of(ONE_SERIES[name])
    assert (times_of(table), list(values_of(table).values()), table.keys) == (UTC, [X], [])


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table", "values"])
@pytest.mark.parametrize("index", ["times", "old dates", "counts", "filtered", "names"])
def test_every_orient_of_pandas(orient, index):
    labels = {
        "times": pd.DatetimeIndex(UTC),
        "old dates": pd.date_range("1960-01-01", periods=ROWS, tz="UTC"),
        "counts": pd.RangeIndex(ROWS),
        "filtered": pd.Index([at**2 for at in range(ROWS)]),
        "names": pd.Index([f"run {at}x" for at in range(ROWS)]),
    }[index]
    frame = pd.DataFrame({"x": X, "y": Y}, labels)
    is_timed = isinstance(labels, pd.DatetimeIndex) and orient not in ("records", "values")
    for data, expected in (frame, [X, Y]), (frame["x"], [X]):
        # Named numbers alone cannot be told from one record.
        if data.ndim == 1 and (
            orient in ("columns", "values") or (orient, index) == ("index", "names")
        ):
            continue
        text = data.to_json(orient=orient, date_format="iso")
        if isinstance(labels, pd.DatetimeIndex) and orient != "table":  # As pandas 2 wrote them.
            for time in labels:
                count = str(int(time.timestamp()) * 1000)
                text = text.replace(
                    f'"{time:%FT%T}.000Z"', count if orient == "split" else f'"{count}"'
                )
        table = table_of(text)
        assert list(values_of(table).values()) == expected
        assert times_of(table) == (list(labels) if is_timed else None)


SEVERAL_SERIES = {
    "labelled": (
        {
            "result": [
                {"metric": {"job": "api", "host": host}, "values": rows(UNIX, values)}
                for host, values in (("a", X), ("b", Y))
            ]
        },
        "metric.host",
    ),
    "named": ({"a": POINTS, "b": records(time=ISO, value=Y)}, "series"),
    "named pairs": ({"a": rows(MILLIS, X), "b": rows(MILLIS, Y)}, "series"),
    "keyed by other times": (
        {"a": keyed(UNIX, X), "b": keyed([time + 1 for time in UNIX], Y)},
        "series",
    ),
    "with shared times": (
        {"labels": ISO, "sets": [{"label": "a", "data": X}, {"label": "b", "data": Y}]},
        "label",
    ),
    "a series a line": (
        "\n".join(
            json.dumps({"host": host, "values": values, "timestamps": MILLIS})
            for host, values in (("a", X), ("b", Y))
        ),
        "host",
    ),
    "grouped within each time": (
        records(
            start=ISO,
            estimated=[False] * ROWS,
            groups=[records(keys=[["a"], ["b"]], cost=pair) for pair in rows(X, Y)],
        ),
        "keys",
    ),
    "nested buckets": (
        {
            "buckets": [
                {
                    "key": host,
                    "count": len(host) + at,
                    "over": {"buckets": records(key=MILLIS, v=values)},
                }
                for at, (host, values) in enumerate((("a", X), ("b", Y)))
            ]
        },
        "label.key",
    ),
}


@pytest.mark.parametrize("name", SEVERAL_SERIES)
def test_several_series_are_keys(name):
    document, key = SEVERAL_SERIES[name]
    table = table_of(document)
    assert table.keys == [key]
    value = table.values[-1]
    assert table.values in ([value], ["estimated", value])
    assert dict(table.frame.group_by(key).agg(value).rows()) == {"a": X, "b": Y}


def test_series_with_no_label_are_numbered_and_a_label_may_be_named_by_its_end():
    assert table_of([rows(UNIX, X), rows(UNIX, Y)]).frame["series"].unique().to_list() == [0, 1]
    assert table_of(SEVERAL_SERIES["labelled"][0], keys=["host"]).keys == ["metric.host"]


def test_tables_that_compete_are_named():
    document = {"hourly": {"time": ISO, "t": X}, "daily": {"time": DATES[:7], "top": Y[:7]}}
    with pytest.raises(sp.DataError, match=r"'hourly' \(40 rows\), 'daily' \(7 rows\).*--table"):
        table_of(document)
    assert values_of(table_of(document, table="daily")) == {"top": Y[:7]}
    with pytest.raises(sp.OptionError, match="did you mean 'hourly'"):
        table_of(document, table="hourli")


@pytest.mark.parametrize("path", ["result[1]", "$.result.1.values", "/result/1"])
def test_a_path_may_lead_to_one_series(path):
    assert list(values_of(table_of(SEVERAL_SERIES["labelled"][0], table=path)).values()) == [Y]


def test_the_choice_is_told():
    assert "at 'data', and not 'histogram'" in notes_of(ONE_SERIES["beside a table with no times"])
    assert "--table" in notes_of(SEVERAL_SERIES["named"][0])


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"latitude": 1.5, "elevation": 38}, "only one row"),
        ({"status": "error", "error": "bad query"}, "no column of numbers"),
        ({"status": "success", "data": {"result": []}}, "no column of numbers"),
        ({"count": 0, "data": []}, "only one row"),
        ({"data": POINTS[:1], "count": 1}, "only one row"),
        (
            {"result": [{"metric": {"host": host}, "value": [UNIX[0], "5"]} for host in "abc"]},
            "no column of numbers",
        ),
        ({}, "no rows"),
        ('{\n "a": [1,\n 2,,\n 3]}', "line 3 is not valid JSON"),
    ],
)
def test_a_document_with_no_series_is_refused(document, message):
    with pytest.raises(sp.DataError, match=message):
        table_of(document)


def test_records_that_hold_arrays_are_still_the_rows():
    assert values_of(table_of(records(x=X, spectrum=[Y] * ROWS))) == {"x": X}


def json_lines(found):
    return "".join(json.dumps(record) + "\n" for record in found).encode()


@pytest.mark.parametrize("only", [None, ["tags.host", "x"]])
def test_a_key_is_spelled_the_same_in_any_company(only):
    hosts = [7, 7.0, "7", 7.5, True, None, [1]]
    spelled = ["7", "7", "7", "7.5", "true", None, "[1]"]
    for count in range(1, len(hosts) + 1):
        content = json_lines({"tags": {"host": host}, "x": 1} for host in hosts[:count])
        frame = read_records(content, keys=["tags.host"], only=only).frame
        assert frame["tags.host"].to_list() == spelled[:count]


def test_only_the_named_fields_are_read_and_long_counts_stay_whole():
    content = json_lines({"t": t, "x": 0.5, f"other{t}": [1, 2]} for t in (0, 2**60 + 1))
    assert read_records(content, only=["t", "x"]).frame.rows() == [(0, 0.5), (2**60 + 1, 0.5)]
    assert read_records(b"{}\n", only=["x"]).frame.rows() == [(None,)]


def test_fields_that_are_late_rare_or_deep_are_told_of_and_cost_nothing():
    found = [{"x": at % 7, "tags": {f"request{at}": 1}} for at in range(1000)]
    assert "1,000 fields that few records have" in notes_of(json_lines(found))
    found = [{"x": at % 7} for at in range(1000)]
    found[900] |= {"late": 5, "deep": json.loads('{"a":' * 400 + "1" + "}" * 400)}
    assert "'late' (mostly empty)" in notes_of(json_lines(found))


def test_a_line_of_spaces_is_no_row():
    assert values_of(table_of('{"x":1}\n \t\n{"x":5}\n')) == {"x": [1, 5]}
    assert values_of(table_of("x\n1\n  \n5\n")) == {"x": [1, 5]}
