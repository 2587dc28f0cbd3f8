//! The options of the detector.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::BagDistance;
use crate::Result;
use crate::error::{require, require_between, require_memory};

const MAX_WINDOW: usize = 1000;
const MAX_DRAWS: usize = 1_000_000;

/// How the test bags are compared with the reference bags.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Score {
    /// The symmetrised Kullback-Leibler divergence between the two sets (Equation 17).
    Kl,
    /// The log likelihood ratio of the first test bag (Equation 16).
    Lr,
}

/// How much each bag of a set counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Weights {
    /// All alike.
    Equal,
    /// 1, 1/2, 1/3 and so on, away from the boundary between the sets (Equation 15).
    Discounted,
}

/// Scores bag `t` by how far bags `[t, t + test)` lie from bags `[t - reference, t)`.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BagDetector {
    /// Bags before a change (tau).
    #[default(5)]
    pub reference: usize,
    /// Bags from a change on (tau prime).
    #[default(5)]
    pub test: usize,
    /// How the two sets are compared.
    #[default(Score::Kl)]
    pub score: Score,
    /// How much each bag of a set counts.
    #[default(Weights::Equal)]
    pub weights: Weights,
    /// The share of the bootstrap's scores that an interval leaves out (eta).
    #[default(0.05)]
    pub level: f64,
    /// The size of the bootstrap (T). It takes its seed from `distance`.
    #[default(1000)]
    pub draws: usize,
    /// How two bags are compared.
    #[serde(flatten)]
    pub distance: BagDistance,
}

impl BagDetector {
    /// The bound on `detected_at - index`.
    pub fn max_delay(&self) -> usize {
        2 * self.test - 1
    }

    /// The bags that one score reads.
    pub(super) fn span(&self) -> usize {
        self.reference + self.test
    }

    pub(super) fn validate(&self) -> Result<()> {
        require_between("reference", self.reference, 2, MAX_WINDOW)?;
        require_between("test", self.test, 2, MAX_WINDOW)?;
        require_between("draws", self.draws, 2, MAX_DRAWS)?;
        require(0.0 < self.level && self.level < 1.0, || {
            format!("level must be above 0 and below 1, not {:?}", self.level)
        })?;
        let floats = 2.0 * self.draws as f64 * self.span() as f64;
        require_memory(floats, "use fewer draws, or a shorter reference and test")?;
        self.distance.validate()
    }
}
