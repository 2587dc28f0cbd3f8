//! A move that one of the tests found large.

use serde::{Deserialize, Serialize};

use super::view::{Context, MAX_SCORE};
use crate::numeric::{max, min};

/// What changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Kind {
    Level,
    Spread,
}

impl Kind {
    /// How many scales watch it.
    pub fn scales(self) -> usize {
        if self == Self::Level { 3 } else { 2 }
    }

    #[inline(always)]
    pub fn resolution(self, context: &Context) -> f64 {
        if self == Self::Level { context.resolution } else { 0.0 }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Step {
    /// Its first row: in the stream, and among the column's own, which have no gaps.
    pub index: u64,
    pub start: u64,
    /// Roughly how many rows that may be off.
    pub span: u8,
    /// Residuals, or logarithms of the mean move from row to row.
    pub before: f64,
    pub after: f64,
    /// The size that would have scored 1.
    pub unit: f64,
    /// Whether it drifted in, and did not come at once.
    pub is_gradual: bool,
    /// Whether its rows disagree so much that they may be the first of a wider spread.
    pub is_ragged: bool,
}

impl Step {
    pub fn size(&self) -> f64 {
        self.after - self.before
    }

    pub fn score(&self) -> f64 {
        min(self.size().abs() / max(self.unit, f64::MIN_POSITIVE), MAX_SCORE)
    }

    /// How far a value has come from the level before, 0, to that after, 1.
    pub fn progress(&self, value: f64) -> f64 {
        (value - self.before) / self.size()
    }

    pub fn holds_at(&self, value: f64) -> bool {
        self.progress(value) > 0.5
    }
}
