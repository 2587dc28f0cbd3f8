"""`sp.regimes` and `shiftpoint regimes`."""

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

import shiftpoint as sp
from benches.accuracy.tables import adjusted_rand, recordings

rng = np.random.default_rng
STATES = np.repeat([0, 1, 0, 2, 1, 0], [300, 200, 450, 250, 300, 200])
LOAD = rng(0).normal(np.array([10, 18, 40])[STATES])


def test_levels_that_return_and_their_tables():
    result = sp.regimes(LOAD)
    assert result.labels.tolist() == STATES.tolist()
    assert result.segments.rows()[:3] == [(0, 300, 0), (300, 500, 1), (500, 950, 0)]
    counts = result.summary.select("regime", "segments", "rows").rows()
    assert counts == [(0, 3, 950), (1, 2, 500), (2, 1, 250)]
    assert result.summary["mean"].to_list() == pytest.approx(
        [LOAD[k == STATES].mean() for k in range(3)]
    )
    assert result.summary["std"].to_list() == pytest.approx(
        [LOAD[k == STATES].std() for k in range(3)]
    )


TURNS = np.arange(4000) // 200 % 2
CASES = {
    "a level that takes turns": lambda r: (r.normal(4 * TURNS), TURNS),
    "spread": lambda r: (r.normal(0, 1 + 4 * (STATES == 1)), STATES == 1),
    "one column of ten": lambda r: (np.c_[r.normal(size=(1700, 9)), r.normal(5 * STATES)], STATES),
    "no noise": lambda r: (STATES * 1.0, STATES),
    "spikes": lambda r: (r.normal(8 * STATES) + 1e4 * (r.random(1700) < 0.003), STATES),
    "pace": lambda r: (
        r.normal(np.sin(np.arange(5100) / (6 - 3 * np.repeat(STATES == 1, 3))), 0.1),
        np.repeat(STATES == 1, 3),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_what_tells_regimes_apart(case):
    for seed in range(3):
        values, truth = CASES[case](rng(seed))
        result = sp.regimes(values)
        assert result.n_regimes == len(np.unique(truth))
        assert adjusted_rand(truth, result.labels) > 0.95


@pytest.mark.parametrize("memory", [0, 0.8])
@pytest.mark.parametrize("columns", [1, 5])
def test_noise_is_one_regime(memory, columns):
    for seed in range(8):
        noise = lfilter([1], [1, -memory], rng(seed).normal(size=(2000, columns)), axis=0)
        assert sp.regimes(noise).n_regimes == 1


@pytest.mark.parametrize("rows", [0, 1, 5])
def test_short_series(rows):
    result = sp.regimes(np.ones(rows))
    assert result.labels.tolist() == [0] * rows
    assert result.segments.schema == sp.regimes(LOAD).segments.schema


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (-1e12, 0), (1, 1e9)])
def test_units_and_a_constant_column_do_not_matter(scale, offset):
    table = np.c_[scale * LOAD + offset, np.ones(len(LOAD))]
    assert sp.regimes(table).labels.tolist() == STATES.tolist()


def test_the_number_of_regimes_is_obeyed_or_refused():
    assert sp.regimes(LOAD, n_regimes=2).labels.tolist() == (STATES == 2).tolist()
    assert [sp.regimes(LOAD, n_regimes=k).n_regimes for k in (1, 4)] == [1, 4]
    with pytest.raises(sp.DataError, match="too few for 30 regimes"):
        sp.regimes(LOAD, n_regimes=30)
    for count in 0, 65, 2.5:
        with pytest.raises(sp.OptionError, match="n_regimes"):
            sp.regimes(LOAD, n_regimes=count)


def test_keys_share_the_regimes_and_gaps_have_none():
    values = np.r_[LOAD, LOAD[300:900]]
    values[5] = np.nan
    table = pl.DataFrame({"host": ["a"] * 1700 + ["b"] * 600, "t": range(2300), "v": values})
    with pytest.raises(sp.DataError, match="row 5, column 'v'"):
        sp.regimes(table, by="host", time="t")
    result = sp.regimes(table, by="host", time="t", missing="skip")
    assert result.labels[4:7].tolist() == [0, -1, 0]
    assert result.segments.rows()[-2:] == [(0, 200, 1, 1700, "b"), (200, 600, 0, 1900, "b")]


def test_the_figure_has_a_colour_for_each_regime():
    bands = sp.regimes(LOAD).plot().axes[0].collections
    assert [len(band.get_paths()) for band in bands] == [3, 2, 1]
    assert len({tuple(band.get_facecolor()[0]) for band in bands}) == 3


def test_the_command_line(cli, tmp_path):
    pl.DataFrame({"load": LOAD}).write_csv(path := tmp_path / "load.csv")
    assert pl.read_csv(cli("regimes", path, "--format=csv").out.encode()).equals(
        sp.regimes(LOAD).segments
    )
    assert "found 2 regime(s)" in cli("regimes", path, "--n-regimes=2", "--summary").err


def test_recordings_of_motion(real_data):
    real_data("regimes")
    own = [(values, labels) for source, values, labels in recordings() if source == "mocap"]
    assert (
        np.mean([adjusted_rand(labels, sp.regimes(values).labels) for values, labels in own]) > 0.8
    )
