"""The earth mover's distance, between two sets of points and between all pairs of bags."""

import json
from typing import Any, get_args

from shiftpoint import _native
from shiftpoint._core.batches import Floats
from shiftpoint._core.errors import DataError, OptionError
from shiftpoint._core.options import all_checked, choice, flag
from shiftpoint._detectors.bags.detector import Metric, Signature
from shiftpoint._detectors.bags.sequence import as_bags, as_matrix, values_of

_METRICS = get_args(Metric)


def emd(
    a: Any = None,
    b: Any = None,
    *,
    weights_a: Any = None,
    weights_b: Any = None,
    normalize: bool = True,
    metric: Metric | None = None,
    cost: Any = None,
) -> float:
    """The earth mover's distance: the least mean cost of moving one set of points onto another.

    It is solved exactly, by sorting for one column and by the network simplex otherwise.

    Args:
        a: Points of shape `(n,)` or `(n, d)`, in any container.
        b: Points of shape `(m,)` or `(m, d)`.
        weights_a: A weight from 0 for each point of `a`; 1 each if not given.
        weights_b: The same for `b`.
        normalize: Scale both sides to one total. If False, the lighter side is matched to the
            nearest part of the heavier one, which is no metric.
        metric: The distance between two points; "euclidean" if not given.
        cost: An `(n, m)` matrix of finite costs, in place of `a`, `b` and `metric`.

    Examples:
        >>> emd([0, 1], [2, 5])
        3.0
        >>> emd(cost=[[0, 2], [2, 0]], weights_a=[3, 1], weights_b=[1, 1])
        0.5
    """
    weights = _as_weights("weights_a", weights_a), _as_weights("weights_b", weights_b)
    normalize = normalize is True or flag("normalize", normalize)
    if cost is not None:
        if a is not None or b is not None or metric is not None:
            raise OptionError("cost takes the place of a, b and metric; leave them out")
        costs = values_of(cost)
        if not isinstance(costs, list) and costs.ndim != 2:
            raise DataError(f"cost has shape {costs.shape}; give a row for each point of a")
        return _native.emd_of_costs(costs, weights, normalize)
    if a is None or b is None:
        raise OptionError("give the points a and b, or a matrix as cost")
    name = "euclidean" if metric is None else choice("metric", metric, _METRICS)
    return _native.emd_of_points((values_of(a), values_of(b)), weights, name, normalize)


def _as_weights(name: str, weights: Any) -> Floats | None:
    if weights is None:
        return None
    values = values_of(weights)
    if not isinstance(values, list) and values.ndim == 1:
        return values
    matrix = as_matrix(weights)
    if matrix.shape[1] != 1:
        raise DataError(f"{name} has shape {matrix.shape}; give a flat list, a weight a point")
    return matrix.ravel()


def distances(
    bags: Any,
    *,
    signature: Signature = "auto",
    clusters: int | None = None,
    bin_width: float | None = None,
    metric: Metric = "euclidean",
    normalize: bool = True,
    seed: int = 0,
    threads: int | None = None,
) -> Floats:
    """The matrix of earth mover's distances between all pairs of bags, worked out on all cores.

    The options are those of `BagDetector`, and with equal options it sees just these distances.

    Examples:
        >>> distances([[0, 1], [0, 1], [3]])
        array([[0. , 0. , 2.5],
               [0. , 0. , 2.5],
               [2.5, 2.5, 0. ]])
    """
    options = all_checked(distances, locals())
    arrays = as_bags(bags)
    return _native.bag_distances(arrays, json.dumps(options)).reshape(len(arrays), len(arrays))
