//! The exact row of a clear step.
//!
//! Subsequences straddle a change, so the score's peak is some rows wide. A step in level or
//! spread can be placed more sharply than that, by the likelihood of single rows.

use super::distances::{variance, weight_of};
use crate::stream::Excerpt;

/// The nats by which another row must beat the peak's. Noise seldom gains as much, so changes
/// that this model cannot see stay at their peak.
const CLEAR_GAIN: f64 = 6.0;
/// Keeps constant stretches from having infinite likelihood, as a share of the column's variance.
const VARIANCE_FLOOR: f64 = 1e-6;
/// Fewer rows than this say little of a spread.
const LEAST_SIDE: usize = 3;

/// The row within `reach` of `peak` that splits the rows clearly best, or else `peak`.
pub(super) fn clear_step(rows: &Excerpt, peak: usize, reach: usize) -> usize {
    let len = rows.len();
    let mut costs = vec![0.0; len + 1];
    for column in rows.values.chunks_exact(len) {
        let mut values = column.to_vec();
        let scale = weight_of(variance(&mut values)).sqrt();
        let standard = values.iter().map(|value| value * scale);
        add_costs(standard.clone(), costs[1..].iter_mut());
        add_costs(standard.rev(), costs[..len].iter_mut().rev());
    }
    let near = peak.saturating_sub(reach).max(LEAST_SIDE)
        ..=(peak + reach).min(len.saturating_sub(LEAST_SIDE));
    let best = near.min_by(|&a, &b| costs[a].total_cmp(&costs[b]));
    best.filter(|&best| costs[best] + CLEAR_GAIN < costs[peak]).unwrap_or(peak)
}

/// Adds the Gaussian code length of each prefix, less a constant a row.
fn add_costs<'a>(values: impl Iterator<Item = f64>, costs: impl Iterator<Item = &'a mut f64>) {
    let (mut count, mut sum, mut squares) = (0.0, 0.0, 0.0);
    for (value, cost) in values.zip(costs) {
        (count, sum, squares) = (count + 1.0, sum + value, squares + value * value);
        let variance = (squares - sum * sum / count) / count;
        *cost += count / 2.0 * libm::log(variance + VARIANCE_FLOOR);
    }
}
