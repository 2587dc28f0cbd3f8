//! What a cut must save.
//!
//! If a pattern were the same throughout a segment, its links would run at random. A real one
//! varies slowly, so links are short and clustered, and some row always has few across it. As in
//! quasi-likelihood (Wedderburn, 1974), that overdispersion is measured and raises the penalty.

use super::Tuning;
use super::evidence::Evidence;
use crate::seeded::{Split, Threshold};
use crate::{Interrupt, Result};

/// The penalty of a cut, given the segments beside it.
pub(super) struct Penalty<'a> {
    tuning: &'a Tuning,
    /// For the number of rows at which chance could make a cut.
    fixed: f64,
    /// For slow variation in each view, between long segments. Empty until it is measured.
    variation: Vec<f64>,
    /// What the candidate cuts save together.
    candidates: f64,
    sensitivity: f64,
}

impl<'a> Penalty<'a> {
    /// For a pattern that does not vary.
    pub fn fixed(rows: usize, tuning: &'a Tuning) -> Self {
        let fixed = libm::log(rows as f64 / tuning.rows_per_test).max(tuning.min_penalty);
        Self { tuning, fixed, variation: Vec::new(), candidates: 0.0, sensitivity: 1.0 }
    }

    /// Allows for the variation between these cuts. They should be too many and not too few, so
    /// that no true change passes for variation.
    pub fn with_variation(
        self,
        evidence: &Evidence,
        splits: &[Split],
        interrupt: &Interrupt<'_>,
    ) -> Result<Self> {
        let (mut start, mut overdispersion) = (0, vec![0.0; evidence.views()]);
        for end in splits.iter().map(|split| split.row).chain([evidence.rows]) {
            interrupt.check()?;
            let share = (end - start) as f64 / evidence.rows as f64;
            for (mean, own) in overdispersion.iter_mut().zip(evidence.overdispersion(start..end)) {
                *mean += share * own;
            }
            start = end;
        }
        let weighted = |mean: &f64| self.tuning.variation_weight * mean.max(0.0).sqrt();
        let candidates: f64 = splits.iter().map(|split| split.nats).sum();
        Ok(Self { variation: overdispersion.iter().map(weighted).collect(), candidates, ..self })
    }

    /// Divides every penalty.
    pub fn with_sensitivity(self, sensitivity: f64) -> Self {
        Self { sensitivity, ..self }
    }
}

impl Threshold for Penalty<'_> {
    fn least(&self) -> f64 {
        self.fixed / self.sensitivity
    }

    fn of(&self, start: usize, split: &Split, end: usize) -> f64 {
        let Tuning { variation_rows, share_of_candidates, max_rise, .. } = *self.tuning;
        // Slow variation saves more, the more pairs of rows a cut parts.
        let share = |rows: usize| (rows as f64 / variation_rows).min(1.0);
        let pairs = share(split.row - start) * share(end - split.row);
        let variation = pairs * self.variation.get(split.view).unwrap_or(&0.0);
        // A doubtful cut that stands alone is likely a change. Among many, or beside a much
        // stronger one, it is likely variation.
        let raised = (share_of_candidates * self.candidates).min(max_rise * variation);
        self.fixed.max(variation).max(raised) / self.sensitivity
    }
}
