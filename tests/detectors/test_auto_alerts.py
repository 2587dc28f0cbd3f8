"""Auto as someone on call meets it: scenarios, open alerts, learning, and gaps in one column."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import shiftpoint as sp
from benches.scenarios import SCENARIOS, Report

START, DAY = datetime(2025, 6, 2), 288
HARD = {"a_far_wider_spread": 0.7}
"""The first two rows of a far wider spread are sometimes just like a step."""


def reports(scenario):
    table = pl.DataFrame({"value": scenario.values, "ts": scenario.times})
    time = None if scenario.days is None else "ts"
    method = sp.Auto(**scenario.options)
    changes = sp.detect(table, method=method, columns="value", time=time).changes
    rows = changes.select("index", "detected_at", "kind", "recovered", "before", "after").rows()
    place = scenario.place
    return [Report(place(a), place(b), kind == "spread", *rest) for a, b, kind, *rest in rows]


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_holds_on_most_hosts(name):
    scenarios = [SCENARIOS[name](np.random.default_rng(seed)) for seed in range(30)]
    assert np.mean([one.holds(reports(one)) for one in scenarios]) >= HARD.get(name, 0.85)


def fleet(days, **steps):
    """Hosts by five minutes. Each has its level raised by a size from a first row to a last."""
    random, row = np.random.default_rng(0), np.arange(days * DAY)
    times = pl.datetime_range(START, START + timedelta(days), "5m", closed="left", eager=True)
    hosts = [
        pl.DataFrame({"ts": times, "host": host, "cpu": random.normal(50 + size * during)})
        for host, (first, last, size) in steps.items()
        for during in [(row >= first) & (row <= last)]
    ]
    return pl.concat(hosts).sort("ts", "host")


def until(monitor, frame, day):
    end = START + timedelta(day)
    return monitor.update(frame.filter(pl.col("ts") < end)[monitor.rows_seen :]).changes


def test_an_alert_opens_and_then_recovers_or_settles():
    frame = fleet(16, brief=(10 * DAY, 11.5 * DAY, 20), calm=(0, 0, 0), lasting=(2900, np.inf, -9))
    monitor = sp.Monitor(sp.Auto(), time="ts", by="host")
    assert until(monitor, frame, 10).is_empty()
    schema = monitor.open_alerts().schema

    opened = until(monitor, frame, 11.4)
    alerts = monitor.open_alerts()
    assert alerts.schema == schema
    same = "host", "index", "detected_at", "time", "kind", "direction"
    assert_frame_equal(alerts.select(same), opened.select(same))
    assert alerts["host"].to_list() == ["brief", "lasting"]
    np.testing.assert_allclose(alerts.select("before", "after"), [[50, 70], [50, 41]], atol=1)
    assert alerts["id"].n_unique() == 2

    monitor = sp.from_bytes(monitor.to_bytes())
    assert_frame_equal(monitor.open_alerts(), alerts, check_exact=True)
    assert until(monitor, frame, 12).select("host", "recovered").rows() == [("brief", True)]
    assert (
        monitor.open_alerts().select("id", "time").rows() == alerts.select("id", "time").rows()[1:]
    )

    assert until(monitor, frame, 13.1).is_empty()
    assert monitor.open_alerts().is_empty()
    assert until(monitor, frame, 16).is_empty()


def test_an_alert_keeps_its_id_as_it_grows():
    values = np.random.default_rng(0).normal(np.repeat([0, 10, 30], 500))
    monitor, ids = sp.Monitor(sp.Auto(), by="id"), []
    for part in np.split(values, [900]):
        assert len(monitor.update(pl.DataFrame({"id": 7, "cpu": part})).points) == 1
        ids += monitor.open_alerts().select("alert_id", "id", "index").rows()
    assert ids[0] == ids[1] == (ids[0][0], 7, 500)


def test_an_alert_that_is_too_small_is_reported_once_it_has_grown():
    row = np.arange(2500)
    values = np.random.default_rng(0).normal(8 * (row >= 1000) + np.clip(row - 1200, 0, 1000) / 50)
    monitor = sp.Monitor(sp.Auto(min_size=20))
    assert len(monitor.update(values[:1500]).points) == len(monitor.open_alerts()) == 0
    assert len(monitor.update(values[1500:]).points) == len(monitor.open_alerts()) == 1


def test_an_alert_that_was_not_reported_has_no_recovery():
    values = np.random.default_rng(0).normal(np.repeat([0, -20, 0], 500))
    assert len(sp.Auto(direction="up").update(values).points) == 0


def test_only_auto_has_alerts():
    values = np.random.default_rng(0).normal(np.repeat([0, 20], 500))
    (monitor := sp.Monitor(sp.MCD(sp.Auto()))).update(values)
    assert monitor.open_alerts()["index"].to_list() == [500]
    with pytest.raises(sp.OptionError, match="keeps no alerts"):
        sp.Monitor(sp.SMDL()).open_alerts()


def test_it_says_when_it_is_still_learning():
    frame = fleet(8, new=(0, 0, 0), old=(0, 0, 0))
    frame = frame.filter((pl.col("host") == "old") | (pl.col("ts") > START + timedelta(3)))
    monitor, detector = sp.Monitor(sp.Auto(), time="ts", by="host"), sp.Auto()
    monitor.update(frame)
    assert monitor.learning().rows() == [("old", False), ("new", True)]
    assert detector.learning
    detector.update(frame["cpu"])
    assert not detector.learning


@pytest.mark.parametrize("gaps", [slice(None), slice(None, None, 3), slice(300, 498)], ids=str)
def test_a_gap_in_one_column_does_not_blind_the_others(gaps):
    cpu, gpu = np.random.default_rng(0).normal(np.repeat([[0, 20, 20], [0, 0, 20]], 500, axis=1))
    gpu[gaps] = np.nan
    frame, monitor = pl.DataFrame({"cpu": cpu, "gpu": gpu}), sp.Monitor(sp.Auto(), missing="skip")
    changes = sp.detect(frame, method=sp.Auto(), missing="skip").changes
    expected = [(500, "cpu"), (1000, "gpu")][: 1 if np.isnan(gpu).all() else 2]
    assert changes.select("index", "column_name").rows() == expected
    assert_frame_equal(pl.concat(monitor.update(b).changes for b in frame.iter_slices(7)), changes)


def test_excluded_rows_do_not_shift_a_period_in_rows():
    row = np.arange(3000)
    values = np.random.default_rng(0).normal(30.0 * (row % 24 < 8) + 10 * (row >= 2500))
    method = sp.Auto(period=24)
    points = sp.detect(values, method=method, exclude=[(2000, 2010)]).points
    assert points[points > 500].tolist() == [2500]
