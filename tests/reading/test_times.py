"""Times, in one column or several, as tools write them in text."""

import datetime

import polars as pl
import pytest

import shiftpoint as sp
from shiftpoint._reading import unix_times
from tests.reading.exports import (
    DAYS,
    END,
    HOURS,
    ISO,
    MILLIS,
    MINUTES,
    MONTHS,
    ROWS,
    UNIX,
    UTC,
    YEARS,
    X,
    lines,
    table_of,
    times_of,
    values_of,
)

QUARTERS = [datetime.date(2010 + at // 4, at % 4 * 3 + 1, 1) for at in range(ROWS)]
WEEKS = [datetime.date(2023, 11, 6) + datetime.timedelta(weeks=at) for at in range(ROWS)]
EARLIER = [hour - datetime.timedelta(hours=1) for hour in HOURS]
ENDING = [hour.hour + 1 for hour in EARLIER]
NUMBERS = [date.month // 3 + 1 for date in QUARTERS]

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
}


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


def test_unix_times_are_told_by_their_size_order_and_name():
    assert unix_times(pl.Series("ts", MILLIS)).to_list() == UTC
    assert unix_times(pl.Series("", [*UNIX, float("inf")], pl.Float64)).to_list() == [*UTC, None]
    uneven = [count + at**2 for at, count in enumerate(UNIX)]
    hours = [int(f"{hour:%Y%m%d%H}") for hour in HOURS]
    for name, numbers in ("bytes", uneven), ("time", X), ("date", hours), ("time", ISO):
        assert unix_times(pl.Series(name, numbers)) is None
