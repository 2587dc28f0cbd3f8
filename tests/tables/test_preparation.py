"""`exclude` and `counters` mean the same wherever they are given."""

import json
from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shiftpoint as sp

START = datetime(2025, 6, 1)
METHOD = sp.SMDL(window=30)


def hours(rows, zone=None):
    end = START + timedelta(hours=rows - 1)
    return pl.datetime_range(START, end, "1h", eager=True).dt.replace_time_zone(zone)


def holiday(zone=None):
    """June 11 and 12 are far off, and row 500 starts a lasting step."""
    row = np.arange(720)
    off = (row >= 240) & (row < 288)
    values = np.random.default_rng(0).normal(50.0 * off + 10 * (row >= 500))
    return pl.DataFrame({"ts": hours(720, zone), "v": values, "off": off})


def monitored(frame, **options):
    """In small batches, with a restart after each."""
    monitor, parts = sp.Monitor(METHOD, **options), []
    for batch in frame.iter_slices(97):
        parts.append(monitor.update(batch).changes)
        monitor = sp.from_bytes(monitor.to_bytes())
    return pl.concat([*parts, monitor.flush().changes])


WAYS = {
    "default": lambda frame, **options: sp.detect(frame, **options).changes,
    "method": lambda frame, **options: sp.detect(frame, method=METHOD, **options).changes,
    "lazy": lambda frame, **options: sp.detect(frame.lazy(), method=METHOD, **options).changes,
    "monitor": monitored,
}


@pytest.fixture(params=WAYS.values(), ids=WAYS)
def changes(request):
    return request.param


@pytest.mark.parametrize(
    "exclude",
    [
        "off",
        [date(2025, 6, 11), "2025-06-12"],
        (date(2025, 6, 11), date(2025, 6, 12)),
        "2025-06-11/2025-06-12",
        [("2025-06-11", datetime(2025, 6, 12, 23))],
        (datetime(2025, 6, 10, 22, tzinfo=UTC), np.datetime64("2025-06-12")),
        "/2025-06-12",
    ],
    ids=str,
)
def test_excluded_rows_raise_nothing_and_are_still_counted(changes, exclude):
    frame = holiday("Europe/Berlin")
    assert len(changes(frame, time="ts", columns="v")) == 3
    frame = frame if exclude == "off" else frame.drop("off")
    assert changes(frame, time="ts", exclude=exclude)["index"].to_list() == [500]


def test_without_times_a_span_is_of_rows(changes):
    assert changes(holiday().select("v"), exclude=[(240, 287)])["index"].to_list() == [500]


def test_a_gap_is_refused_unless_it_is_excluded(changes):
    frame = holiday().with_columns(v=pl.when(~pl.col("off")).then("v"))
    assert changes(frame, time="ts", exclude="off")["index"].to_list() == [500]
    with pytest.raises(sp.DataError, match="column 'v'"):
        changes(frame.drop("off"), time="ts", exclude="2025-06-11")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": "2025-13-01"}, "cannot take '2025-13-01'"),
        ({"exclude": 3}, "cannot take 3"),
        ({"exclude": "2025-06-12/2025-06-11"}, "ends before it starts"),
        ({"exclude": "of"}, "did you mean 'off'"),
        ({"exclude": "v"}, "not boolean"),
        ({"exclude": (1, 2)}, "give dates for dates"),
        ({"exclude": "2025-06-11T00:00Z"}, "has no zone"),
        ({"exclude": "2025-06-11", "time": None}, "needs a time column"),
        ({"counters": "w"}, "no column 'w'"),
        ({"counters": "ts"}, "another role"),
    ],
    ids=str,
)
def test_what_cannot_be_obeyed_is_refused(changes, options, message):
    with pytest.raises(sp.ShiftpointError, match=message):
        changes(holiday(), **{"time": "ts"} | options)


def requests():
    """Two hosts that restart, and miss a few readings. The rate of one doubles at row 400."""
    random, row, hosts = np.random.default_rng(0), np.arange(720), []
    for host, rate in ("a", np.where(row >= 400, 2, 1)), ("b", np.ones(720)):
        total = np.cumsum(random.poisson(3600 * rate))
        total = np.where(row >= 200, total - total[199], total)
        hosts.append(pl.DataFrame({"ts": hours(720), "host": host, "total": total}))
    frame = pl.concat(hosts).sort("ts", "host")
    return frame.with_columns(total=pl.when(pl.int_range(1440) % 97 != 50).then("total"))


def test_a_counter_is_watched_by_its_rate_through_resets_and_gaps(changes):
    found = changes(requests(), time="ts", by="host", counters="total", missing="skip")
    assert found.select("host", "index").rows() == [("a", 400)]
    if "after" in found.columns:
        assert found.select("before", "after").row(0) == pytest.approx((1, 2), rel=0.01)


@pytest.mark.parametrize("time", ["ts", "hour", None])
def test_a_monitor_gives_the_bits_of_detect(time):
    frame = requests().with_columns(hour=pl.int_range(1440) // 2 * 0.5)
    frame = frame.with_columns(off=pl.col("hour").is_between(50, 60))
    options = {"time": time, "by": "host", "missing": "skip", "columns": "total"}
    options |= {"counters": "total", "exclude": "off"}
    assert_frame_equal(
        monitored(frame, **options), WAYS["method"](frame, **options), check_exact=True
    )


def test_what_is_counted_in_excluded_rows_stays_there():
    off = np.arange(600) % 100 >= 90
    frame = pl.DataFrame({"total": np.cumsum(np.where(off, 1000, 1)), "off": off})
    monitor = sp.Monitor(sp.Auto(min_rows=1), counters="total", exclude="off")
    assert len(monitor.update(frame).points) == 0
    assert monitor.skipped_rows == 61


@pytest.mark.parametrize("way", ["default", "method", "lazy"])
def test_a_counter_that_is_not_named_gets_a_warning(way):
    with pytest.warns(UserWarning, match="'total' only count up.*counters"):
        WAYS[way](requests(), time="ts", by="host", missing="skip")


def test_a_model_of_counts_refuses_counters():
    with pytest.raises(sp.OptionError, match="rates"):
        sp.Monitor(sp.SMDL(model="poisson"), counters="total")


COMMANDS = [["detect", "--format", "jsonl"], ["watch", "--no-follow"]]


def printed(cli, command, path, *flags):
    lines = cli(*command, path, "--method", "smdl", "--window", 30, *flags).out.splitlines()
    return [json.loads(line)["index"] for line in lines]


@pytest.mark.parametrize("command", COMMANDS)
def test_the_flags(cli, tmp_path, command):
    holiday().write_csv(path := tmp_path / "holiday.csv")
    assert printed(cli, command, path, "--exclude", "off") == [500]
    assert printed(cli, command, path, "--exclude", "off", "--columns", "v") == [500]
    holiday().with_columns(pl.col("off").cast(int)).write_csv(path)
    assert printed(cli, command, path, "--exclude", "off") == [500]
    # Midnight in Tokyo is 15:00 in UTC.
    holiday().select(pl.col("ts") - timedelta(hours=9), "v").write_csv(path)
    days = "--exclude", "2025-06-11,2025-06-12"
    assert printed(cli, command, path, *days, "--timezone", "Asia/Tokyo") == [500]
    assert printed(cli, command, path, *days) != [500]
    requests().write_csv(path)
    assert printed(cli, command, path, "--by", "host", "--counters", "total") == [400]


def test_a_restart_of_watch_may_exclude_more_but_keeps_its_zone(cli, tmp_path):
    frame, path = holiday().drop("off"), tmp_path / "holiday.csv"
    command = ["watch", "--no-follow", "--state", tmp_path / "state"]
    frame[:200].write_csv(path)
    assert printed(cli, command, path) == []
    frame.write_csv(path)
    flags = "--method", "smdl", "--window", 30, "--timezone", "Asia/Tokyo"
    assert "--timezone was None" in cli(*command, path, *flags).err
    assert printed(cli, command, path, "--exclude", "2025-06-11/2025-06-12") == [500]
