"""Periods, sizes and clocks, on their way to the core and back."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import shiftpoint as sp
from shiftpoint._core.clock import NO_TIME, wall_clock
from shiftpoint._core.options import checked, from_core
from shiftpoint._core.shared_options import MinSize, Period, parse_period

DAY = timedelta(days=1)


def search(*, period: Period = "auto", min_size: MinSize | None = None): ...


@pytest.mark.parametrize("period", ["auto", None, 24, 52.18, DAY, [24, 168], [DAY, 7 * DAY]])
@pytest.mark.parametrize("min_size", [None, 3, 0.25, "7%", "0.5%"])
def test_options_come_back_as_they_were_given(period, min_size):
    given = {"period": period, "min_size": min_size}
    assert from_core(search, checked(search, **given)) == given


def test_numpy_spans_are_spans():
    assert checked(search, period=np.timedelta64(24, "h")) == checked(search, period=DAY)


@pytest.mark.parametrize("name", ["period", "min_size"])
@pytest.mark.parametrize("value", ["daily", "%", "1.2.3%", True, np.nan, 10**400, [None], {}])
def test_other_values_are_refused_by_name(name, value):
    with pytest.raises(sp.OptionError, match=name):
        checked(search, **{name: value})


def test_periods_are_read_from_flags():
    assert parse_period("24, 90min,1d") == [24, timedelta(minutes=90), DAY]
    assert checked(search, period=parse_period("none")) == checked(search, period=None)
    with pytest.raises(sp.OptionError, match="1d,7d"):
        parse_period("1 fortnight")


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_the_clock_follows_the_zone_through_a_change_of_clocks(unit):
    utc = pl.Series([datetime(2024, 3, 30, 8, tzinfo=UTC), datetime(2024, 3, 31, 7, tzinfo=UTC)])
    clock = wall_clock(utc.dt.cast_time_unit(unit).dt.convert_time_zone("Europe/Paris"))
    assert (clock % (86_400 * 10**6)).tolist() == [9 * 3600 * 10**6] * 2


def test_dates_have_a_clock_and_numbers_have_none():
    assert wall_clock(pl.Series([date(1970, 1, 2), None])).tolist() == [86_400 * 10**6, NO_TIME]
    assert wall_clock(pl.Series([1.5, 2.5])) is None
