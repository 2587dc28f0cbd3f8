"""Several series or tables in one text, and texts that hold none."""

import calendar

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp
from tests.reading.exports import (
    DAYS,
    HOURS,
    MONTHS,
    ROWS,
    YEARS,
    X,
    Y,
    column,
    lines,
    notes_of,
    table_of,
    times_of,
    values_of,
)

ROW = pl.int_range(60_000)
ACROSS = (
    "Year,"
    + ",".join(calendar.month_abbr[1:])
    + ",J-D\n"
    + "".join(
        f"{2020 + at // 12}," + ",".join(map(str, [*X, *["***"] * 8][at : at + 12])) + ",5\n"
        for at in range(0, ROWS, 12)
    )
)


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


def test_a_narrower_table_below_is_no_footnote():
    content = lines("{at},{x},{y}", above="n,x,y\n") + lines("{d},{y}", above="\nMore\nday,z\n")
    with pytest.raises(sp.DataError, match="2 tables"):
        table_of(content)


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


@pytest.mark.parametrize(
    ("columns", "flag"),
    [
        ({"host": "h" + (ROW % 12_000).cast(str)}, "host"),
        ({"host": ROW % 12_000}, "host"),
        ({"host": "h" + (ROW % 12_000).cast(str), "time": ROW}, "host"),
        ({"a": "a" + (ROW % 120).cast(str), "b": "b" + (ROW // 120 % 100).cast(str)}, "a,b"),
    ],
    ids=["named", "numbered", "each at its own time", "two keys"],
)
def test_thousands_of_series_are_not_merged_either(columns, flag):
    levels = np.tile(np.random.default_rng(0).uniform(0, 100, 12_000), 5)
    frame = pl.select(**{"time": ROW // 12_000} | columns, x=levels)
    with pytest.raises(sp.DataError, match=f"12,000 series.*--by '{flag}'"):
        table_of(frame.write_csv())


def test_a_series_that_joins_late_is_not_merged():
    first = pl.select(time=ROW, host=pl.lit("a"), x=ROW % 7)
    both = pl.concat([first, first[30_000:].with_columns(host=pl.lit("b"))]).sort("time")
    with pytest.raises(sp.DataError, match="--by 'host'"):
        table_of(both.write_csv())
