"""Auto on streams without a clock: what is ordinary, what is a change, and what it says of one."""

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

import shiftpoint as sp


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=rows)


def pulses(rows, *spans, seed=0):
    """Noise, raised by a size from each start for a length."""
    values = noise(rows, seed)
    for start, length, size in spans:
        values[start : start + length] += size
    return values


def changes(values, **options):
    return sp.detect(values, method=sp.Auto(**options)).changes


def points(values, **options):
    return changes(values, **options)["index"].to_list()


ORDINARY = {
    "white": lambda random, rows: random.normal(size=rows),
    "heavy tails": lambda random, rows: random.standard_t(2, rows),
    "spikes": lambda random, rows: random.normal(100 * (random.random(rows) < 0.02)),
    "two modes": lambda random, rows: random.normal(10 * (random.random(rows) < 0.4)),
    "counts": lambda random, rows: random.poisson(3, rows),
    "rare counts": lambda random, rows: random.poisson(0.02, rows),
    "rounded": lambda random, rows: random.normal(0.4, 0.3, rows).round(),
    "flat stretches": lambda random, rows: (
        random.normal(size=rows) * (np.arange(rows) // 5000 % 2 == 0)
    ),
    "trend": lambda random, rows: random.normal(np.arange(rows) / 20),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_noise_is_quiet(name):
    assert len(points(ORDINARY[name](np.random.default_rng(0), 100_000))) <= 1


def test_a_large_step_is_reported_soon_and_a_small_one_later():
    delays = []
    for size in 30, 7, 1.5:
        (change,) = changes(pulses(3600, (3000, 600, size))).to_dicts()
        assert abs(change["index"] - 3000) <= (size < 2) * 15
        delays.append(change["detected_at"] - 3000)
    assert delays[0] == 1 < delays[1] <= 7 < delays[2] <= sp.Auto().max_delay


def test_a_change_says_what_happened():
    values = 100 + pulses(3000, (1000, 500, -20), (2000, 1000, -20))
    found = changes(values)
    assert found.select("index", "kind", "direction", "recovered").rows() == [
        (1000, "level", "down", False),
        (1500, "level", "up", True),
        (2000, "level", "down", False),
    ]
    np.testing.assert_allclose(found["before"], [100, 80, 100], atol=2)
    np.testing.assert_allclose(found["after"], [80, 100, 80], atol=2)
    np.testing.assert_array_equal(found["size"], found["after"] - found["before"])


def test_a_return_in_two_steps_recovers_at_the_second():
    found = changes(pulses(3000, (1000, 500, 20), (1000, 1000, 20)))
    assert found["recovered"].to_list() == [False, False, True]


def test_a_change_of_spread_and_its_recovery():
    found = changes(noise(6000) * np.repeat([1, 4, 1], 2000))
    assert found.select("kind", "direction", "recovered").rows() == [
        ("spread", "up", False),
        ("spread", "down", True),
    ]
    np.testing.assert_allclose(found["index"], [2000, 4000], atol=10)
    np.testing.assert_allclose(found["after"], [4, 1], rtol=0.35)


def test_a_ramp_is_one_change():
    (index,) = points(noise(3000) + np.clip(np.arange(3000) - 2000, 0, 40))
    assert 2000 <= index <= 2020


def test_scores_rank_changes_across_streams():
    sizes_and_units = (4, 1e6), (8, 1e-3), (16, 1), (64, 1e-9)
    scores = [
        changes(unit * pulses(2000, (1500, 500, size)))["score"].item()
        for size, unit in sizes_and_units
    ]
    assert scores == sorted(scores)
    assert scores[0] > sp.Auto().threshold


def test_columns_change_alone_or_as_one_event():
    table = {
        "a": pulses(3000, (2000, 1000, 8)),
        "b": pulses(3000, (1000, 2000, 30), (2000, 1000, 30), seed=1),
        "c": pulses(3000, (1500, 1500, -6), seed=2),
    }
    found = changes(pl.DataFrame(table)).select("index", "column_name")
    assert found.rows() == [(1000, "b"), (1500, "c"), (2000, "b")]


@pytest.mark.parametrize("size", [100, 1e9])
def test_an_old_incident_does_not_deafen_it(size):
    values = pulses(3000, (1000, 300, size), (1500, 1500, 5))
    values[1000:1300] += size / 10 * noise(300, 1)
    assert 1500 in points(values)


def test_an_outlier_is_forgotten():
    values = noise(80_000)
    spiked = np.where(np.arange(80_000) == 200, 1e300, values)
    plain, after = (sp.Auto().update(rows) for rows in (values, spiked))
    assert len(after.points) == 0
    np.testing.assert_allclose(after.scores[65_000:], plain.scores[65_000:], rtol=1e-9)


def test_raising_sensitivity_gives_more_changes():
    values = lfilter([1], [1, -0.9], noise(50_000))
    counts = [len(points(values, sensitivity=sensitivity)) for sensitivity in (1, 2, 4, 8)]
    assert (np.diff(counts) > 0).all()


@pytest.mark.parametrize("min_rows", [1, 2, 3, 5, 8, 9, 20, 100, 500])
def test_anything_shorter_than_min_rows_is_a_spike(min_rows):
    values = pulses(9000, (1000, min_rows - 1, 50), (6000, min_rows, 500))
    found = changes(values, min_rows=min_rows)
    assert found.select("index", "recovered").rows() == [(6000, False), (6000 + min_rows, True)]
    assert found["detected_at"][0] == 6000 + min_rows - 1


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [1000, 2000, 3000]),
        ({"min_size": 20}, [2000, 3000]),
        ({"min_size": "20%"}, [2000]),
        ({"direction": "up"}, [1000, 3000]),
        ({"direction": "down"}, [2000]),
    ],
)
def test_min_size_and_direction_choose_among_changes(options, expected):
    assert points(noise(4000) + np.repeat([300, 310, 200, 230], 1000), **options) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"sensitivity": 0},
        {"min_rows": 0},
        {"min_size": -1},
        {"period": 1},
        {"period": [24, 24]},
        {"direction": "forward"},
    ],
    ids=str,
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(sp.OptionError, match=next(iter(options))):
        sp.Auto(**options)


def test_options_show_as_they_were_given():
    assert repr(sp.Auto(period=None, min_size="5%").clone()) == "Auto(period=None, min_size='5%')"


def test_a_service_that_starts_to_flap_is_a_metachange():
    # Flapping at a steady pace would be learnt as a cycle.
    lengths = [3000] * 8 + np.random.default_rng(0).integers(40, 100, 20).tolist()
    values = noise(sum(lengths)) + np.repeat(np.arange(28) % 2 * 10, lengths)
    found = sp.detect(values, method=sp.MCD(sp.Auto())).changes
    assert found["index"].to_list() == np.cumsum(lengths)[:-1].tolist()
    assert found.filter("metachange", pl.col("index").is_between(24_000, 24_300)).height
