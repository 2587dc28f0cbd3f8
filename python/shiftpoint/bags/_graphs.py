"""Bags that describe a stream of bipartite graphs."""

from typing import Any, Literal

import numpy as np
import polars as pl

from shiftpoint import _native
from shiftpoint._core.batches import Batch, Floats
from shiftpoint._core.errors import OptionError
from shiftpoint._core.options import checked
from shiftpoint._detectors.bags.sequence import Bags
from shiftpoint._tables.selection import select
from shiftpoint.bags._split import Period, as_table, bag_keys, group_rows, named_column, usable_rows

FEATURES = (
    "source_degree",
    "target_degree",
    "source_second_degree",
    "target_second_degree",
    "source_weight",
    "target_weight",
    "edge_weight",
)


def bipartite_features(
    edges: Any,
    *,
    source: str = "source",
    target: str = "target",
    weight: str | None = None,
    by: str | None = None,
    time: str | None = None,
    every: Period | None = None,
    missing: Literal["raise", "skip"] = "raise",
) -> dict[str, Bags]:
    """Seven features of each graph in a table of edges, each as a sequence of bags.

    A bag has a value for each node, or edge, that its graph has. The keys are:

    - `source_degree`, `target_degree`: how many nodes of the other side a node is joined to;
    - `source_second_degree`, `target_second_degree`: how many others of its side share one;
    - `source_weight`, `target_weight`: the total weight of its edges;
    - `edge_weight`: the weight of each edge. Repeated rows add up to one edge.

    Args:
        edges: A polars, pandas or Arrow table with a row for each edge or message.
        source: The column of senders, as numbers or text.
        target: The column of receivers. They are apart from the senders, even if named alike.
        weight: The column of weights; each row counts 1 if not given.
        by: The column whose equal values make a graph, as in `split`.
        time: The column that `every` cuts, as in `split`.
        every: The length of a period, as in `split`. With no `by` or `every` there is one graph.
        missing: "skip" passes over rows with NaN, null or infinity.

    Examples:
        >>> mail = pl.DataFrame({"source": ["ann", "ann", "bob"], "target": ["cy", "di", "cy"]})
        >>> bipartite_features(mail)["source_degree"][0].ravel()
        array([2., 1.])
    """
    checked(bipartite_features, missing=missing)
    edges = as_table(edges)
    ends = [named_column(edges, "source", source), named_column(edges, "target", target)]
    if source == target:
        raise OptionError(f"source and target are both {source!r}; name two different columns")
    rows = len(ends[0])
    keys = bag_keys(edges, by, time, every)
    if keys is None:
        keys = pl.zeros(rows, pl.Int64, eager=True).alias("graph")
    if weight is None:
        weights = Batch(np.ones(rows), rows)
    else:
        weights = select(edges, named_column(edges, "weight", weight).name, None).batch

    groups = group_rows(keys, usable_rows(weights, [keys, *ends], skip=missing == "skip"))
    columns = [*map(_numbered, ends), *weights.columns()]
    graphs = zip(*(groups.cut(column[groups.order]) for column in columns), strict=True)
    features: list[list[Floats]] = [_native.graph_features(*graph) for graph in graphs]
    return {
        name: Bags([graph[at][:, None] for graph in features], groups.labels, [name])
        for at, name in enumerate(FEATURES)
    }


def _numbered(nodes: pl.Series) -> np.ndarray:
    """A number for each node, in the order of their names."""
    if nodes.dtype.is_integer():
        small = nodes.cast(pl.UInt32, strict=False)
        if small.null_count() == 0:
            return small.to_numpy()
    names = nodes if nodes.dtype.is_numeric() else nodes.cast(pl.String)
    return names.rank("dense").fill_null(0).cast(pl.UInt32).to_numpy()
