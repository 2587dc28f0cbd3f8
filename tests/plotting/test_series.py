import io

import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest

import shiftpoint as sp

X = np.random.default_rng(0).normal(np.repeat([0, 8, 0, 8, 0, 40], 200))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def labels(figure):
    figure.savefig(io.BytesIO(), dpi=20)
    return [panel.get_ylabel() for panel in figure.axes], [
        t.get_text() for t in figure.legends[0].texts
    ]


def test_a_stream_shows_score_threshold_and_metachanges():
    figure = sp.plot(X, sp.detect(X, method=sp.MCD(sp.SMDL(window=50))))
    assert labels(figure) == (
        ["value", "score", "MCI (nats)"],
        ["change", "threshold", "metachange"],
    )
    marks = [segment[0, 0] for segment in figure.axes[0].collections[0].get_segments()]
    assert marks == [200, 400, 600, 800, 1000]


def test_a_segmentation_shows_its_fits_and_keeps_names_as_text():
    frame = pl.DataFrame({"$a_{$": X, "day": pl.int_range(len(X), eager=True).cast(pl.Date)})
    figure = sp.plot(frame, sp.detect(frame, time="day"), title="$^$")
    assert labels(figure) == (["$a_{$"], ["change", "segment"])


def test_keys_get_a_panel_each_and_the_busiest_comes_first():
    frame = pl.DataFrame(
        {"host": ["calm", None] * len(X), "x": np.column_stack([0 * X, X]).ravel()}
    )
    figure = sp.plot(frame, sp.detect(frame, by="host"))
    assert [panel.get_title("left") for panel in figure.axes] == ["host = None", "host = calm"]


def test_data_that_is_too_short_is_refused():
    with pytest.raises(sp.DataError, match="whole series"):
        sp.plot(X[:500], sp.detect(X))


def test_the_fitted_cycle_and_the_outliers_are_drawn():
    frame = sp.datasets.service_latency()
    figure = sp.plot(frame, result := sp.detect(frame, time="time"))
    lines = {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}
    assert np.median(np.abs(lines["fitted cycle"] - frame["latency"].to_numpy())) < 3
    np.testing.assert_array_equal(lines["outlier"], frame["latency"][result.outliers])


def test_a_trend_is_drawn_as_a_line_in_time():
    frame = pl.DataFrame({"t": np.r_[0:100, 900:1000]}).with_columns(x=2.0 * pl.col("t") + X[:200])
    segment = sp.plot(frame, sp.detect(frame, time="t")).axes[0].lines[-1]
    assert segment.get_ydata()[[0, -2]] == pytest.approx([0, 1998], abs=1)


def fleet(keys, days_apart=0):
    days = (np.arange(len(X)) + days_apart * np.arange(keys)[:, None]).ravel()
    frame = pl.DataFrame({"host": np.repeat(range(keys), len(X)), "x": np.tile(X, keys)})
    return frame.with_columns(day=pl.Series(days).cast(pl.Date))


@pytest.mark.parametrize("time", ["day", None])
def test_many_keys_get_an_overview(time):
    frame = fleet(30)
    overview, *others = sp.plot(frame, sp.detect(frame, by="host", time=time)).axes
    assert (overview.get_title("left"), len(others)) == ("150 change(s) in 30 of 30 keys", 5)
    assert [bar.get_height() for bar in overview.patches if bar.get_height()] == [30] * 5


@pytest.mark.parametrize(("days_apart", "axes"), [(10, 1), (5000, 3)])
def test_keys_share_an_axis_only_if_their_times_overlap(days_apart, axes):
    frame = fleet(3, days_apart)
    figure = sp.plot(frame, sp.detect(frame, by="host", time="day"))
    assert len({panel.get_xlim() for panel in figure.axes}) == axes


def test_a_notebook_shows_a_table_with_keys_as_text():
    page = sp.detect(pl.DataFrame({"host": "<b>", "x": X}), by="host")._repr_html_()
    assert "<table" in page
    assert "<b>" not in page
    assert "5 change(s)" in page


def test_joined_results_of_a_monitor_keep_their_keys():
    frame = pl.DataFrame({"host": ["a", "b"] * 600, "cpu": X})
    monitor = sp.Monitor(sp.SMDL(window=20), by="host")
    result = sp.Result.concat(map(monitor.update, frame.iter_slices(500)))
    assert len(sp.plot(frame, result).axes) == 2
