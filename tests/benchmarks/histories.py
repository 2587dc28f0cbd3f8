"""Histories with known steps, and the files that tools would write of them."""

import datetime
import hashlib
import json

import numpy as np
import polars as pl

COMMITS = [hashlib.sha1(bytes([number])).hexdigest() for number in range(60)]


def timings(steps=(), seed=0, noise=0.01, rows=60):
    """About 100, and from each step's row on, times its factor."""
    values = 100 * np.random.default_rng(seed).lognormal(0, noise, rows)
    for row, factor in dict(steps).items():
        values[row:] *= factor
    return values


def history(**benchmarks):
    return pl.concat(
        pl.DataFrame({"benchmark": name, "commit": COMMITS[: len(values)], "value": values})
        for name, values in benchmarks.items()
    )


def date(number):
    return (datetime.date(2025, 1, 1) + datetime.timedelta(number)).isoformat()


def pytest_benchmark(ns, number):
    benchmarks = [{"fullname": "sort", "stats": {"median": ns / 1e9, "ops": 1e9 / ns}}]
    commit = {"id": COMMITS[number]}
    return json.dumps({"commit_info": commit, "benchmarks": benchmarks, "datetime": date(number)})


def google(ns, number):
    unit, size = ("us", 1e3) if number % 3 else ("ns", 1)
    row = {"name": "sort", "run_name": "sort", "time_unit": unit}
    rows = [row | {"run_type": "iteration", "real_time": ns / size}] * (number % 2)
    rows += [
        row | {"run_type": "aggregate", "aggregate_name": name, "real_time": value / size}
        for name, value in {"mean": 3 * ns, "median": ns, "stddev": 1, "cv": 0.01}.items()
    ]
    rows += [row | {"run_name": "load", "error_occurred": True, "real_time": 0}]
    return json.dumps({"context": {"date": date(number)}, "benchmarks": rows})


def go(ns, number):
    line = f"BenchmarkSort-{2 + number % 3}  \t 2000\t {{}} ns/op\t 3.000 swaps/op\t 0 allocs/op\n"
    samples = "".join(line.format(ns * factor) for factor in (0.9, 1, 5))
    return f"goos: linux\npkg: demo\nBenchmarkSort\n{samples}PASS\nok  \tdemo\t3.1s\n"


def jmh(ns, number):
    metric = {"score": 1e3 / ns, "scoreError": "NaN", "scoreUnit": "ops/us"}
    result = {"benchmark": "sort", "mode": "thrpt", "params": {"n": "9"}, "primaryMetric": metric}
    return json.dumps([result, result | {"mode": "ss", "primaryMetric": metric | {"score": "NaN"}}])


def hyperfine(ns, number):
    return json.dumps({"results": [{"command": "sort", "median": ns / 1e9, "times": [ns / 1e9]}]})


def cargo_criterion(ns, number):
    typical = {"estimate": ns, "unit": "ns"}
    done = {"reason": "benchmark-complete", "id": "sort", "typical": typical}
    return f"{json.dumps(done)}\n{json.dumps({'reason': 'group-complete'})}\n"


def criterion(folder, ns):
    """`base` and `change` are no results of this run."""
    for name, value in {"new": ns, "base": 1, "change": 0.01}.items():
        (place := folder / "sort" / "quick" / name).mkdir(parents=True)
        estimates = {"mean": {"point_estimate": value}, "slope": None}
        (place / "estimates.json").write_text(json.dumps(estimates))
        if name != "change":
            (place / "benchmark.json").write_text(json.dumps({"full_id": "sort/quick"}))


def data_js(**suites):
    """Each suite is a tool, and its list of benches at each commit."""
    entries = {
        suite: [
            {"commit": {"id": COMMITS[at]}, "date": 1000 * at, "tool": tool, "benches": benches}
            for at, benches in enumerate(runs)
        ]
        for suite, (tool, runs) in suites.items()
    }
    return f"window.BENCHMARK_DATA = {json.dumps({'entries': entries}, indent=2)}"
