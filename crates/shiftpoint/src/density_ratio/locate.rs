//! The exact row of a clear step.
//!
//! Subsequences straddle a change, so the score's peak is some rows wide. A step in level or
//! spread can be placed more sharply than that, by the likelihood of single rows.

use crate::stream::{Excerpt, Splits};

/// The nats by which another row must beat the peak's. Noise seldom gains as much, so changes
/// that this model cannot see stay at their peak.
const CLEAR_GAIN: f64 = 6.0;
/// Keeps constant stretches from having infinite likelihood, as a share of the column's variance.
const VARIANCE_FLOOR: f64 = 1e-6;
/// Fewer rows than this say little of a spread.
const MIN_SIDE: usize = 3;

/// The row within `reach` of `peak` that splits the rows clearly best, or else `peak`.
pub(super) fn clear_step(rows: &Excerpt, peak: usize, reach: usize) -> usize {
    let len = rows.len();
    let Splits { savings, .. } = Splits::new(rows, &(1..=len - 1), VARIANCE_FLOOR);
    let near =
        peak.saturating_sub(reach).max(MIN_SIDE)..=(peak + reach).min(len.saturating_sub(MIN_SIDE));
    let best = near.min_by(|&a, &b| savings[b].total_cmp(&savings[a]));
    best.filter(|&best| savings[best] > savings[peak] + CLEAR_GAIN).unwrap_or(peak)
}
