//! Singular spectrum transformation, by the distance of Moskvina and Zhigljavsky (2003).

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::distance::{DistanceScorer, QuietLevel, Subspace, row_cost, validate_rank};
use super::sides::{Sides, method_from_sides};
use super::trajectory::Trajectory;
use crate::Result;
use crate::numeric::{LeadingEigenvectors, Tile};
use crate::stream::{Detector, Method};

const QUIET: QuietLevel = QuietLevel { factor: 9.2, width_power: 0.28, outside_power: 0.42 };

/// Scores a row by how far the subsequences on each side lie from the other's principal subspace.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sst {
    /// Subsequences on each side (n).
    #[default(50)]
    pub window: usize,
    /// Rows in a subsequence (k).
    #[default(10)]
    pub length: usize,
    /// Singular vectors that span a side's subspace.
    #[default(4)]
    pub rank: usize,
    /// The score that a change must exceed; one that noise seldom does if not given.
    pub threshold: Option<f64>,
    /// The most threads to use; all cores if not given.
    pub threads: Option<usize>,
}

impl Sst {
    fn sides(&self) -> Sides {
        Sides { window: self.window, length: self.length }
    }

    fn threshold_for(&self, width: usize) -> f64 {
        self.threshold.unwrap_or_else(|| QUIET.at(self.sides(), self.rank, width))
    }
}

impl Method for Sst {
    method_from_sides!();

    fn validate(&self) -> Result<()> {
        self.sides().validate(self.threshold, self.threads)?;
        validate_rank(self.rank, self.sides())
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        let scorer = DistanceScorer::<Principal>::new(self.sides(), self.rank, width)?;
        Ok(self.sides().detector(scorer, width, self.threshold_for(width), self.threads))
    }

    fn row_cost(&self, width: usize) -> f64 {
        row_cost(self.sides(), self.rank, width, 0.1)
    }
}

/// The leading left singular vectors of the centred trajectory matrix.
#[derive(Clone)]
struct Principal {
    covariance: Vec<Tile>,
    eigenvectors: LeadingEigenvectors,
}

impl Subspace for Principal {
    fn new(size: usize, rank: usize) -> Self {
        let covariance = vec![Tile::default(); size * size];
        Self { covariance, eigenvectors: LeadingEigenvectors::new(size, rank) }
    }

    fn fit(&mut self, trajectory: &Trajectory, origin: &mut [Tile], basis: &mut [Tile]) {
        trajectory.moments(origin, &mut self.covariance);
        self.eigenvectors.find(&mut self.covariance, basis);
    }
}
