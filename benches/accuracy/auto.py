"""Auto and other streaming detectors on real metrics, and Auto on generated noise.

A full run draws target/auto.png.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from river import drift

import shiftpoint as sp
from benches import field
from benches.report import Table
from benches.scenarios import QUIET

FIGURE = Path(__file__).parents[2] / "target/auto.png"
WARM_UP = 100
"""River's detectors depend on units, so their rows are standardised by the first so many."""


def with_river(make: Callable[[], object]) -> field.Find:
    """River says when, and not where. ADWIN's window starts at the change; else it is the alarm."""

    def find(frame: pl.DataFrame) -> Iterator[tuple[int, int]]:
        values, detector = frame["value"].to_numpy(), make()
        unit = values[:WARM_UP].std() or values.std() or 1
        for row, value in enumerate(((values - values[:WARM_UP].mean()) / unit).tolist()):
            detector.update(value)
            if detector.drift_detected:
                yield row + 1 - int(getattr(detector, "width", 1)), row

    return find


def ours(kind: type[sp.Detector]) -> Callable[..., field.Find]:
    return lambda **options: field.with_shiftpoint(kind(**options))


def rivers(kind: type) -> Callable[..., field.Find]:
    return lambda **options: with_river(lambda: kind(**options))


DETECTORS = {
    "Auto": (ours(sp.Auto), "sensitivity", [0.25, 0.4, 0.6, 1.6, 2.5, 4]),
    "SMDL": (ours(sp.SMDL), "threshold", [0.15, 0.3, 0.6, 1, 2]),
    "ADWIN": (ours(sp.ADWIN), "delta", [0.1, 1e-6, 1e-15, 1e-40]),
    "BOCPD": (ours(sp.BOCPD), "", []),
    "river ADWIN": (rivers(drift.ADWIN), "delta", [0.5, 1e-8, 1e-30]),
    "river PageHinkley": (rivers(drift.PageHinkley), "threshold", [10, 200, 1000]),
}
"""How to make each, the option that moves its threshold, and values beside the default."""


def real_series(quick: bool) -> Iterator[Table]:
    part, rows, curves = slice(9, 10) if quick else field.ALL, [], {}
    for name, (make, option, values) in list(DETECTORS.items())[:: 4 if quick else 1]:
        telemetry = field.telemetry(make(), part)
        web = field.web(make(), part, plants=0 if quick else 2)
        cells = [field.latency(make(), part)["f1"]]
        for seen in telemetry, web:
            cells += [seen["alarms"], seen["planted"], seen["incidents"]]
        rows.append([name, *(f"{cell:.2f}" for cell in cells), f"{telemetry['delay']:.0f}"])
        curves[name] = [telemetry]
        curves[name] += [
            field.telemetry(make(**{option: x}), part) for x in values[: 0 if quick else None]
        ]
    measures = ["alarms a week", "planted", "incidents"]
    headers = [f"{source}: {measure}" for source in ("Telemetry", "Web") for measure in measures]
    yield Table(
        "Real metrics, at the defaults", ["Detector", "Latency: F1", *headers, "Delay"], rows
    )
    figure = draw(curves)
    if not quick:
        figure.savefig(FIGURE, dpi=110)


def draw(curves: dict[str, list[dict[str, float]]]) -> Figure:
    """The first point of each curve is the detector's default."""
    figure = Figure((7.5, 4.2), layout="constrained")
    panel = figure.subplots()
    for name, curve in curves.items():
        points = [(point["alarms"], point["planted"]) for point in curve]
        (line,) = panel.plot(*zip(*sorted(points), strict=True), ".-", label=name)
        panel.plot(*points[0], "o", color=line.get_color(), markersize=9)
    panel.set(xscale="log", ylim=(0, 1.02), ylabel="share of planted steps found")
    panel.set(xlabel="alarms a week, outside incidents")
    panel.set_title("Telemetry, as each threshold moves. Large dots are the defaults", loc="left")
    panel.xaxis.set_major_formatter("{x:g}")
    panel.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def generated(quick: bool) -> Table:
    random, (rows, runs) = np.random.default_rng(0), (10_000, 3) if quick else (5_000_000, 500)
    late = np.arange(4000) >= 3000
    cells = [
        [name, f"{len(sp.Auto().update(make(random, rows)).points) * 1e6 / rows:.1f}", "", ""]
        for name, make in QUIET.items()
    ]
    changed = {f"Step of {size} sigma": (size * late, 1) for size in (20, 5, 3, 1.5, 1)}
    changed |= {f"Spread times {factor}": (0, np.where(late, factor, 1)) for factor in (4, 2, 0.25)}
    for name, (mean, deviation) in changed.items():
        found = [
            sp.Auto().update(random.normal(mean, deviation, 4000)).changes for _ in range(runs)
        ]
        alone = [one for one in found if len(one) == 1 and 3000 <= one["detected_at"][0] < 3500]
        delay = np.median([one["detected_at"][0] - 3000 for one in alone] or [np.nan])
        cells.append([name, "", f"{len(alone) / runs:.2f}", f"{delay:.0f}"])
    title = f"Auto on {rows:,} quiet rows, and on {runs} changes after 3,000 quiet rows"
    return Table(
        title, ["Stream", "Alarms in 1e6 rows", "Found alone, within 500 rows", "Delay"], cells
    )


def tables(quick: bool) -> Iterator[Table]:
    yield generated(quick)
    yield from real_series(quick)
