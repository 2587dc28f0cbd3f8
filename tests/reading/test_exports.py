"""Headers, times, units, gaps and several series, as tools write them in text."""

import calendar
import datetime

import pandas as pd
import polars as pl
import pytest

import shiftpoint as sp
from tests.reading.exports import (
    DAYS,
    MINUTES,
    ROWS,
    UTC,
    X,
    Y,
    lines,
    notes_of,
    table_of,
    times_of,
    values_of,
)

CLOCKS = [time.time() for time in MINUTES]
MONTHS = [datetime.date(2020 + at // 12, at % 12 + 1, 1) for at in range(ROWS)]
QUARTERS = [datetime.date(2010 + at // 4, at % 4 * 3 + 1, 1) for at in range(ROWS)]
WEEKS = [datetime.date(2023, 11, 6) + datetime.timedelta(weeks=at) for at in range(ROWS)]
HOURS = [datetime.datetime(2024, 1, 31) + datetime.timedelta(hours=at) for at in range(ROWS)]
EARLIER = [hour - datetime.timedelta(hours=1) for hour in HOURS]
ENDING = [hour.hour + 1 for hour in EARLIER]
*YEARS, END = (datetime.date(1980 + at, 1, 1) for at in range(ROWS + 1))
NUMBERS = [date.month // 3 + 1 for date in QUARTERS]
BOTH = {"x": X, "y": Y}
GROUPS = "-load- --- -memory-\n x y\n"


def again(text, header, every=15):
    """The header, once more after every so many rows."""
    found = text.splitlines(keepends=True)
    return "".join(header + "".join(found[at : at + every]) for at in range(0, ROWS, every))


HEADERS = {
    "in a comment": (lines("{x} {y}", above="# x y\n"), None, BOTH),
    "below other comments": (
        lines("{x} {y}", above="# made by a script, twice\n#\n# x y\n"),
        None,
        BOTH,
    ),
    "above a rule": (lines("{x} {y}", above="# x y\n# ---------\n"), None, BOTH),
    "with commas over spaces": (lines("{x} {y}", above="# x, y\n"), None, BOTH),
    "behind a percent sign": (lines("{x}\t{y}", above="% x\ty\n"), None, BOTH),
    "with units in a comment": (lines("{x} {y}", above="# x y\n# ms MB\n"), None, BOTH),
    "with units in brackets": (
        lines("{x} {y}", above="# x (ms) y (MB)\n"),
        None,
        {"x (ms)": X, "y (MB)": Y},
    ),
    "one name": (lines("{x}", above="# x\n"), None, {"x": X}),
    "labelled fields": (
        lines("{t:%F %T} {x}", above="#Software: Server 10.0\n#Fields: date time x\n"),
        MINUTES,
        {"x": X},
    ),
    "fields and types": (
        lines(
            "{unix}\t{x}",
            above="#path\tconn\n#fields\tts\tx\n#types\ttime\tdouble\n",
            below="#close\t2024\n",
        ),
        UTC,
        {"x": X},
    ),
    "comments that are prose": (
        lines("{x} {y}", above="# These were measured on a bench.\n"),
        None,
        {"column_1": X, "column_2": Y},
    ),
    "annotations": (
        lines(
            ",0,{iso},{x}",
            above="#group,false,false,false\n#datatype,long,dateTime:RFC3339,double\n#default,,,\n,id,_time,x\n",
        ),
        UTC,
        {"x": X},
    ),
    "types": (lines("{d},{x},{y}", above="day,x,y\nDate,Float64,Nullable(Float32)\n"), DAYS, BOTH),
    "widths and types": (
        lines("USGS\t{d}\t{x}", above="# notice\nagency\tdatetime\tx\n5s\t20d\t14n\n"),
        DAYS,
        {"x": X},
    ),
    "a logger's four rows": (
        lines(
            '"{t}",{at},{x},{y}',
            above='"TOA5","site","CR1000","1234","Std.32","CPU:a.CR1","5678","T1"\n'
            '"TIMESTAMP","RECORD","x","y"\n"TS","RN","Volts","Deg C"\n"","","Avg","Smp"\n',
        ),
        MINUTES,
        BOTH,
    ),
    "levels and an index": (
        lines("{d},{x},{y}", above="Price,x,y\nTicker,XYZ,XYZ\nDate,,\n"),
        DAYS,
        BOTH,
    ),
    "levels that repeat": (
        pd.DataFrame(
            {("a", "p"): X, ("a", "q"): Y, ("b", "p"): Y, ("b", "q"): X}, pd.Index(DAYS, name="day")
        ).to_csv(),
        DAYS,
        {"a p": X, "a q": Y, "b p": Y, "b q": X},
    ),
    "merged cells": (
        lines("{d},{x},{y},{y},{x}", above=",a,,b,\nday,p,q,p,q\n"),
        DAYS,
        {"a p": X, "a q": Y, "b p": Y, "b q": X},
    ),
    "an unnamed series": (lines("{d},{x}", above=",0\n"), DAYS, {"0": X}),
    "repeated with its title": (again(lines(" {x} {y}"), GROUPS), None, BOTH),
    "repeated with its units": (again(lines("{d},{x},{y}"), "day,x,y\n,ms,MB\n"), DAYS, BOTH),
    "stamped": (
        "Linux 6.1 (a) \t03/15/24 \t_x86_64_\n"
        + again(lines("{t:%I:%M:%S %p}  all  {x}  {y}"), "\n12:39:00 PM  CPU  x  y\n").replace(
            "12:39", "12:38", 1
        )
        + "\nAverage:  all  1  2\nAverage:  0  1  2\n",
        CLOCKS,
        BOTH,
    ),
    "stamped, 24 hours": (
        lines("{t:%T}  {x}  {y}", above="12:39:00  x  y\n", below="Average:  1  2\n"),
        CLOCKS,
        BOTH,
    ),
    "comments among rows": (
        again(lines("{d},{x}"), "# restarted, twice, by hand\n").replace("\n", "\nday,x\n", 1),
        DAYS,
        {"x": X},
    ),
    "psql": (
        lines(" {d} | {x}", above="    day     | x\n------------+------\n", below="(40 rows)\n"),
        DAYS,
        {"x": X},
    ),
    "a drawn table": (
        lines(
            "| {d} | {x} |",
            above="+-----+---+\n| day | x |\n+-----+---+\n",
            below="+-----+---+\n40 rows in set (0.00 sec)\n",
        ),
        DAYS,
        {"x": X},
    ),
    "markdown": (lines("| {d} | {x} |", above="| day | x |\n|:----|--:|\n"), DAYS, {"x": X}),
    "a box": (
        lines(
            "│ {d} │ {x} │", above="┌─────┬───┐\n│ day │ x │\n├─────┼───┤\n", below="└─────┴───┘\n"
        ),
        DAYS,
        {"x": X},
    ),
    "totals on top": (lines("{d},{x}", above="day,x\nService total,1200\n"), DAYS, {"x": X}),
    "details below the names": (
        lines("{d},{x}", above="day,x\nReleased,20-03-2024\nNotes,\n"),
        DAYS,
        {"x": X},
    ),
    "a credit": (
        lines("{d},{x}", above="day,x\n", below="Saved from a site, 2024, by us\n"),
        DAYS,
        {"x": X},
    ),
    "footnotes": (
        lines("{d},{x}", above="day,x\n", below='\nLegend:\np,early\n\n1,"Adjusted, twice"\n'),
        DAYS,
        {"x": X},
    ),
    "a word after the row": (
        lines("{d} {x} {0}", [""] * 38 + ["Provisional"] * 2, above="day x\n"),
        DAYS,
        {"x": X},
    ),
    "one name for a date and its clock": (lines("{t} {x}", above="when x\n"), MINUTES, {"x": X}),
    "line protocol": (
        lines(r'cpu,host=a\ b x={x},y={y},note="a b, c" {unix}000000000', above="# DML\n"),
        UTC,
        BOTH,
    ),
    "logfmt": (lines('time={iso} level=info msg="took 3 tries" x={x}ms'), UTC, {"x": X}),
    "pairs after a time": (lines("{t} INFO x={x} y={y}"), MINUTES, BOTH),
    "a small table below": (
        lines(
            "{d},{x}", above="day,x\n", below="\n# Top\nCountry,Users,Kind\nPeru,5,a\nChad,3,b\n"
        ),
        DAYS,
        {"x": X},
    ),
}

TIMES = {
    "unix": (lines("{unix},{x}", above="ts,x\n"), UTC),
    "unix-ms": (lines("{unix}000,{x}", above="timeStamp,x\n"), UTC),
    "unix-us": (lines("{x},{unix}000000", above="x,created_at\n"), UTC),
    "unix with no header": (lines("{x} {unix}"), UTC),
    "a start and an end": (lines("{unix},{x},{unix}999", above="open_time,x,closeTime\n"), UTC),
    "digits": (lines("{d:%Y%m%d},{x}", above="Date,x\n"), DAYS),
    "digits under any name": (lines("{d:%Y%m%d};{x}", above="jour;x\n"), DAYS),
    "digits of months": (lines("{0:%Y%m},{x}", MONTHS, above="month,x\n"), MONTHS),
    "digits of hours": (lines("{0:%Y%m%d%H};{x}", HOURS, above="MESS_DATUM;x\n"), HOURS),
    "digits of seconds": (lines("{t:%Y%m%d%H%M%S},{x}", above="time,x\n"), MINUTES),
    "digits and a clock": (lines("{t:%Y%m%d,%T},{x}", above="date,time,x\n"), MINUTES),
    "digits of a year's days": (lines("{d:%Y%j},{x}", above="date,x\n"), DAYS),
    **{
        form: (lines(form + ",{x}", QUARTERS, NUMBERS, above="period,x\n"), QUARTERS)
        for form in ("{0:%Y}-Q{1}", "{0:%Y}Q{1}", "Q{1} {0:%Y}")
    },
    "2020M01": (lines("{0:%YM%m},{x}", MONTHS, above="when,x\n"), MONTHS),
    "2020 Jan": (lines("{0:%Y %b},{x}", MONTHS, above="when,x\n"), MONTHS),
    "2024-W05": (lines("{0:%G-W%V},{x}", WEEKS, above="when,x\n"), WEEKS),
    "2024-031": (lines("{d:%Y-%j},{x}", above="when,x\n"), DAYS),
    "ctime": (lines("{t:%a %b %e %T UTC %Y},{x}", above="when,x\n"), UTC),
    **{
        form: (lines(f'"{{t:{form}}}",{{x}}', above="when,x\n"), UTC if "00" in form else MINUTES)
        for form in (
            "[%d/%b/%Y:%T +0000]",
            "%b %d, %Y @ %T",
            "%B %dth, %Y at %I:%M\u202f%p",
            "%F %I:%M p.m.",
            "%F - %H:%M",
            "%a %b %d %Y %T GMT+0000 (Coordinated Universal Time)",
            "%F %T +0000 UTC",
            "%FT%T+00:00[Europe/London]",
            "%FT%T/PT1M",
            "%d.%m.%Y %H:%M - %d.%m.%Y 23:59",
            "%Y%m%d:%H%M",
            "%F %H.%M.%S",
        )
    },
    "hours alone": (lines("{0:%FT%H},{x}", HOURS, above="when,x\n"), HOURS),
    "Jan-20": (lines("{0:%b-%y},{x}", MONTHS, above="when,x\n"), MONTHS),
    "1Q10": (lines("{1}Q{0:%y},{x}", QUARTERS, NUMBERS, above="when,x\n"), QUARTERS),
    **{
        form: (lines(form + ",{x}", YEARS, [*YEARS[1:], END], above="when,x\n"), YEARS)
        for form in ("FY{0:%Y}", "{0:%Y}-{1:%y}", "{0:%Y}/{1:%Y}")
    },
    **{
        f"hour 24 after {gap!r}": (
            lines(f"{{0:%F}}{gap}{{1:02}}:00,{{x}}", EARLIER, ENDING, above=f"date{gap}time,x\n"),
            HOURS,
        )
        for gap in ", "
    },
    "digits of a clock": (lines("{t:%Y%m%d,%H%M%S},{x}", above="date,time,x\n"), MINUTES),
    "parts and digits": (lines("{t:%Y,%j,%H%M},{x}", above="year,doy,hhmm,x\n"), MINUTES),
    "hour and half": (lines("{0:%F,%I,%p},{x}", HOURS, above="date,hour,ampm,x\n"), HOURS),
    "each year once": (
        lines(
            "{1},{0:%b},{x}",
            MONTHS,
            [m.year if m.month == 1 else "" for m in MONTHS],
            above="year,month,x\n",
        ),
        MONTHS,
    ),
    "unix by its even steps": (lines("{x},{unix}", above="x,horodatage\n"), UTC),
    "unix beside steps": (lines("{unix},{at}00,{x}", above="wall_time,step,x\n"), UTC),
    "hours past a day": (
        lines("{at}:00:00,{x}", above="elapsed,x\n"),
        [3600 * at for at in range(ROWS)],
    ),
    "year, month, day": (lines("{d.day},{d.month},{d.year},{x}", above="Day,Month,Year,x\n"), DAYS),
    "year and named month": (lines("{0:%Y,%B},{x}", MONTHS, above="year,month,x\n"), MONTHS),
    "year and coded month": (lines("{0:%Y,M%m},{x}", MONTHS, above="Year,Period,x\n"), MONTHS),
    "year and quarter": (
        lines("{0:%Y},Q{1},{x}", QUARTERS, NUMBERS, above="Year,Period,x\n"),
        QUARTERS,
    ),
    "year and week": (lines("{0:%G,%V},{x}", WEEKS, above="YEAR,WEEK,x\n"), WEEKS),
    "year and its day": (lines("{d:%Y,%j},{x}", above="YEAR,DOY,x\n"), DAYS),
    "down to minutes": (
        lines("{t:%Y %m %d %H %M} {x}", above="#YY MM DD hh mm x\n#yr mo dy hr mn m/s\n"),
        MINUTES,
    ),
    "parts and a clock": (
        lines("{t:%Y,%m,%d,%H:%M},{x}", above="year,month,day,time,x\n"),
        MINUTES,
    ),
    "parts with no header": (
        lines("{0.year} {0.month} {1:.3f} {x}", MONTHS, [2020.04 + at / 12 for at in range(ROWS)]),
        MONTHS,
    ),
    "date and hour": (lines("{0:%F},{0.hour},{x}", HOURS, above="Date,Hour,x\n"), HOURS),
    "clock, then date": (lines("{t:%T,%F},{x}", above="clock,day,x\n"), MINUTES),
    "date, clock and half": (lines("{t:%F,%I:%M,%p},{x}", above="date,time,ampm,x\n"), MINUTES),
    "a time and its half": (lines("{t:%m/%d/%Y %I:%M,%p},{x}", above="time,ampm,x\n"), MINUTES),
    "a quarter before a date": (
        lines("2024-Q{0},{d},{x}", [1 + at // 30 for at in range(ROWS)], above="quarter,day,x\n"),
        DAYS,
    ),
    "a saved index": (lines("{0},{d},{x}", [at**2 for at in range(ROWS)], above=",day,x\n"), DAYS),
    "months across": (
        "Year,"
        + ",".join(calendar.month_abbr[1:])
        + ",J-D\n"
        + "".join(
            f"{2020 + at // 12}," + ",".join(map(str, [*X, *["***"] * 8][at : at + 12])) + ",5\n"
            for at in range(0, ROWS, 12)
        ),
        None,
    ),
}
ACROSS = TIMES.pop("months across")[0]


@pytest.mark.parametrize("name", HEADERS)
def test_headers(name):
    content, times, values = HEADERS[name]
    table = table_of(content)
    assert (times_of(table), values_of(table)) == (times, values)


@pytest.mark.parametrize("name", TIMES)
def test_times(name):
    content, times = TIMES[name]
    table = table_of(content)
    assert (times_of(table), list(values_of(table).values())) == (times, [X])


def test_unix_times_that_are_named_stay_numbers():
    assert times_of(table_of(TIMES["unix"][0], time="ts"))[0] == UTC[0].timestamp()


def test_times_that_go_back_a_little_are_sorted():
    stamps = [1_710_496_800_000 + 100 * (at // 2 * 2) - 250 * (at % 5 == 4) for at in range(200)]
    content = "timeStamp,elapsed\n" + "".join(f"{stamp},{stamp % 7}\n" for stamp in stamps)
    assert table_of(content).frame["timeStamp"].is_sorted()


def test_a_clock_that_passes_midnight_keeps_the_order():
    late = [time + datetime.timedelta(hours=11) for time in MINUTES]
    table = table_of(lines("{0:%T},{x}", late, above="time,x\n"))
    assert (times_of(table)[20], values_of(table)) == ("00:00:00", {"x": X})


def test_a_date_that_does_not_exist_is_named():
    with pytest.raises(sp.DataError, match=r"line 3.*'2024 2 30'"):
        table_of("year,month,day,x\n2024,2,29,1\n2024,2,30,5\n2024,3,1,2\n")


def column(*cells, separator="\t"):
    """A file in which the cells are a column, beside one of times."""
    return f"day{separator}x\n" + "".join(
        f"{day}{separator}{cell}\n" for day, cell in zip(DAYS, cells, strict=False)
    )


@pytest.mark.parametrize(
    ("cells", "expected", "told"),
    [
        (["850 ms", "1.2 s", "900 µs", "0"], [850e3, 1.2e6, 900, 0], "in µs, converting ms, s"),
        (["12ms", "1m30s", "2 mins", "15ms"], [12, 90e3, 120e3, 15], "in ms"),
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
        (["USD 12.5", "USD 3"], [12.5, 3], "'USD 12.5' as '12.5'"),
        (["12.5 ± 0.3", "3 ± 1"], [12.5, 3], "without their marks"),
        (["12MiB / 2GiB", "1GiB / 2GiB"], [12, 1024], "without their marks"),
        (["1", "2", "3", "4", "5", "6*", "7 p", "8 (e)", "9 b"], list(range(1, 10)), "4 cell(s)"),
        (["1.5D+01", "2.5D-01"], [15, 0.25], "without their marks"),
        (["PT1M30S", "PT45S"], [90, 45], "in s"),
        (["<1", "1", "40", ">100"], [0.5, 1, 40, 100], "'<1' for 0.5"),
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


def interleaved(first, second):
    return "".join(
        one + other
        for one, other in zip(first.splitlines(True), second.splitlines(True), strict=True)
    )


STACKS = {
    "sharing times": "t,what,v\n" + interleaved(lines("{iso},a,{x}"), lines("{iso},b,{x}")),
    "one after another": "t,what,v\n" + lines("{iso},a,{x}") + lines("{t:%FT%H:%M}:07Z,b,{y}"),
    "taking turns": "t,what,v\n"
    + interleaved(lines("{iso},a,{x}"), lines("{t:%FT%H:%M}:07Z,b,{y}")),
    "with no times": "what,v\n" + interleaved(lines("a,{x}"), lines("b,{y}")),
    "numbered": "t,what,v\n" + interleaved(lines("{iso},0,{x}"), lines("{iso},1,{y}")),
    "with steps that begin again": "step,what,v\n" + lines("{at},a,{x}") + lines("{at},b,{y}"),
    "with years": "what,year,v\n" + lines("a,19{at:02},{x}") + lines("b,19{at:02},{y}"),
}


@pytest.mark.parametrize("name", STACKS)
def test_stacked_series_are_not_merged(name):
    with pytest.raises(sp.DataError, match=r"2 series, one for each 'what'.*--by 'what'"):
        table_of(STACKS[name])
    assert (
        table_of(STACKS[name], keys=["what"])
        .frame.filter(pl.col("what") == pl.first("what"))["v"]
        .to_list()
        == X
    )
    assert len(table_of(STACKS[name], time=False).frame) == 2 * ROWS


def test_all_the_keys_are_named():
    content = "t,sensor_id,metric,v\n" + "".join(
        lines(f"{{iso}},{sensor},{metric},{{x}}") for sensor in (3, 8) for metric in "ab"
    )
    with pytest.raises(sp.DataError, match=r"4 series.*--by 'sensor_id,metric'"):
        table_of(content)
    with pytest.raises(sp.DataError, match="--by 'metric,sensor_id'"):
        table_of(content, keys=["metric"])


def test_labels_of_one_series_stop_nothing():
    phases = ["before"] * 20 + ["after"] * 20
    assert "series" not in notes_of(lines("{iso},{0},{x}", phases, above="t,phase,x\n"))
    assert "may hold 2 series" in notes_of(lines("{iso},{0},{x}", phases, above="t,host,x\n"))
    weekly = [100 * day.weekday() for day in DAYS]
    assert "series" not in notes_of(lines("{d},{d:%a},{0}", weekly, above="t,name,x\n"))


@pytest.mark.parametrize(
    "times",
    [
        range(1980, 2020),
        [f"{year} [YR{year}]" for year in range(1980, 2020)],
        [f"{day.month}/{day.day}/24" for day in DAYS],
        [f"{day:%Y%m%d}" for day in DAYS],
        [f"day_{at}" for at in range(1980, 2020)],
    ],
    ids=["years", "coded", "dates", "digits", "steps"],
)
def test_time_across_the_top_is_turned(times):
    cells = [
        ["Country", "Indicator", "Lat", *times],
        ["Peru", "GDP", 1.5, *X],
        ["Chad", "GDP", 2.5, *Y],
    ]
    content = "Source,Bank\n\n" + "".join(",".join(map(str, row)) + "\n" for row in cells)
    table = table_of(content)
    assert dict(table.frame.group_by(table.keys).agg(table.values).rows()) == {"Peru": X, "Chad": Y}
    assert times_of(table)[:ROWS] in (list(range(1980, 2020)), DAYS)


def test_months_or_hours_across_the_top_are_one_series():
    table = table_of(ACROSS)
    assert (times_of(table)[:ROWS], values_of(table)["value"][:ROWS]) == (MONTHS, X)
    hours = ",".join(f"{hour:02}:00" for hour in range(20))
    table = table_of(
        f"day,{hours}\n2024-01-31,{str(X[:20])[1:-1]}\n2024-02-01,{str(X[20:])[1:-1]}\n"
    )
    assert (times_of(table)[:20], values_of(table)) == (HOURS[:20], {"value": X})


def test_years_beside_a_column_of_dates_are_only_names():
    content = lines("{d},{x},{x},{x},{x},{y}", above="day,2019,2020,2021,2022,2023\n")
    assert values_of(table_of(content))["2023"] == Y


def test_a_second_table_may_have_the_same_names_under_a_title():
    content = lines("{0:%Y%m},{x}", MONTHS, above="when,x\n")
    content += lines("{0:%Y},{y}", YEARS, above="\nBy year\nwhen,x\n")
    with pytest.raises(sp.DataError, match="2 tables"):
        table_of(content)
    assert values_of(table_of(content, table="1")) == {"x": X}


@pytest.mark.parametrize("second", ["{at},{y}", "{at},{y},{x}"])
def test_several_tables_in_one_text_are_named(second):
    names = ",".join(["Nth day", "y", "z"][: second.count(",") + 1])
    content = lines("{at},{x}", above="# Report\nNth day,x\n") + lines(
        second, above=f"\n# More\n{names}\n"
    )
    with pytest.raises(sp.DataError, match=r"2 tables: 1 \('Nth day x'\), 2 .*--table"):
        table_of(content)
    assert values_of(table_of(content, table="1")) == {"x": X}
    assert table_of(content, table="y").lines[0] == ROWS + 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("day,x\n2024-01-31,5\n", "only one row"),
        (",".join(map(str, X)), "only one row.*turn it"),
        (f"{str(X)[1:-1]}\n{str(Y)[1:-1]}\n", "only 2 rows.*turn it"),
        (column(5, "", ""), "only one row has a value"),
        (lines("{d},{x}/100,1", above="day,score,version\n"), "constant.*'score'"),
        (",".join(["1"] * 10_001) + "\n", "limit is 10,000"),
    ],
    ids=lambda value: value[:20],
)
def test_an_answer_that_would_rest_on_nothing_is_refused(content, message):
    with pytest.raises(sp.DataError, match=message):
        table_of(content)
