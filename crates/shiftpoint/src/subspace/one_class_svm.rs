//! Kernel change detection (Desobry, Davy and Doncarli, 2005).

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::kernel_change::{KernelChange, Width};
use super::sides::{Sides, method_from_sides};
use crate::error::{require, require_between};
use crate::stream::simulation::{quiet_moments, remembered};
use crate::stream::{Detector, Method};
use crate::{Result, Rows};

/// The kernel's width, in median distances. Where one side is far quieter than the other, a whole
/// median follows whichever has more rows, and moves the peak into the quiet one.
const MEDIAN_FACTOR: f64 = 0.35;
/// How many standard deviations the default threshold lies above the mean score of noise. From
/// `benches/tuning/thresholds.py`.
const DEVIATIONS: f64 = 5.0;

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
    /// The Gaussian kernel's width in the data's units; 0.35 median distances if not given.
    pub sigma: Option<f64>,
    /// The score that a change must exceed; one that noise seldom does if not given.
    pub threshold: Option<f64>,
    /// The most threads to use; all cores if not given.
    pub threads: Option<usize>,
    /// 1, or 0 for the method of version 0.1, whose kernel is a whole median wide. Options that
    /// were saved without it have 0.
    #[default(1)]
    #[serde(default)]
    pub revision: u8,
}

impl OneClassSvm {
    fn sides(&self) -> Sides {
        Sides { window: self.window, length: self.length }
    }

    fn scorer(&self, width: usize) -> KernelChange {
        let factor = if self.revision > 0 { MEDIAN_FACTOR } else { 1.0 };
        let sigma = self.sigma.map_or(Width::Medians(factor), Width::Fixed);
        KernelChange::new(self.sides(), width, self.outlier_share, sigma)
    }

    fn threshold_for(&self, width: usize) -> f64 {
        let Self { window, length, outlier_share, .. } = *self;
        if let Some(threshold) = self.threshold {
            return threshold;
        }
        if self.sigma.is_some() || self.revision == 0 || self.sides().dimension(width).is_err() {
            // Noise passes this about once in 100,000 rows, if the kernel is a median wide.
            return 2.5 / libm::pow(window as f64, 0.4) / libm::pow(width as f64, 0.17);
        }
        remembered(format!("OneClassSvm {window} {length} {outlier_share} {width}"), &|| {
            let (mut scorer, span) = (self.scorer(width), 2 * self.sides().rows());
            let score = &mut |rows: Rows<'_>| scorer.index_after(rows);
            let (mean, deviation) = quiet_moments(span, width, self.row_cost(width), score);
            mean + DEVIATIONS * deviation
        })
    }
}

impl Method for OneClassSvm {
    method_from_sides!();

    fn validate(&self) -> Result<()> {
        self.sides().validate(self.threshold, self.threads)?;
        require_between("revision", self.revision, 0, 1)?;
        require_between("outlier_share", self.outlier_share, 0.001, 0.99)?;
        require(self.sigma.is_none_or(|sigma| (1e-140..=1e140).contains(&sigma)), || {
            "sigma must be from 1e-140 to 1e140; leave it out to follow the data's scale".into()
        })
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        self.sides().dimension(width)?;
        Ok(self.sides().detector(
            self.scorer(width),
            width,
            self.threshold_for(width),
            self.threads,
        ))
    }

    fn row_cost(&self, width: usize) -> f64 {
        (self.sides().rows() as f64).powi(2) * (12.0 + width as f64 + self.length as f64 / 4.0)
    }
}
