//! The families of distributions that parametric methods offer.

use serde::{Deserialize, Serialize};

use super::Domain;

/// The distribution of rows between changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Model {
    /// Any numbers, with a mean and a covariance.
    Gaussian,
    /// Zeros and ones, in independent columns.
    Bernoulli,
    /// Counts, in independent columns.
    Poisson,
}

impl Model {
    /// The values that it reads.
    pub fn domain(self) -> Domain {
        match self {
            Self::Gaussian => Domain::Reals,
            Self::Bernoulli => Domain::Bits,
            Self::Poisson => Domain::Counts,
        }
    }
}
