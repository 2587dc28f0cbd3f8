"""Dynamic model selection: which of several models holds when. Code lengths are in nats.

After Yamanishi, Sakurai and Kanazawa, "Change Detection, Hypothesis Testing, and Data Compression".
"""

# `test` is a statistical test, not one of pytest's.
# ruff: noqa: PT028

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shiftpoint import _native
from shiftpoint._core.batches import Batch, Floats, as_batch, naming
from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import all_checked, checked
from shiftpoint._core.series import as_series_or_symbols
from shiftpoint._plotting.paths import Steps, plot_steps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Selection", "Selector", "Verdict", "order", "select", "test"]

_Transition: TypeAlias = Literal["kt", "sm", "willems"]
_Switching: TypeAlias = Literal["adjacent", "free"]
_MAX_SYMBOLS_GUESSED = 8


@dataclass(frozen=True, eq=False)
class Selection:
    """The sequence of models that describes the data most briefly.

    Attributes:
        path: The model of each row: a column's number from `select`, an order from `order`.
        code_length: Of the data and the path together.
    """

    path: NDArray[np.int64]
    code_length: float
    _quantity: str = field(default="model", repr=False)

    @property
    def points(self) -> NDArray[np.int64]:
        """The first row of each new model."""
        return np.flatnonzero(np.diff(self.path)).astype(np.int64) + 1

    @property
    def changes(self) -> pl.DataFrame:
        """One row a switch: its `index`, the `previous` model, and the new `model`."""
        at = self.points
        return pl.DataFrame({"index": at, "previous": self.path[at - 1], "model": self.path[at]})

    def plot(
        self,
        data: Any = None,
        *,
        columns: str | Sequence[str] | None = None,
        time: str | None = None,
        title: str | None = None,
    ) -> "Figure":
        """Draw the path, under the data if given. The options are those of `shiftpoint.plot`."""
        levels = np.r_[self.path[:1], self.path[self.points]]
        steps = Steps(self._quantity, self.points, levels, len(self.path))
        return plot_steps(steps, data, columns, time, title)


def select(
    code_lengths: Any,
    *,
    transition: _Transition = "kt",
    switching: _Switching = "adjacent",
    epsilon: float | None = None,
) -> Selection:
    """The exact minimiser of the code length of the data plus that of the models (Equation 4).

    Args:
        code_lengths: A table of rows by models: minus the log of the probability that each model
            gave each row, knowing only the rows before.
        transition: How the probability of a switch is estimated: from the number of switches
            (Krichevsky-Trofimov), or from the segment's age (Shamir-Merhav, Willems).
        switching: Whether a switch leads to an adjacent column, or to any.
        epsilon: For "sm", from 1e-6 to 1; lower makes switches dearer. 0.5 if not given.

    Examples:
        >>> select([[0, 3]] * 4 + [[3, 0]] * 4).path.tolist()
        [0, 0, 0, 0, 1, 1, 1, 1]
    """
    options = all_checked(select, locals())
    batch = _as_table(code_lengths)
    with naming(batch):
        return Selection(*_native.dms_select(batch.values, json.dumps(options)))


def _as_table(code_lengths: Any) -> Batch:
    batch = as_batch(code_lengths)
    if batch.rows and isinstance(batch.values, np.ndarray) and batch.values.ndim == 1:
        raise DataError("code_lengths is flat; give a table with a column for each model")
    return batch


class Selector:
    """`select` over a stream: it reports each switch as soon as no later row can revise it.

    However the rows are cut into batches, the switches are those of `select` on all of them. The
    options are those of `select`, less "kt", under which no switch is ever certain.

    Examples:
        >>> selector = Selector()
        >>> selector.update([[0, 3]] * 50 + [[3, 0]] * 50)["index"].to_list()
        [50]
    """

    __slots__ = ("_core", "_options")

    def __init__(
        self,
        *,
        transition: _Transition = "sm",
        switching: _Switching = "adjacent",
        epsilon: float | None = None,
    ) -> None:
        self._options = all_checked(select, locals())
        self._core = _native.Selector(json.dumps(self._options))

    def update(self, code_lengths: Any) -> pl.DataFrame:
        """Take rows, and return the switches that they made certain.

        The columns are `index`, `detected_at`, `previous` and `model`.
        """
        batch = _as_table(code_lengths)
        with naming(batch):
            return pl.DataFrame(self._core.update(batch.values))

    def flush(self) -> pl.DataFrame:
        """End the stream, and return the remaining switches. More rows need `reset()`."""
        return pl.DataFrame(self._core.flush())

    def reset(self) -> None:
        """Forget all rows and keep the options."""
        self._core.reset()

    @property
    def rows_seen(self) -> int:
        """How many rows it has taken."""
        return self._core.status()[0]

    @property
    def model(self) -> int | None:
        """The model of the latest segment that is certain, or None until the first is."""
        return self._core.status()[1]

    @property
    def code_length(self) -> float:
        """Of the rows so far, along the best path through them."""
        return self._core.status()[2]

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self._options.items() if value is not None)
        return f"Selector({', '.join(given)})"


def order(
    data: Any,
    *,
    process: Literal["autoregressive", "markov"] | None = None,
    max_order: int = 4,
    discount: float | None = None,
    transition: _Transition = "kt",
    switching: _Switching = "free",
    epsilon: float | None = None,
) -> Selection:
    """Find how many earlier rows each row of a series depends on, and where that changes.

    Args:
        data: One series of numbers or of symbols. A string is a series of characters.
        process: If not given, "markov" for text and for whole numbers with at most 8 distinct
            values, and else "autoregressive".
        max_order: The orders from 0 to this compete; at most 32.
        discount: The share of its weight that the past loses with each row, from 0 to 0.5. If not
            given, 0.02 for numbers, and `1 / (50 k (k - 1))` for `k` symbols.
        transition: As in `select`.
        switching: As in `select`.
        epsilon: As in `select`.

    Examples:
        >>> order("aabb" * 100).path[-3:].tolist()
        [2, 2, 2]
    """
    options = checked(order, process=process, max_order=max_order, discount=discount)
    options["select"] = checked(order, transition=transition, switching=switching, epsilon=epsilon)
    batch, series, is_text = as_series_or_symbols(data)
    if is_text and process == "autoregressive":
        raise OptionError('the data is text; choose process="markov", or convert it to numbers')
    if process is None:
        options["process"] = "markov" if is_text or _are_symbols(series) else "autoregressive"
    with naming(batch):
        return Selection(*_native.dms_order(series, json.dumps(options)), "order")


def _are_symbols(series: Floats) -> bool:
    return np.array_equal(series, series.round()) and len(np.unique(series)) <= _MAX_SYMBOLS_GUESSED


@dataclass(frozen=True)
class Verdict:
    """The outcome of `test`. Its figures are those at `index`, or else at `best_index`.

    Attributes:
        index: The first row tested at which a switch is no longer to describe than none, or None.
            With strong evidence this lies well before the change.
        best_index: The row tested at which a switch is shortest to describe: the best estimate of
            the change. None if there are under two rows.
        statistic: What the second model saves from that row on.
        penalty: What the switch costs (f).
        type1_bound: Bounds the probability of a false alarm at one given row: `exp(-penalty)`.
        overall_type1_bound: Bounds that of a false alarm at any of the rows tested.
        type2_exponent: The `E` in the bound `2 exp(-C E)` on the probability of a miss, where `C`
            depends on the models. None unless the divergence was given.
    """

    index: int | None
    best_index: int | None
    statistic: float
    penalty: float
    type1_bound: float
    overall_type1_bound: float
    type2_exponent: float | None

    @property
    def changed(self) -> bool:
        """Whether the test finds a switch."""
        return self.index is not None


def test(
    code_lengths: Any,
    *,
    at: int | None = None,
    transition: _Transition = "kt",
    epsilon: float | None = None,
    divergence: float | None = None,
) -> Verdict:
    """Test whether a first model has given way to a second (Definition 5 and Theorem 8).

    Args:
        code_lengths: Two columns, as in `select`: the first model's and the second's.
        at: The one row to test as the second model's first (t*); every row if not given.
        transition: As in `select`.
        epsilon: As in `select`.
        divergence: The Kullback-Leibler divergence of the second model from the first, a row.

    Examples:
        >>> verdict = test([[0, 1]] * 25 + [[1, 0]] * 35, at=25)
        >>> verdict.changed, round(verdict.penalty, 4)
        (True, 4.7791)
    """
    options = all_checked(test, locals())
    batch = as_batch(code_lengths)
    with naming(batch):
        return Verdict(**_native.dms_test(batch.values, json.dumps(options)))


# Keeps pytest from collecting it from a user's tests that import it by name.
test.__test__ = False  # type: ignore[attr-defined]
