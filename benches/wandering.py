"""Long waveforms whose pattern varies slowly, as those of ECG, gait and blood pressure do."""

from functools import partial

import numpy as np
from scipy.signal import lfilter

from benches import field
from shiftpoint.datasets import Dataset

BUMPS = [(0.2, 0.04, 0.2), (0.4, 0.02, 1.0), (0.46, 0.025, -0.3), (0.7, 0.07, 0.35)]
"""The place, width and height of each wave of a heartbeat."""


def slow_noise(random: np.random.Generator, rows: int, memory: float) -> np.ndarray:
    """Autoregressive noise of unit variance, rough or smooth."""
    keep = np.exp(-1 / memory)
    values = lfilter([1], [1, -keep], random.normal(size=rows + int(6 * memory)))
    if random.random() < 0.5:
        values = lfilter([1], [1, -(keep**3)], values)
    return np.asarray(values[-rows:] / values.std())


def waveform(seed: int, changes: int) -> Dataset:
    """Harmonics or heartbeats. Their rate, heights, phases and noise all vary by 3% to 15%."""
    random = np.random.default_rng(seed)
    rows, period = int(random.integers(8000, 30_000)), 25 * 10 ** random.random()
    slow = partial(slow_noise, random, rows)
    memory, size = 4 * period * 10 ** random.random(), random.uniform(0.03, 0.15)
    places = np.arange(1, changes + 1) + random.uniform(-0.3, 0.3, changes)
    points = (rows * places / (changes + 1)).astype(int)
    segment = np.searchsorted(points, np.arange(rows), "right")

    def varied() -> np.ndarray:
        return 1 + size * slow(memory)

    def stepped(spread: float) -> np.ndarray:
        return random.normal(0, spread, changes + 1)[segment]

    turns = np.cumsum((0.6 + 0.4 * varied() + 0.02 * slow(period)) / period)
    values = np.zeros(rows)
    for number, (place, width, height) in enumerate(BUMPS, 1):
        if seed // 2 % 2:
            angle = 2 * np.pi * number * turns + random.uniform(0, 6) + stepped(0.7) + varied()
            values += (1 + stepped(0.3)) / number * varied() * np.sin(angle)
        else:
            distance = (turns % 1 - place) / (width * np.exp(stepped(0.3)) * varied())
            values += height * (1 + stepped(0.5)) * varied() * np.exp(-(distance**2))
    baseline = 0.2 * random.random() * slow(5 * period)
    noise = 0.02 * 10 ** random.random() * varied() * random.normal(size=rows)
    return Dataset(values / values.std() + baseline + noise, points)


def joined_metrics() -> list[Dataset]:
    """Each real web metric and then the next, standardised, in means of 2, 5 or 10 minutes."""

    def coarse(values: np.ndarray, rows: int) -> np.ndarray:
        means = values[: len(values) // rows * rows].reshape(-1, rows).mean(axis=1)
        return np.asarray((means - means.mean()) / means.std())

    metrics = [frame["value"].to_numpy() for frame, _ in field.each("web", field.ALL)]
    joined = []
    for at, pair in enumerate(zip(metrics, [*metrics[1:], metrics[0]], strict=True)):
        first, second = (coarse(values, (2, 5, 10)[at % 3]) for values in pair)
        joined.append(Dataset(np.r_[first, second], np.array([len(first)])))
    return joined
