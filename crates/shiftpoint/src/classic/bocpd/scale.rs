//! The scale of one column, as a Gaussian prior takes it.

use std::f64::consts::FRAC_PI_4;

use super::runs::{PRIOR_ROWS, sum};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, vectorized};

#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    /// The prior's guess at the variance of rows.
    pub variance: f64,
    /// The variance that rounding may have hidden. Without it, any stretch of equal values would
    /// be a run of its own.
    pub rounding: f64,
}

impl Scale {
    /// From the steps between recent values, which a change of level barely moves.
    pub fn following(recent: &[f64], position: u64) -> Self {
        let (newer, older) = (&recent[..PRIOR_ROWS], &recent[1..=PRIOR_ROWS]);
        let steps: [f64; PRIOR_ROWS] = std::array::from_fn(|at| (newer[at] - older[at]).abs());
        let mean_step = sum(&steps) / position.clamp(1, PRIOR_ROWS as u64) as f64;
        let resolution = least_step(recent).unwrap_or(0.0);
        // Gaussian steps average 2 / sqrt(pi) deviations, and rounding errors are uniform.
        Self { variance: FRAC_PI_4 * mean_step.powi(2), rounding: resolution.powi(2) / 12.0 }
    }
}

/// The least difference between neighbours that is not zero, among nine values or more.
fn least_step(values: &[f64]) -> Option<f64> {
    let (newer, older) = (&values[..values.len() - 1], &values[1..]);
    let tiles = newer.as_chunks::<LANES>().0.iter().zip(older.as_chunks().0);
    let last = newer.last_chunk().zip(older.last_chunk());
    let least = vectorized!(simd => {
        let mut least = Lanes::splat(simd, f64::INFINITY);
        for (&newer, &older) in tiles.chain(last) {
            let step = (Lanes::simd_from(simd, newer) - Lanes::simd_from(simd, older)).abs();
            least = step.simd_gt(0.0).select(step.min(least), least);
        }
        least.reduce_min()
    });
    least.is_finite().then_some(least)
}
