"""Numbers, times, the order of rows, and the choice of columns."""

from datetime import UTC, date, datetime, time

import polars as pl
import pytest

import shiftpoint as sp
from shiftpoint._reading import Hints
from shiftpoint._reading.parsing.numbers import choose_number_parser
from shiftpoint._reading.parsing.times import choose_time_parser
from tests.reading.saving import read


def table_of(separator="\t", **columns):
    return pl.DataFrame(columns, strict=False).write_csv(separator=separator)


def timed(*times, name="when"):
    return table_of(**{name: times, "x": [0.5 * row**2 for row in range(len(times))]})


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["1,234.5", "987", "1,000"], [1234.5, 987, 1000]),
        (["1.234,5", "987", "1.000"], [1234.5, 987, 1000]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1 234,5", "1\N{NARROW NO-BREAK SPACE}000"], [1234.5, 1000]),
        (["1 166,396", "986 073,975"], [1166.396, 986073.975]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["\N{MINUS SIGN}1.5", "(2.5)", "3.5-", "+4"], [-1.5, -2.5, -3.5, 4]),
        (["$1,200.50", "-$3", "($4)"], [1200.5, -3, -4]),
        (["12,5 %", "3 %"], [12.5, 3]),
        (["1,5E-3", " 2 "], [0.0015, 2]),
        (["\N{FULLWIDTH DIGIT SEVEN}.5", "2"], [7.5, 2]),
        (["TRUE", "false"], [1, 0]),
    ],
)
def test_spellings_of_numbers(texts, expected):
    assert read(table_of(x=texts, label=["a"] * len(texts))).frame["x"].to_list() == expected


@pytest.mark.parametrize("separator", [",", ";"])
def test_decimals_may_come_after_thousands_of_whole_numbers(separator):
    values = [str(row % 7) for row in range(5000)] + ["2.5"]
    assert read(table_of(separator, x=values, y=values)).frame["x"][-1] == 2.5


@pytest.mark.parametrize("late", [0, 5000])
def test_a_mark_that_may_be_for_thousands_is_asked_about(late):
    content = table_of(";", x=["987"] * late + ["12", "1.234"], label=["a"] * (late + 2))
    with pytest.raises(sp.DataError, match=r"'1\.234'.*--decimal-mark"):
        read(content)
    assert read(content, decimal_mark=".").frame["x"][-1] == 1.234
    assert read(content, decimal_mark=",").frame["x"][-1] == 1234


def test_other_columns_and_the_separator_settle_a_mark():
    assert read("x;y\n987;0,5\n1.234;2\n").frame["x"][-1] == 1234
    assert read("x;y\n987;0.5\n1.234;2\n").frame["x"][-1] == 1.234
    notes = []
    assert read('x,y\n987,5\n"1,234",2\n', note=notes.append).frame["x"][-1] == 1234
    assert "thousands" in notes[0]


@pytest.mark.parametrize("word", ["oops", "#REF!", "about 12", "1,5", "10²", "5%"])
@pytest.mark.parametrize("row", [0, 1, 700])
def test_a_stray_word_is_never_dropped_in_silence(word, row):
    values = [f"{at % 7}.25" for at in range(1000)]
    values[row] = word
    content = table_of(host=["a"] * 1000, x=values)
    with pytest.raises(sp.DataError, match=f"line {row + 2}, column 'x' is '{word}'.*--missing"):
        read(content)
    notes = []
    assert (
        read(content, missing="skip", note=notes.append).frame["x"].is_null().arg_true()[0] == row
    )
    assert word in notes[0]


def test_a_stray_word_in_a_column_that_is_not_watched_is_harmless():
    assert read("x,y\n1,2\n5,oops\n3,4\n", columns=["X"]).values == ["x"]


AFTERNOON = datetime(2024, 1, 31, 15, 4)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2024-01-31T15:04:00.25", AFTERNOON.replace(microsecond=250_000)),
        ("2024-01-31 15:04:00,250", AFTERNOON.replace(microsecond=250_000)),
        ("2024/1/31 15:04", AFTERNOON),
        ("1/31/2024 3:04 PM", AFTERNOON),
        ("1/31/24 3:04:00pm", AFTERNOON),
        ("31.01.2024, 15:04", AFTERNOON),
        ("20240131T150400", AFTERNOON),
        ("2024-01-31 15:04:00 CET", AFTERNOON),
        ("2024-01-31T15:04:00Z", AFTERNOON.replace(tzinfo=UTC)),
        ("2024-01-31 15:04:00 UTC", AFTERNOON.replace(tzinfo=UTC)),
        ("2024-01-31T20:34:00+05:30", AFTERNOON.replace(tzinfo=UTC)),
        ("2024-01-31 16:04:00+01", AFTERNOON.replace(tzinfo=UTC)),
        ("31/Jan/2024:10:04:00 -0500", AFTERNOON.replace(tzinfo=UTC)),
        ("Wed, 31 Jan 2024 15:04:00 GMT", AFTERNOON.replace(tzinfo=UTC)),
        ("31-JAN-24", date(2024, 1, 31)),
        ("31jan2024", date(2024, 1, 31)),
        ("January 31, 2024", date(2024, 1, 31)),
        ("2024年1月31日", date(2024, 1, 31)),
        ("2024-02", date(2024, 2, 1)),
        ("Feb 2024", date(2024, 2, 1)),
        ("15:04:00", time(15, 4)),
    ],
)
def test_spellings_of_times(text, expected):
    assert read(timed(text), time="when").frame["when"].to_list() == [expected]


def test_offsets_and_decimals_may_differ_from_the_first_row():
    cells = "15:04:00.000+01:00", "16:04:00.5+02:00", "14:04:00.750001Z", "15:04:01.000+01:00"
    table = read(timed(*(f"2024-01-31T{cell}" for cell in cells)))
    first = AFTERNOON.replace(hour=14, tzinfo=UTC)
    assert [(when - first).total_seconds() for when in table.frame["when"]] == [0, 0.5, 0.750001, 1]


def test_times_may_leave_off_what_is_zero():
    table = read(timed("2024-01-31", "2024-01-31 15:04", "2024-01-31T15:04:00.5"))
    assert table.frame["when"].to_list() == [
        datetime(2024, 1, 31),
        AFTERNOON,
        AFTERNOON.replace(microsecond=500_000),
    ]


def test_a_year_may_have_two_digits_in_some_rows():
    table = read(timed("30/01/2024 15:04", "31/01/24 15:04", "Feb 1, 2024 - 3 PM"))
    assert [(when - AFTERNOON).total_seconds() / 60 for when in table.frame["when"]] == [
        -1440,
        0,
        1436,
    ]


def test_offsets_keep_the_order_when_clocks_go_back():
    content = timed("2024-10-27T02:30+02:00", "2024-10-27T02:00+01:00", "2024-10-27T02:30+01:00")
    assert read(content, note=pytest.fail).frame["x"].is_sorted()


def test_the_order_of_day_and_month_is_shown_by_the_data_or_asked_about():
    content = timed("01/02/2024", "01/03/2024")
    with pytest.raises(sp.DataError, match="--date-order dmy or --date-order mdy"):
        read(content)
    assert read(content, date_order="dmy").frame["when"][0] == date(2024, 2, 1)
    assert read(content, date_order="mdy").frame["when"][0] == date(2024, 1, 2)
    late = timed(*["01/02/2024"] * 3000, "01/13/2024", *["02/02/2024"] * 3000)
    assert read(late).frame["when"][0] == date(2024, 1, 2)


@pytest.mark.parametrize(
    ("value", "time_format", "expected"),
    [
        ("1706713440", "unix", AFTERNOON.replace(tzinfo=UTC)),
        ("1706713440000000000", "unix-ns", AFTERNOON.replace(tzinfo=UTC)),
        ("45322.627777777778", "excel", AFTERNOON),
        ("20240131", "%Y%m%d", date(2024, 1, 31)),
        ("31 01 2024 15h04", "%d %m %Y %Hh%M", AFTERNOON),
    ],
)
def test_a_time_format(value, time_format, expected):
    assert read(timed(value), time="when", time_format=time_format).frame["when"][0] == expected


@pytest.mark.parametrize("time_format", ["", "YYYY-MM-DD", "%Y %", "%Y %Q", "%Y %H", "unix"])
def test_a_time_format_that_fits_nothing_is_refused(time_format):
    with pytest.raises(sp.ShiftpointError, match="--time-format"):
        read(timed("2024-01-31", "2024-02-01"), time_format=time_format)


@pytest.mark.parametrize("bad", ["2024-02-30", "soon", None, "2024-03-01T00:00Z"])
def test_a_row_with_no_time_is_an_error_or_a_gap(bad):
    content = timed("2024-03-03", "2024-03-02", bad, "2024-03-01")
    with pytest.raises(sp.DataError, match="line 4, column 'when'"):
        read(content, missing="raise")
    assert read(content, missing="skip").frame["x"].to_list() == [4.5, None, 0.5, 0]


@pytest.mark.parametrize(
    ("content", "name", "first"),
    [
        ("Date,Time,x\n2024-01-31,15:04,5\n2024-01-31,15:05,3\n", "Date", AFTERNOON),
        ("born,seen,x\n1990-01-01,2024-01-01,5\n1970-01-01,2024-01-02,3\n"
         "1980-01-01,2024-01-03,4\n", "seen", date(2024, 1, 1)),
        ("date,x\n45322,5\n45323,3\n", "date", date(2024, 1, 31)),
        ("x,ts\n5,1706713440000000000\n3,1706713441000000000\n", "ts",
         AFTERNOON.replace(tzinfo=UTC)),
        ("Time (s);x\n0,5;5\n1,5;3\n", "Time (s)", 0.5),
        ("year,x\n2001,5\n2000,3\n", "year", 2000),
        ("date,x\nFall 2023,5\nSpring 2024,3\n", "date", "Fall 2023"),
        ("".join(f"{row / 4},{row % 3}\n" for row in range(12)), "column_1", 0),
        ("response_time,x\n5,1\n3,2\n4,7\n", None, None),
        ("lap,x\n1:05,1\n1:03,2\n1:04,7\n", None, None),
    ],
)  # fmt: skip
def test_the_time_column_is_found(content, name, first):
    table = read(content)
    assert (table.time, table.time and table.frame[table.time][0]) == (name, first)


def test_rows_out_of_order_with_repeated_times_are_asked_about():
    content = "ts,host,x\n1,a,5\n2,a,3\n3,a,4\n1,b,9\n2,b,7\n3,b,8\n"
    with pytest.raises(sp.DataError, match=r"line 5.*--by.*--sort.*--no-time"):
        read(content.replace(",b,", ",a,"), time="ts")
    assert read(content, keys=["host"]).frame["x"].to_list() == [5, 3, 4, 9, 7, 8]
    assert read(content, time="ts", sort=True).frame["x"].to_list() == [5, 9, 3, 7, 4, 8]
    assert read(content, time=False).frame["x"].to_list() == [5, 3, 4, 9, 7, 8]


def test_each_key_may_be_newest_first():
    table = read("ts,host,x\n2,a,5\n1,a,3\n2,b,9\n1,b,7\n", keys=["host"])
    assert table.frame.filter(host="a")["x"].to_list() == [3, 5]


def test_keys_keep_their_spelling():
    table = read("a,b,c,x\n007,NA,12,1\n7,DE,5,3\n", keys=["a", "b", "c"])
    assert table.frame.select(table.keys).rows() == [("007", "NA", 12), ("7", "DE", 5)]


def test_columns_that_are_no_signal_are_left_out_unless_named():
    content = (
        ",sensorId,month,host,spare,grid,index,x\n"
        "0,17,1,a,,5,101,0.5\n1,12,2,b,,3,99,0.1\n2,17,1,c,,9,104,0.7\n"
    )
    table = read(content)
    assert table.values == ["grid", "index", "x"]
    assert table.left_out == {
        "column_1": "row numbers",
        "sensorId": "identifiers",
        "month": "calendar",
        "host": "text",
        "spare": "empty",
    }
    assert read(content, columns=["sensorid"]).values == ["sensorId"]
    assert read("x\n1\n2\n3\n").values == ["x"]


def test_parsers_chosen_from_a_sample_read_later_chunks():
    numbers = choose_number_parser(pl.Series(["0,5"]), Hints())
    chunk = pl.Series(["1.234", "n/a", "oops"])
    assert numbers.parse(chunk).to_list() == [1234, None, None]
    times = choose_time_parser(pl.Series(["31/01/2024"]), Hints())
    chunk = pl.Series(["oops", "01/02/2024", "01/13/2024"])
    assert times.parse(chunk).to_list() == [None, date(2024, 2, 1), None]
    assert times.parse(chunk.clear()).dtype == pl.Date
