"""What version 0.2.0 saved of Auto carries on, and this version's state has its stated form."""

import json
import pickle
import re
import shutil
import zlib
from pathlib import Path

import msgpack
import numpy as np
import polars as pl
import pytest

import shiftpoint as sp
from tests.release.stored import FOLDER as STATES
from tests.spark.released_auto import LATER, SAVED_ROWS, rows

FOLDER = STATES.with_name("auto")
TOLD = "host", "index", "direction", "recovered"
OPENERS = {
    "file": lambda: sp.load(FOLDER / "fleet.state"),
    "pickle": lambda: pickle.loads((FOLDER / "fleet.pickle").read_bytes()),
}


@pytest.mark.parametrize("name", OPENERS)
def test_keys_counts_the_profile_and_open_alerts_carry_over(name):
    monitor = OPENERS[name]()
    assert (monitor.rows_seen, monitor.key_count) == (SAVED_ROWS, 2)
    assert not monitor.learning()["learning"].any()
    (alert,) = monitor.open_alerts().to_dicts()
    assert (alert["host"], alert["index"], alert["time"]) == ("host 0", 774, rows()["ts"][2 * 774])
    assert alert["size"] == pytest.approx(40, abs=3)
    assert monitor.update(rows()[SAVED_ROWS:][:2]).changes.is_empty()
    monitor = sp.from_bytes(monitor.to_bytes())
    assert monitor.open_alerts()["id"].to_list() == [alert["id"]]
    assert monitor.update(rows()[SAVED_ROWS + 2 :]).changes.select(TOLD).rows() == LATER


def test_a_period_that_was_found_in_rows_carries_over():
    detector, values = sp.load(FOLDER / "rows.state"), rows().filter(host="host 0")["cpu"]
    changes = detector.update(values[detector.rows_seen :][:120]).changes
    assert changes.select("index", "recovered").rows() == [(798, True)]


def test_a_checkpoint_of_watch_carries_on(cli, tmp_path):
    shutil.copy(FOLDER / "watch.checkpoint", state := tmp_path / "state")
    rows().write_csv(path := tmp_path / "fleet.csv", float_precision=2)
    resumed = cli(
        "watch", path, "--no-follow", "--method", "auto", "--by", "host", "--state", state
    )
    changes = map(json.loads, resumed.out.splitlines())
    assert [tuple(change[name] for name in TOLD) for change in changes] == LATER
    assert "rotated" not in resumed.err


def unpacked(detector):
    return msgpack.unpackb(msgpack.unpackb(detector.to_bytes()[10:-4])["stream"]["detector"])


def names_in(value):
    if isinstance(value, dict):
        return set(value).union(*map(names_in, value.values()))
    return set().union(*map(names_in, value)) if isinstance(value, list) else set()


def test_the_state_has_the_fields_that_the_manual_gives():
    """A change here needs a new revision, and a migration."""
    detector = sp.Auto(min_rows=50)
    values = np.random.default_rng(0).normal(np.repeat([0, 20, 40], [500, 500, 20]))
    detector.update(values)
    state = unpacked(detector)
    page = (Path(__file__).parents[2] / "docs/formats.md").read_text()
    table = page.partition("### The state of Auto")[2].partition("\n## ")[0]
    listed = "".join(line.split("|")[2] for line in table.splitlines() if line.startswith("| "))
    of_waiting = {"score", "recovered"}
    assert (state["revision"], names_in(state) | of_waiting) == (
        2,
        set(re.findall(r"`(\w+)`", listed)),
    )


def test_revision_2_opens():
    expected = json.loads((FOLDER / "revision-2.json").read_text())
    monitor = sp.load(FOLDER / "revision-2.state")
    assert monitor.open_alerts()["id"].to_list() == expected
    assert monitor.update(rows()[SAVED_ROWS:]).changes.select(TOLD).rows() == LATER


def test_a_later_revision_is_refused():
    (detector := sp.Auto()).update(pl.Series([1.0]))
    body = detector.to_bytes()[:-4].replace(b"\xa8revision\x02", b"\xa8revision\x03")
    with pytest.raises(sp.StateError, match=r"revision 3.*upgrade"):
        sp.from_bytes(body + zlib.crc32(body).to_bytes(4, "little"))
