"""Synthetic streams, most of them the papers', with their true changes. A seed fixes the rows."""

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
from shiftpoint.datasets._service import service_latency
from shiftpoint.datasets._shapes import changing_shape

__all__ = [
    "BagDataset",
    "Dataset",
    "GraphDataset",
    "bipartite_graphs",
    "changing_frequency",
    "changing_shape",
    "gaussian_bags",
    "gradual_changes",
    "jumping_mean",
    "metachange_both",
    "metachange_state",
    "metachange_time",
    "mixture_bags",
    "scaling_variance",
    "service_latency",
    "switching_covariance",
    "variance_dip",
]
