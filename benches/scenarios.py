"""Generated metrics with a plain right answer for whoever is on call.

They constrain the tuning of `Auto`, and with other seeds they are its tests. Day 0 is a Monday.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

MONDAY = np.datetime64("2025-06-02", "us")


class Report(NamedTuple):
    """A change. Its `start` and when it was `seen` are in days, or without a clock in rows."""

    start: float
    seen: float
    is_spread: bool
    recovered: bool
    before: float
    after: float

    @property
    def way(self) -> str:
        """Such as "up", or "back down" for a recovery."""
        return "back " * self.recovered + ("up" if self.after > self.before else "down")


class Scenario(NamedTuple):
    """A series, and whether its reports are right."""

    values: np.ndarray
    days: np.ndarray | None
    holds: Callable[[list[Report]], bool]
    options: dict[str, Any] = {}  # noqa: RUF012

    @property
    def times(self) -> np.ndarray | None:
        """As datetimes."""
        return None if self.days is None else MONDAY + (self.days * 86_400).round().astype("m8[s]")

    def place(self, row: int) -> float:
        """A row in the units of a `Report`."""
        return row if self.days is None else self.days[row]


SCENARIOS: dict[str, Callable[[Generator], Scenario]] = {}
QUIET: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "White noise": lambda random, rows: random.normal(size=rows),
    "AR(0.9)": lambda random, rows: lfilter([1], [1, -0.9], random.normal(size=rows)),
    "2% of rows are spikes of 20 to 100 sigma": lambda random, rows: random.normal(
        (random.random(rows) < 0.02) * random.choice([-1, 1], rows) * random.uniform(20, 100, rows)
    ),
    "30% of rows are in a second mode": lambda random, rows: random.normal(
        10 * (random.random(rows) < 0.3)
    ),
    "Student's t(2)": lambda random, rows: random.standard_t(2, rows),
    "Poisson counts of mean 0.3": lambda random, rows: 1.0 * random.poisson(0.3, rows),
    "Poisson counts of mean 0.02": lambda random, rows: 1.0 * random.poisson(0.02, rows),
    "Rounded to one of two values": lambda random, rows: random.normal(0.4, 0.3, rows).round(),
}
"""Noise with no change in it."""


def scenario(make: Callable[[Generator], Scenario]) -> Callable[[Generator], Scenario]:
    SCENARIOS[make.__name__] = make
    return make


def _days(minutes: float, days: int = 21) -> np.ndarray:
    return np.arange(0, days * 1440, minutes) / 1440


def _busy(day: np.ndarray) -> np.ndarray:
    return np.sin(np.pi * day) ** 4 * np.where(day % 7 < 5, 1, 0.4)


def _office(day: np.ndarray) -> np.ndarray:
    hour = (day % 1 * 24).round(6)
    return 50.0 * (day % 7 < 5) * (hour >= 9) * (hour < 17)


def _latency(random: Generator, day: np.ndarray, times: Any = 1) -> np.ndarray:
    noise, spikes = random.lognormal(0, 0.04, len(day)), random.random(len(day)) < 0.003
    return 100 * (1 + 0.4 * _busy(day)) * times * noise + 150 * spikes


def _traffic(random: Generator, day: np.ndarray, times: Any = 1) -> np.ndarray:
    return 100 * (1 + 3 * _busy(day)) * times * random.lognormal(0, 0.04, len(day))


def _first(way: str, start: float, deadline: float) -> Callable[[list[Report]], bool]:
    """The first report after two weeks goes this way, and comes in time."""

    def holds(found: list[Report]) -> bool:
        first = next((one for one in found if one.seen >= 14), None)
        return first is not None and first.way == way and start <= first.seen <= deadline

    return holds


def _only(
    *expected: tuple[float, str], within: float, since: float = 0, recoveries: bool = True
) -> Callable[[list[Report]], bool]:
    """From some time on there are just these reports."""

    def holds(found: list[Report]) -> bool:
        late = [one for one in found if one.seen >= since and (recoveries or not one.recovered)]
        return len(late) == len(expected) and all(
            one.way == way and abs(one.start - start) <= within
            for one, (start, way) in zip(late, expected, strict=True)
        )

    return holds


@scenario
def traffic_fails_to_rise(random: Generator) -> Scenario:
    day, off = _days(random.choice([1, 5]), 19), random.integers(15, 19)
    values = random.poisson(200 * (1 + 3 * _busy(day) * (day // 1 != off)))
    return Scenario(values, day, _first("down", off, off + 0.45))


@scenario
def latency_triples_in_a_day(random: Generator) -> Scenario:
    day, at = _days(random.choice([1, 5]), 18), random.uniform(15, 17)
    values = _latency(random, day, np.interp(day, [at, at + 1], [1, 3]))
    return Scenario(values, day, _first("up", at, at + 0.5))


@scenario
def memory_leaks(random: Generator) -> Scenario:
    day, at = _days(random.choice([1, 5]), 19), random.uniform(15, 16)
    values = random.normal(1000 + 50 * _busy(day) + 50 * np.maximum(day - at, 0), 10)
    return Scenario(values, day, _first("up", at, at + 2))


@scenario
def a_healthy_sawtooth_does_not_rise(random: Generator) -> Scenario:
    day = _days(5)
    tooth = np.interp(day, np.cumsum(random.uniform(4, 8, 140)) / 24 - 0.4, np.arange(140))
    values = random.normal(600 + 400 * (tooth % 1), 5)
    return Scenario(values, day, _only(within=0, since=14), {"direction": "up"})


@scenario
def rare_errors_become_common(random: Generator) -> Scenario:
    day, at = _days(1, 16), random.uniform(15, 15.9)
    values = random.poisson(np.where(day >= at, 5, 0.5))
    return Scenario(values, day, _first("up", at, at + 14 / 1440))


@scenario
def an_outage_fades(random: Generator) -> Scenario:
    day, at = _days(5), random.uniform(15, 18)
    times = np.where(day < at, 1, np.interp(day, [at + 0.05, at + 0.175], [3, 1]))
    ends = lambda found: [one.seen for one in found if one.recovered and one.seen >= 14]  # noqa: E731
    holds = lambda found: len(ends(found)) == 1 and 0.15 < ends(found)[0] - at < 0.4  # noqa: E731
    return Scenario(_latency(random, day, times), day, holds)


@scenario
def a_drained_host_comes_back(random: Generator) -> Scenario:
    day, at = _days(5), random.uniform(15, 18)
    values = _traffic(random, day, np.where((day >= at) & (day < at + 0.5), 0.02, 1))
    return Scenario(values, day, _only((at, "down"), (at + 0.5, "back up"), within=0.02, since=14))


@scenario
def traffic_stops_for_good(random: Generator) -> Scenario:
    day, at = _days(5, 28), random.uniform(15, 18)
    return Scenario(
        _traffic(random, day, day < at), day, _only((at, "down"), within=0.02, since=14)
    )


@scenario
def traffic_doubles_for_good(random: Generator) -> Scenario:
    day, at = _days(5, 28), random.uniform(15, 18)
    values = _traffic(random, day, 1 + (day >= at))
    return Scenario(values, day, _only((at, "up"), within=0.02, since=14))


@scenario
def healthy_traffic(random: Generator) -> Scenario:
    day = _days(random.choice([2, 5, 60]))
    return Scenario(_traffic(random, day), day, _only(within=0, since=2))


@scenario
def healthy_latency(random: Generator) -> Scenario:
    return Scenario(_latency(random, day := _days(5)), day, _only(within=0))


@scenario
def an_early_step_has_no_echo(random: Generator) -> Scenario:
    day, at = _days(5), random.uniform(1, 4)
    return Scenario(random.normal(10 * (day >= at)), day, _only((at, "up"), within=0.02))


@scenario
def a_steady_ramp_has_no_step(random: Generator) -> Scenario:
    day = _days(5)
    return Scenario(random.normal(random.uniform(1, 60) * day), day, _only(within=0))


@scenario
def large_steps_at_random_times(random: Generator) -> Scenario:
    lengths, minutes = random.integers(100, 300, 60), random.choice([1, 5])
    values = random.normal(np.repeat(np.arange(60) % 2 * 20.0, lengths))
    day = np.arange(len(values)) * minutes / 1440
    steps = day[np.cumsum(lengths)[:-1]]

    def holds(found: list[Report]) -> bool:
        hits = sum(abs(steps - one.start).min() <= 3 * minutes / 1440 for one in found)
        return hits >= 0.88 * max(len(found), len(steps))

    return Scenario(values, day, holds)


@scenario
def a_backup_varies(random: Generator) -> Scenario:
    day, at = _days(10, 42), random.integers(28, 34) + random.uniform(0.4, 0.9)
    number, slot = np.divmod(np.arange(len(day)), 144)
    start, size = random.integers(10, 15, 42)[number], random.uniform(51, 69, 42)[number]
    values = random.normal(size * (slot >= start) * (slot < start + 24) + 8 * (day >= at))
    return Scenario(values, day, _only((at, "up"), within=0.02, since=21, recoveries=False))


@scenario
def a_backup_does_not_come(random: Generator) -> Scenario:
    day = _days(random.choice([1, 5]), 17)
    values = random.normal(30.0 * ((day % 1 * 24).round(6) // 1 == 2) * (day // 1 != 15))
    expected = (15 + 2 / 24, "down"), (15 + 3 / 24, "back up")
    return Scenario(values, day, _only(*expected, within=0.01, since=2))


@scenario
def a_new_nightly_job_is_learned(random: Generator) -> Scenario:
    day = _days(5, 35)
    values = _latency(random, day) + 100 * (day % 1 * 12 // 1 == 1) * (day >= 15)

    def holds(found: list[Report]) -> bool:
        days = {int(one.seen) for one in found if one.seen >= 14}
        return {15, 16} <= days <= {15, 16, 17, 18}

    return Scenario(values, day, holds)


@scenario
def a_step_on_office_hours(random: Generator) -> Scenario:
    day, at = _days(random.choice([5, 60]), 32), 15 + random.choice([4, 9.25, 13]) / 24
    values = random.normal(_office(day) + 10 * (day >= at))
    return Scenario(values, day, _only((at, "up"), within=0.042, since=8))


@scenario
def summer_time(random: Generator) -> Scenario:
    day, shift = _days(5, 45), random.choice([-1, 1]) / 24
    values = random.normal(_office(day + shift * (day >= 27)) + 12 * (day >= 40.9), 2)

    def holds(found: list[Report]) -> bool:
        starts = [one.start for one in found if one.seen >= 14 and not one.recovered]
        return [round(start, 1) for start in starts if start // 1 != 28] == [40.9] and len(
            starts
        ) < 3

    return Scenario(values, day, holds)


@scenario
def a_step_of_one_deviation(random: Generator) -> Scenario:
    row, at = np.arange(4000), random.integers(1500, 3500)
    holds = _only((at, "up"), within=100)
    return Scenario(random.normal(1.0 * (row >= at))[: at + 500], None, holds)


def _wider(random: Generator, times: float, within: int) -> Scenario:
    row, at = np.arange(4000), random.integers(1500, 3500)
    values, only = random.normal(0, np.where(row < at, 1, times)), _only((at, "up"), within=within)
    return Scenario(values[: at + 500], None, lambda found: only(found) and found[0].is_spread)


@scenario
def a_doubled_spread(random: Generator) -> Scenario:
    return _wider(random, 2, 100)


@scenario
def a_far_wider_spread(random: Generator) -> Scenario:
    return _wider(random, 20, 10)


@scenario
def a_step_just_after_failed_runs(random: Generator) -> Scenario:
    step, healthy = random.choice([-8, 8]), random.choice([0, 2])
    values = random.normal(np.repeat([100, 100 + step], [600, 400]))
    values[596 - healthy : 600 - healthy] = 0

    def holds(found: list[Report]) -> bool:
        starts = [one.start for one in found if not one.recovered and one.after > 80]
        return len(starts) == 1 and abs(starts[0] - 600) <= 6

    return Scenario(values, None, holds)


@scenario
def a_ramp_is_one_change(random: Generator) -> Scenario:
    values = random.normal(np.clip(np.arange(3000) - 2000, 0, 40))
    return Scenario(values, None, _only((2010, "up"), within=10))


@scenario
def a_step_early_in_the_stream(random: Generator) -> Scenario:
    at = random.integers(60, 400)
    values = random.normal(8 * (np.arange(1500) >= at))
    return Scenario(values, None, _only((at, "up"), within=0))


@scenario
def a_step_soon_after_an_incident(random: Generator) -> Scenario:
    values = random.normal(np.repeat([0, 100, 0, 5], [1000, 300, 200, 500]))
    values[1000:1300] += random.normal(0, 10, 300)
    return Scenario(values, None, lambda found: any(abs(one.start - 1500) <= 1 for one in found))
