"""Units and gaps, and the ordinary numbers and names that must not pass for them."""

import pytest

import shiftpoint as sp
from tests.reading.exports import (
    DAYS,
    ROWS,
    X,
    column,
    lines,
    notes_of,
    table_of,
    times_of,
    values_of,
)


@pytest.mark.parametrize(
    ("cells", "expected", "told"),
    [
        (["850 ms", "1.2 s", "900 µs", "0"], [850e3, 1.2e6, 900, 0], "in µs, converting ms, s"),
        (["12ms", "1m30s", "2 mins", "15ms"], [12, 90e3, 120e3, 15], "in ms"),
        (["3s 200ms", "1s 1ms", "2 s"], [3.2, 1.001, 2], "in s"),
        (["0m1.5s", "1m2.25s"], [1.5, 62.25], "in s"),
        (["850 MiB", "1.5 GiB", "1 GB"], [850, 1536, 1e9 / 2**20], "in MiB"),
        (["512B", "1.5K", "2M"], [512, 1536, 2**21], "in B"),
        (["726", "1.3 K", "2 Mil"], [726, 1300, 2e6], "plain numbers"),
        (["$950M", "$1.2B"], [950e6, 1.2e9], "plain numbers"),
        (["250m", "2", "1500m"], [250, 2000, 1500], "in m"),
        (["900Mi", "2Gi"], [900 * 2**20, 2**31], "plain numbers"),
        (["900 kb/s", "1.5 Mbps"], [900, 1500], "in kb/s"),
        (["900 req/s", "1.5K req/s"], [900, 1500], "in req/s"),
        (["900 W", "1,5 kW"], [900, 1500], "in W"),
        (["-3.5°C", "21 °C"], [-3.5, 21], "in °C"),
        (["1 error", "3 errors"], [1, 3], "in error"),
        (["900 thousand", "1.2 million"], [9e5, 1.2e6], "plain numbers"),
        (["USD 12.5", "USD 3"], [12.5, 3], "'USD 12.5' as 12.5"),
        (["12.5 ± 0.3", "3 ± 1"], [12.5, 3], "without their bounds or marks"),
        (["12MiB / 2GiB", "1GiB / 2GiB"], [12, 1024], "without their bounds or marks"),
        (["1", "2", "3", "4", "5", "6*", "7 p", "8 (e)", "9 b"], list(range(1, 10)), "4 cell(s)"),
        (["1.5D+01", "2.5D-01"], [15, 0.25], ""),
        (["PT1M30S", "PT45S"], [90, 45], "in s"),
        (["<1", "1", "40", ">100"], [0.5, 1, 40, 100], "'<1' as 0.5"),
        (["<1%", "12%", "15%"], [0.5, 12, 15], "bound"),
    ],
)
def test_units_are_brought_to_one_scale_and_told(cells, expected, told):
    assert values_of(table_of(column(*cells))) == {"x": pytest.approx(expected)}
    assert told in notes_of(column(*cells))


def test_a_stopwatch_is_a_signal_only_under_the_name_of_a_duration():
    laps = [f"0:{at * 7 % 60:02}:30" for at in range(ROWS)]
    content = lines("{d},{x},{0}", laps, above="day,x,duration\n")
    assert values_of(table_of(content))["duration"][:2] == [30, 450]
    assert table_of(content.replace("duration", "sunrise")).values == ["x"]


def test_days_of_no_year_are_not_taken_for_months():
    assert table_of(lines("{d:%b-%d},{x}", above="when,x\n")).time is None


@pytest.mark.parametrize("last", ["2024-03-01,oops", "soon,5"])
def test_a_last_row_gone_wrong_is_no_footnote(last):
    with pytest.raises(sp.DataError, match="line 42"):
        table_of(lines("{d},{x}", above="day,x\n", below=last))


def test_a_file_may_hold_nothing_but_units():
    assert values_of(table_of(lines("{x} ms", above="took\n"))) == {"took": X}
    assert values_of(table_of(lines("a,{x}ms", above="host,took\n"))) == {"took": X}


@pytest.mark.parametrize("odd", ["5 MB", "12"])
def test_a_unit_of_another_kind_or_none_is_a_stray(odd):
    with pytest.raises(sp.DataError, match=f"line 4, column 'x' is '{odd}'"):
        table_of(column("5 ms", "7 ms", odd, "1 s"))


@pytest.mark.parametrize(
    "gap",
    [
        "-999",
        "-9999.0",
        "9999",
        "-99.99",
        "999.9",
        "-999.25",
        "65535",
        "1e20",
        "9.96921e36",
        "unavailable",
        "***",
        "..",
        "M",
        "MM",
        "(D)",
        "[N/A]",
        "<not counted>",
        "",
        "+Inf",
    ],
)
def test_gaps_are_passed_over_and_counted_unless_refused(gap):
    content = column(gap, *X[1:9], gap, *X[10:])
    found = table_of(content).frame["x"]
    assert found.filter(found.is_finite()).to_list() == X[1:9] + X[10:]
    assert "skipped 2 row(s)" in notes_of(content)
    with pytest.raises(sp.DataError, match="line 2, column 'x'"):
        table_of(content, missing="raise")


def test_sentinels_can_be_named_or_kept():
    content = column(-999, -1, *X[2:])
    assert table_of(content, sentinels=()).frame["x"].to_list()[:2] == [-999, -1]
    assert table_of(content, sentinels=(-1,)).frame["x"].to_list()[:2] == [-999, None]
    assert table_of(column(-999, 9999, -9999, *X[3:])).frame["x"].null_count() == 3


COUNTER = [1_700_000_000 + 4096 * at**2 for at in range(ROWS)]
ORDINARY = {
    "999 within the range": [999, *range(30, 990, 25)],
    "a price that steps to 999": [199] * 20 + [999] * 20,
    "nearly 100 percent": [99.9, 99.99, *X[2:]],
    "-99 among its like": [-99, *(-2 * x for x in X[1:])],
    "a counter the size of a time": COUNTER,
    "counts of eight digits": [20_240_101 + 37 * at**2 for at in range(ROWS)],
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_numbers_are_left_as_they_are(name):
    table = table_of(lines("{0},{y}", ORDINARY[name], above="total,y\n"))
    assert (table.time, values_of(table)["total"]) == (None, ORDINARY[name])


@pytest.mark.parametrize(
    "labels",
    [
        ["4G", "5G"],
        ["1m", "5m", "1h"],
        ["2xx", "5xx"],
        ["1st", "2nd"],
        ["200 OK", "404 Not Found"],
        ["36 months", "60 months"],
        ["12A", "14C", "3F"],
        ["9 AM", "3 PM"],
        ["GET", "POST"],
        ["#1", "#2"],
        ["a=1", "a=2"],
    ],
    ids=str,
)
def test_labels_are_neither_numbers_nor_series(labels):
    content = lines("{0},{iso},{x}", (labels * ROWS)[:ROWS], above="kind,time,x\n")
    assert values_of(table_of(content)) == {"x": X}
    assert "series" not in notes_of(content)


@pytest.mark.parametrize(
    "names",
    ["1m,5m", "min,max", "#sent,count", "real,number", "hour,second", "unknown,m", "%user,%idle"],
)
def test_ordinary_names_are_names(names):
    assert table_of(lines("{x},{y}", above=f"Report\n{names}\n")).frame.columns == names.split(",")


def test_a_minimum_beside_a_date_is_no_minute():
    table = table_of(
        lines("{d.year},{d.month},{d.day},{0}", [int(x) for x in X], above="year,month,day,min\n")
    )
    assert (times_of(table), table.values) == (DAYS, ["min"])
