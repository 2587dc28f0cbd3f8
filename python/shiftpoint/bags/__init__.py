"""Bags of data for `BagDetector`: making them from tables and graphs, and comparing them."""

from shiftpoint._detectors.bags.result import BagResult
from shiftpoint._detectors.bags.sequence import Bags
from shiftpoint._plotting.bags import plot_distances
from shiftpoint.bags._distances import distances
from shiftpoint.bags._graphs import bipartite_features
from shiftpoint.bags._split import split

__all__ = ["BagResult", "Bags", "bipartite_features", "distances", "plot_distances", "split"]
