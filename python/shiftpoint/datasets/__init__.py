"""The papers' synthetic streams, with their true changes. The same seed gives the same rows."""

from shiftpoint.datasets._bags import (
    BagDataset,
    GraphDataset,
    bipartite_graphs,
    gaussian_bags,
    mixture_bags,
)
from shiftpoint.datasets._dataset import Dataset
from shiftpoint.datasets._metachange import (
    gradual_changes,
    metachange_both,
    metachange_state,
    metachange_time,
)

__all__ = [
    "BagDataset",
    "Dataset",
    "GraphDataset",
    "bipartite_graphs",
    "gaussian_bags",
    "gradual_changes",
    "metachange_both",
    "metachange_state",
    "metachange_time",
    "mixture_bags",
]
