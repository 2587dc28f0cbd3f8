"""Auto on days and weeks, and the ways in which times reach it."""

import json
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shiftpoint as sp

MONDAY, DAY = datetime(2024, 3, 11), timedelta(days=1)
RATES = ["10s", "1m", "5m"]


def metric(shape, every="5m", days=24, zone=None):
    """Noise on a function of the day, from 0 and with its fraction, and the hour on the wall."""
    times = pl.datetime_range(MONDAY, MONDAY + days * DAY, every, time_zone=zone, eager=True)
    day = (times.dt.replace_time_zone(None) - MONDAY).dt.total_seconds().to_numpy() / 86_400
    values = np.random.default_rng(0).normal(shape(day, (day % 1 * 24).round(6)))
    return pl.DataFrame({"ts": times, "value": values, "day": day})


def office(day, hour):
    return 50.0 * (day % 7 < 5) * (hour >= 9) * (hour < 17)


def backup(day, hour):
    return 30.0 * (hour >= 2) * (hour < 3)


def wave(day, hour):
    return 100 + 30 * np.sin(2 * np.pi * day)


def found(frame, after=8, time="ts", **options):
    """The changes from a day on, each with its day."""
    changes = sp.detect(frame, method=sp.Auto(**options), columns="value", time=time).changes
    return changes.with_columns(day=frame["day"].gather(changes["index"])).filter(
        pl.col("day") >= after
    )


def assert_changes(changes, *expected, hours=0.25):
    assert changes["direction"].to_list() == [direction for _, direction in expected]
    np.testing.assert_allclose(changes["day"], [day for day, _ in expected], atol=hours / 24)


@pytest.mark.parametrize("every", RATES)
def test_the_nightly_backup_is_news_only_when_it_does_not_come(every):
    changes = found(metric(lambda day, hour: backup(day, hour) * (day // 1 != 15), every), after=2)
    assert_changes(changes, (15 + 2 / 24, "down"), (15 + 3 / 24, "up"))
    assert changes["recovered"].to_list() == [False, True]
    assert changes["size"][0] == pytest.approx(-30, abs=4)


@pytest.mark.parametrize("every", ["1m", "5m"])
def test_a_backup_may_be_a_little_late_or_large(every):
    late, large = np.random.default_rng(1).uniform(-0.15, 0.15, (2, 25))
    frame = metric(
        lambda day, hour: backup(day, hour - late[day.astype(int)]) * (1 + large[day.astype(int)]),
        every,
    )
    assert_changes(found(frame))


@pytest.mark.parametrize("every", [*RATES, "1h"])
def test_traffic_that_fails_to_rise_is_news_and_a_weekend_is_not(every):
    frame = metric(lambda day, hour: office(day, hour) * (day // 1 != 16), every)
    assert_changes(found(frame), (16 + 9 / 24, "down"), (16 + 17 / 24, "up"))


@pytest.mark.parametrize("every", ["1m", "5m", "1h"])
@pytest.mark.parametrize("hour", [4, 9.25, 13])
def test_a_step_on_office_hours_is_found_and_has_no_echo(every, hour):
    at = 15 + hour / 24
    frame = metric(lambda day, hour: office(day, hour) + 10 * (day >= at), every, days=32)
    assert_changes(found(frame), (at, "up"), hours=1)


@pytest.mark.parametrize("every", ["1m", "1h"])
def test_a_step_that_scales_the_cycle_has_no_echo(every):
    frame = metric(lambda day, hour: wave(day, hour) * (1 + 0.4 * (day >= 10.5)), every)
    assert_changes(found(frame, after=2), (10.5, "up"))


def test_an_outage_does_not_excuse_one_at_its_hour_the_next_day():
    def shape(day, hour):
        return wave(day, hour) - 60 * np.isin(day // 1, [10, 11]) * (hour >= 10) * (hour < 12)

    assert found(metric(shape))["direction"].to_list() == ["down", "up"] * 2


def test_office_hours_follow_the_zone_through_a_change_of_clocks():
    frame = metric(office, days=28, zone="Europe/Paris")
    assert_changes(found(frame))
    assert len(found(frame.with_columns(pl.col("ts").dt.convert_time_zone("UTC"))))


def test_gaps_and_uneven_rows_do_not_shift_the_cycle():
    frame = metric(office, "1m")
    kept = np.random.default_rng(1).random(len(frame)) < 0.3
    assert_changes(found(frame.filter(kept, ~pl.col("day").is_between(14.45, 15.1))))


def test_daily_rows_have_their_week():
    frame = metric(lambda day, _: 100 - 40 * (day % 7 >= 5) + 10 * (day >= 150), "1d", days=200)
    assert_changes(found(frame, after=21), (150, "up"))


@pytest.mark.parametrize(
    "period", [DAY, 7 * DAY, [DAY, 7 * DAY], 288, [288, 2016], "auto"], ids=str
)
def test_a_period_can_be_given_or_found_in_rows(period):
    frame = metric(lambda day, hour: office(day % 1, hour) + 10 * (day >= 20.5))
    time = "ts" if "timedelta" in repr(period) else None
    assert_changes(found(frame, after=10, time=time, period=period), (20.5, "up"))
    assert len(found(frame, after=10, period=None)) > 20


@pytest.mark.parametrize("period", [7, 24, 52.18, 1440])
def test_a_cycle_that_is_found_in_rows_no_longer_hides_a_step(period):
    rows = np.arange(max(3000, round(12 * period)))
    at = len(rows) - 300
    values = np.random.default_rng(0).normal(
        40 * np.sin(2 * np.pi * rows / period) + 8 * (rows >= at)
    )
    points = sp.Auto().update(values).points
    assert points[points > at / 2].tolist() == [at]


def test_unrelated_periods_are_both_learned():
    rows = np.arange(6000)
    cycles = 30 * np.sin(2 * np.pi * rows / 24) + 30 * np.sin(2 * np.pi * rows / 100)
    values = np.random.default_rng(0).normal(cycles + 15 * (rows >= 5000))
    points = sp.Auto(period=[24, 100]).update(values).points
    assert points[points > 2000].tolist() == [5000]


def test_a_span_of_time_needs_a_clock():
    detector = sp.Auto(period=DAY)
    with pytest.raises(sp.OptionError, match="time column"):
        detector.update([1.0, 2.0])
    with pytest.raises(sp.OptionError, match="time column"):
        sp.Monitor(detector, time="ts").update(pl.DataFrame({"ts": [1, 2], "value": [1, 2]}))


def test_a_clock_that_leaps_ahead_and_comes_back_is_followed():
    frame = metric(lambda day, hour: backup(day, hour) * (day // 1 != 15)).drop("day")
    wrong = frame.head(50).with_columns(pl.col("ts") + 20_000 * DAY)
    monitor = sp.Monitor(sp.Auto(), time="ts", late="drop")
    changes = pl.concat(monitor.update(batch).changes for batch in (wrong, frame))
    assert (
        changes.filter(pl.col("time").is_between(MONDAY + 3 * DAY, MONDAY + 30 * DAY))["time"]
        .dt.date()
        .to_list()
        == [(MONDAY + 15 * DAY).date()] * 2
    )


@pytest.fixture(scope="module")
def fleet():
    """Two hosts with gaps, whose changes cannot be told without the clock."""
    hosts = [
        metric(
            lambda day, hour, off=off: office(day, hour) * (day // 1 != off),
            "10m",
            zone="Europe/Paris",
        ).select("ts", "value", host=pl.lit(host))
        for host, off in (("a", 15), ("b", 22))
    ]
    frame = pl.concat(hosts).sample(fraction=0.8, seed=0).sort("ts", "host")
    return frame.with_columns(value=pl.when(pl.int_range(pl.len()) % 50 > 0).then("value"))


@pytest.fixture(scope="module")
def expected(fleet):
    changes = sp.detect(fleet, method=sp.Auto(), time="ts", by="host", missing="skip").changes
    late = changes.filter(pl.col("time").dt.date() > (MONDAY + 8 * DAY).date())
    assert late.select("host", pl.col("time").dt.day()).rows() == [("a", 26)] * 2 + [("b", 2)] * 2
    return changes


def test_a_monitor_hands_on_its_times_and_resumes(fleet, expected):
    monitor, parts = sp.Monitor(sp.Auto(), time="ts", by="host", missing="skip"), []
    for batch in fleet.iter_slices(333):
        parts.append(monitor.update(batch).changes)
        monitor = sp.from_bytes(monitor.to_bytes())
    assert_frame_equal(pl.concat(parts).sort("host", "index"), expected, check_exact=True)


def test_mcd_hands_on_its_times(fleet, expected):
    result = sp.detect(fleet, method=sp.MCD(sp.Auto()), time="ts", by="host", missing="skip")
    assert result.points.tolist() == expected["index"].to_list()


def test_the_expression_hands_on_its_times(fleet, expected):
    detection = sp.expr("value", method=sp.Auto(), time="ts", missing="skip").over("host")
    changed = fleet.filter(detection.struct.field("change")).sort("host", "ts")
    assert changed["ts"].to_list() == expected["time"].to_list()


@pytest.mark.parametrize("command", [["detect", "--format", "jsonl"], ["watch", "--no-follow"]])
def test_the_command_line_hands_on_its_times(cli, tmp_path, fleet, command):
    local = fleet.drop_nulls().with_columns(pl.col("ts").dt.replace_time_zone(None))
    local.write_csv(path := tmp_path / "fleet.csv")
    flags = "--method auto --period 1d,7d --min-size 20 --direction down --sensitivity 1.1"
    printed = cli(*command, path, "--time", "ts", "--by", "host", *flags.split()).out
    detector = sp.Auto(period=[DAY, 7 * DAY], min_size=20, direction="down", sensitivity=1.1)
    points = sp.detect(local, method=detector, time="ts", by="host").points
    assert (
        sorted(json.loads(line)["index"] for line in printed.splitlines()) == sorted(points) != []
    )


@pytest.mark.parametrize("every", ["10s", "1h"])
def test_state_is_small_whatever_the_rate_of_rows(every):
    monitor = sp.Monitor(sp.Auto(), columns="value", time="ts")
    monitor.update(metric(office, every))
    assert len(monitor.to_bytes()) < 24_000


@pytest.mark.parametrize("seed", range(5))
def test_the_first_weekends_are_no_news(seed):
    frame = sp.datasets.service_latency(seed=seed)
    changes = sp.detect(frame, method=sp.Auto(), time="time").changes
    assert changes["index"].to_list() == pytest.approx([3060, 4716, 4752], abs=2)
    assert changes["recovered"].to_list() == [False, False, True]


@pytest.mark.parametrize("every", ["1m", "10m"])
def test_the_second_morning_is_no_news_but_a_step_on_it_is(every):
    def busy(day, _):
        return 13 * np.sin(np.pi * day) ** 4

    assert_changes(found(metric(busy, every, days=3), after=1))
    stepped = metric(lambda day, hour: busy(day, hour) + 30 * (day >= 1.375), every, days=2)
    assert_changes(found(stepped, after=1), (1.375, "up"))
