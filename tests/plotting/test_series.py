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
