"""`dms.order`, and the figure of a path."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest

import shiftpoint as sp
from benches.accuracy.dms import autoregression, chain
from tests.reference import dms as reference


@pytest.fixture(scope="module")
def numbers():
    return autoregression([0, 2, 1], 2000, seed=0)


@pytest.fixture(scope="module")
def symbols():
    return chain([0, 2], 2000, 3, seed=0)


@pytest.mark.parametrize("discount", [0.0, 0.02, 0.1])
def test_code_lengths_are_those_of_the_slow_predictors(discount):
    for series, lengths in [
        (autoregression([0, 2], 80, seed=1), reference.autoregressive_lengths),
        (chain([0, 1], 80, 3, seed=1), reference.markov_lengths),
    ]:
        expected = sp.dms.select(lengths(series, 4, discount), switching="free")
        found = sp.dms.order(series, max_order=3, discount=discount)
        assert found.code_length == pytest.approx(expected.code_length, abs=1e-7)
        np.testing.assert_array_equal(found.path, expected.path)


def test_changes_of_order_are_found(numbers, symbols):
    found = sp.dms.order(numbers)
    assert found.path[[1000, 3000, 5000]].tolist() == [0, 2, 1]
    assert found.points == pytest.approx([2000, 4000], abs=200)
    ((index, previous, model),) = sp.dms.order(symbols).changes.rows()
    assert (index, previous, model) == (pytest.approx(2000, abs=200), 0, 2)


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e12, 0), (1, 1e9)])
def test_units_do_not_matter(numbers, scale, offset):
    found = sp.dms.order(numbers * scale + offset)
    np.testing.assert_array_equal(found.path, sp.dms.order(numbers).path)


@pytest.mark.parametrize(
    "container",
    [list, "".join, np.array, pl.Series, pd.Series, lambda x: pl.Series(x, dtype=pl.Categorical)],
)
def test_symbols_may_be_text(symbols, container):
    found = sp.dms.order(container(["cab"[symbol] for symbol in symbols]))
    assert found.code_length == sp.dms.order(symbols).code_length


@pytest.mark.parametrize(
    "options",
    [
        {"process": "autoregressive"},
        {"max_order": 1},
        {"discount": 0.1},
        {"transition": "willems"},
        {"switching": "adjacent"},
    ],
)
def test_each_option_has_an_effect(symbols, options):
    assert sp.dms.order(symbols, **options).code_length != sp.dms.order(symbols).code_length


@pytest.mark.parametrize("process", ["autoregressive", "markov"])
@pytest.mark.parametrize("rows", [0, 1, 2, 5000])
def test_a_constant_series_has_no_change(process, rows):
    found = sp.dms.order(np.full(rows, 2.5), process=process)
    assert (len(found.path), len(found.points)) == (rows, 0)
    assert np.isfinite(found.code_length)


def test_wild_values_give_a_finite_length(numbers):
    wild = np.r_[np.zeros(3000), 1e100, numbers[:500] * 1e-200, -1e100, np.arange(500)]
    for discount in (0, 0.02, 0.5):
        assert np.isfinite(sp.dms.order(wild, max_order=32, discount=discount).code_length)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1.5, np.nan], {}, "row 1"),
        (["a", None], {}, "row 1"),
        ([1.5, 2.5, "n/a"], {}, "text alone"),
        (np.ones((5, 2)), {}, "2 columns"),
        ([["a", "b"]] * 3, {}, "2 columns"),
        ("abc", {"process": "autoregressive"}, "text"),
        *(([1.5], {"max_order": value}, "max_order") for value in (0, -1, 33, 2.0)),
        *(([1.5], {"discount": value}, "discount") for value in (-1, 1, np.nan)),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(sp.ShiftpointError, match=message):
        sp.dms.order(data, **options)


def test_the_figure_shows_the_path_under_the_data():
    frame = pl.DataFrame({"year": range(1900, 2000), "$x$": [0] * 60 + [1] * 40})
    found = sp.psms.fit(frame["$x$"])
    top, bottom = found.plot(frame, time="year").axes
    assert (top.get_ylabel(), bottom.get_xlabel()) == ("$x$", "year")
    assert bottom.lines[0].get_xydata().tolist() == [[1900, 0], [1960, 1], [1999, 1]]
    (alone,) = sp.dms.select([[0, 9]] * 3 + [[9, 0]] * 3).plot().axes
    assert alone.lines[0].get_xydata().tolist() == [[0, 0], [3, 1], [5, 1]]
    assert not sp.dms.order([]).plot().axes[0].lines
    with pytest.raises(sp.DataError, match="give the 100"):
        found.plot(frame.head())
    plt.close("all")
