"""Formats that say what a series is, and that an export is incomplete."""

import json

import polars as pl
import pytest

import shiftpoint as sp
from tests.reading.exports import ISO, ROWS, UNIX, UTC, X, Y, lines, notes_of, table_of

FIRST, SECOND = slice(ROWS // 2), slice(ROWS // 2, None)


def series_of(content, **options):
    """The values of each key, whose rows must be in order."""
    table = table_of(content, **options)
    groups = table.frame.partition_by(table.keys, as_dict=True) if table.keys else {(): table.frame}
    assert all(group[table.time].is_sorted() for group in groups.values())
    return {key: group[table.values[0]].to_list() for key, group in groups.items()}


def matrix(*series, **more):
    result = [
        {"metric": labels, "values": list(zip(UNIX[rows], map(str, values[rows]), strict=True))}
        for labels, values, rows in series
    ]
    return {"status": "success", "data": {"resultType": "matrix", "result": result}, **more}


@pytest.mark.parametrize("cut", [lambda whole: whole, lambda whole: whole["data"]["result"]])
@pytest.mark.parametrize(
    ("one", "other", "keys"),
    [
        ({"job": "import"}, {"job": "export"}, ["import", "export"]),
        ({"job": "api"}, {"job": "api", "zone": "b"}, [None, "b"]),
        ({"__name__": "reads"}, {"__name__": "writes"}, ["reads", "writes"]),
        ({"build": "1.1"}, {"build": "1.10"}, ["1.1", "1.10"]),
        ({"job": "a"}, {"job": "a "}, ["a", "a "]),
    ],
)
def test_prometheus_series_stay_apart_though_one_follows_the_other(one, other, keys, cut):
    found = series_of(cut(matrix((one, X, FIRST), (other, X, SECOND))))
    assert found == {(keys[0],): X[FIRST], (keys[1],): X[SECOND]}


@pytest.mark.parametrize("end", [2, 21])
def test_pages_of_prometheus_are_joined_by_their_labels(end):
    pages = [
        matrix(({"a": "p", "b": "q"}, X, slice(end)), ({"a": "r", "b": "q"}, Y, slice(end))),
        matrix(
            ({"a": "r", "b": "q"}, Y, slice(end - 1, None)),
            ({"b": "q", "a": "p"}, X, slice(end - 1, None)),
        ),
    ]
    assert series_of("\n".join(map(json.dumps, pages))) == {("p",): X, ("r",): Y}


def test_a_series_may_begin_with_nan():
    found = table_of(matrix(({}, ["NaN"] * 25 + X[25:], slice(None)))).frame["value"]
    assert found.drop_nans().drop_nulls().to_list() == X[25:]


def test_keys_that_are_given_merge_no_series():
    labels = [{"host": host, "disk": disk} for host in "ab" for disk in "pq"]
    content = matrix(*((one, X, slice(None)) for one in labels))
    assert table_of(content, keys=["disk"]).keys == ["metric.disk", "metric.host"]


def page(name, values, rows, status="Complete", label="queue"):
    times, values = ISO[rows][::-1], values[rows][::-1]
    return {"Id": name, "Label": label, "Timestamps": times, "Values": values, "StatusCode": status}


def metric_data(*pages, **more):
    return {"MetricDataResults": pages, "Messages": [], **more}


def test_pages_of_cloudwatch_are_joined_by_id_and_label():
    series = [("a", X, "p"), ("b", Y, "p"), ("b", X, "q")]
    content = metric_data(
        *(page(name, values, SECOND, "PartialData", label) for name, values, label in series),
        *(page(name, values, FIRST, label=label) for name, values, label in series),
    )
    assert series_of(content) == {("a", "p"): X, ("b", "p"): Y, ("b", "q"): X}
    assert "incomplete" not in notes_of(content)
    assert len(series_of(metric_data(page("a", X, FIRST), page("b", X, SECOND)))) == 2


def block(kind, values, **tags):
    head = [
        "#group,false,false,true,false,false" + ",true" * len(tags),
        f"#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,{kind}" + ",string" * len(tags),
        "#default,_result,,,," + "," * len(tags),
        ",".join([",result,table,_start,_time,_value", *tags]),
    ]
    row = ",".join([f",,0,{ISO[0]},{{iso}},{{0}}", *tags.values()])
    return lines(row, values, above="\n".join(head) + "\n", below="\n").replace("\n", "\r\n")


ERROR = "#datatype,string,long\r\n,error,reference\r\n,out of memory,12\r\n\r\n"
WHOLE = slice(None)


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (matrix(({}, X, WHOLE), warnings=["a store is down"]), "a store is down"),
        (metric_data(page("a", X, WHOLE), NextToken="2"), "NextToken"),
        (metric_data(page("a", X, WHOLE, "PartialData")), "PartialData"),
        (metric_data(page("a", X, WHOLE), page("b", X, slice(0), "Forbidden")), "'b'.*Forbidden"),
        (metric_data(page("a", X, WHOLE), Messages=[{"Code": "Max", "Value": "cut"}]), "Max: cut"),
        (block("double", X, _field="a") + ERROR, "out of memory"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_an_incomplete_export_is_read_and_told_of(content, told):
    assert series_of(content) == {(): X}
    assert pl.Series([notes_of(content)]).str.contains(f"incomplete.*{told}").item()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"status": "error", "errorType": "bad_data", "error": "parse error"}, "parse error"),
        (matrix(), "no samples"),
        (ERROR, "out of memory"),
    ],
)
def test_an_export_of_nothing_gives_the_cause(content, message):
    with pytest.raises(sp.DataError, match=message):
        table_of(content)


def test_blocks_of_annotated_csv_may_differ_in_types_and_tags():
    content = (
        block("double", X, _field="used", host="a")
        + block("string", ["up"] * ROWS, _field="state", host="a")
        + block("boolean", ["true"] * ROWS, _field="on", host="a")
        + block("long", range(ROWS), _field="used", disk="7", host="a")
    )
    expected = {("used", None): X, ("on", None): [1] * ROWS, ("used", 7): list(range(ROWS))}
    assert series_of(content) == expected
    assert table_of(content).lines[-1] == content.count("\n") - 1
    bare = "".join(line for line in content.splitlines(True) if not line.startswith("#"))
    assert series_of(bare.split("\r\n\r\n")[0]) == {(): X}


def points(*forms):
    return lines("\n".join(f"{form} {{unix}}000000000" for form in forms))


@pytest.mark.parametrize(
    ("form", "column", "value"),
    [
        (r"air,site\ name=north\,\ hall\=b x={x}", "site name", "north, hall=b"),
        (r"air\,water,site=a x={x}", "label", "air,water"),
        (r"rack\ 7 x={x}", "label", "rack 7"),
        (r"disk,path=D:\logs x={x}", "path", r"D:\logs"),
        ("air x={x},temp(C):mean=3u", "temp(C):mean", 3),
        ("door x={x},open=T", "open", 1),
        ('door x={x},note="a \\"b\\", c=d"', "note", 'a "b", c=d'),
    ],
)
def test_the_spellings_of_line_protocol(form, column, value):
    table = table_of(points(form))
    assert table.frame.select("time", "x", column).rows() == list(
        zip(UTC, X, [value] * ROWS, strict=True)
    )


@pytest.mark.parametrize(
    ("forms", "expected"),
    [
        (["cpu,slot=0 v={x}", "cpu,slot=3 v={y}"], {(0,): X, (3,): Y}),
        (["cpu v={x}", "gpu v={y}"], {("cpu",): X, ("gpu",): Y}),
        (["cpu,a=p,b=q v={x}", "cpu,b=q,a=p w={y}"], {(): X}),
        (["cpu,h=a v={x}", "mem,h=a w={y}"], {("v",): X, ("w",): Y}),
    ],
)
def test_a_series_of_line_protocol_is_its_measurement_and_tags(forms, expected):
    assert series_of(points(*forms)) == expected


def test_a_field_that_is_named_stays_a_column():
    assert series_of(points("cpu v={x}", "mem w={y}"), columns=["w"])["mem",] == Y


def test_a_bad_line_is_told_of_and_a_log_is_no_line_protocol():
    assert "line 41 is not valid" in notes_of(points("cpu v={x}") + "cpu v=")
    levels = ["INFO", "WARN"] * 20
    assert table_of(lines("{0} took={x}", levels)).frame["took"].to_list() == X
