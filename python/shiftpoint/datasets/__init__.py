"""The papers' synthetic streams, with their true changes. The same seed gives the same rows."""

from shiftpoint.datasets._bags import (
    BagDataset,
    GraphDataset,
    bipartite_graphs,
    gaussian_bags,
    mixture_bags,
)
from shiftpoint.datasets._dataset import Dataset
from shiftpoint.datasets._density_ratio import (
    changing_frequency,
    jumping_mean,
    scaling_variance,
    switching_covariance,
    variance_dip,
)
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
    "changing_frequency",
    "gaussian_bags",
    "gradual_changes",
    "jumping_mean",
    "metachange_both",
    "metachange_state",
    "metachange_time",
    "mixture_bags",
    "scaling_variance",
    "switching_covariance",
    "variance_dip",
]
