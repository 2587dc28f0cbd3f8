"""Headers, as tools write them in text."""

import pandas as pd
import pytest

from tests.reading.exports import (
    DAYS,
    MINUTES,
    UTC,
    X,
    Y,
    again,
    lines,
    table_of,
    times_of,
    values_of,
)

CLOCKS = [time.time() for time in MINUTES]
BOTH = {"x": X, "y": Y}
GROUPS = "-load- --- -memory-\n x y\n"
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


@pytest.mark.parametrize("name", HEADERS)
def test_headers(name):
    content, times, values = HEADERS[name]
    table = table_of(content)
    assert (times_of(table), values_of(table)) == (times, values)
