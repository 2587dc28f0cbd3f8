"""Generated inputs of a model, for the tests and benchmarks of drift."""

import numpy as np
import polars as pl

PLANS = np.array(["free", "pro", "team", "school"])


def steady(
    seed: int, columns: int = 4, days: int = 60, rows: int = 500, daily: float = 0.0
) -> pl.DataFrame:
    """Skewed numbers, categories, Gaussians with a few nulls, and counts, in turn.

    Args:
        seed: Of the random numbers.
        columns: Besides `time`.
        days: From a Monday.
        rows: Of each day.
        daily: The deviation of a random effect of each day, in that of the rows.
    """
    random, size = np.random.default_rng(seed), days * rows
    microseconds = np.arange(size) * (86_400_000_000 // rows)
    table = [pl.Series("time", np.datetime64("2026-01-05", "us") + microseconds)]
    for number in range(columns):
        z = random.normal(np.repeat(random.normal(0, daily, days), rows))
        match number % 4:
            case 0:
                table.append(pl.Series(f"amount{number}", np.exp(z + 3)))
            case 1:
                codes = np.searchsorted([0.4, 1.2, 2.2], z)
                table.append(pl.Series(f"plan{number}", PLANS).gather(codes))
            case 2:
                z[random.random(size) < 0.01] = np.nan
                table.append(pl.Series(f"score{number}", z, nan_to_null=True))
            case _:
                table.append(pl.Series(f"visits{number}", random.poisson(np.exp(z / 2))))
    return pl.DataFrame(table)


def since(day: int, days: int = 10_000, share: float = 1.0) -> pl.Expr:
    """Picks a share of the rows of some days."""
    elapsed = (pl.col("time") - pl.col("time").min()).dt.total_days()
    picked = pl.int_range(pl.len()) * 0.6180339887 % 1 < share
    return elapsed.is_between(day, day + days - 1) & picked


def drifted(table: pl.DataFrame) -> pl.DataFrame:
    """A rise of a quarter from day 20, a new category at 5% from 35, and nulls at 10% from 50."""
    return table.with_columns(
        amount0=pl.col("amount0") * pl.when(since(20)).then(1.25).otherwise(1),
        plan1=pl.when(since(35, share=0.05)).then(pl.lit("trial")).otherwise("plan1"),
        visits3=pl.when(~since(50, share=0.1)).then("visits3"),
    )
