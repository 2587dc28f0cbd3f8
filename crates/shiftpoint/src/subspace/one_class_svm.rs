//! Kernel change detection (Desobry, Davy and Doncarli, 2005).

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::kernel_change::KernelChange;
use super::sides::{Sides, method_from_sides};
use crate::Result;
use crate::error::{require, require_between};
use crate::stream::{Detector, Method};

/// Scores a row by how far apart two one-class machines place the subsequences on its two sides.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct OneClassSvm {
    /// Subsequences on each side (m).
    #[default(50)]
    pub window: usize,
    /// Rows in a subsequence (k).
    #[default(10)]
    pub length: usize,
    /// The most of a side that its machine may leave outside (nu).
    #[default(0.2)]
    pub outlier_share: f64,
    /// The Gaussian kernel's width in the data's units; a median distance if not given.
    pub sigma: Option<f64>,
    /// The score that a change must exceed; one that noise seldom does if not given.
    pub threshold: Option<f64>,
    /// The most threads to use; all cores if not given.
    pub threads: Option<usize>,
}

impl OneClassSvm {
    fn sides(&self) -> Sides {
        Sides { window: self.window, length: self.length }
    }

    /// The default is fitted to simulations: Gaussian noise passes it about once in 100,000 rows.
    fn threshold_for(&self, width: usize) -> f64 {
        let quiet = || 2.5 / libm::pow(self.window as f64, 0.4) / libm::pow(width as f64, 0.17);
        self.threshold.unwrap_or_else(quiet)
    }
}

impl Method for OneClassSvm {
    method_from_sides!();

    fn validate(&self) -> Result<()> {
        self.sides().validate(self.threshold, self.threads)?;
        require_between("outlier_share", self.outlier_share, 0.001, 0.99)?;
        require(self.sigma.is_none_or(|sigma| (1e-140..=1e140).contains(&sigma)), || {
            "sigma must be from 1e-140 to 1e140; leave it out to follow the data's scale".into()
        })
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        self.sides().dimension(width)?;
        let scorer = KernelChange::new(self.sides(), width, self.outlier_share, self.sigma);
        Ok(self.sides().detector(scorer, width, self.threshold_for(width), self.threads))
    }

    fn row_cost(&self, width: usize) -> f64 {
        (self.sides().rows() as f64).powi(2) * (12.0 + width as f64 + self.length as f64 / 4.0)
    }
}
