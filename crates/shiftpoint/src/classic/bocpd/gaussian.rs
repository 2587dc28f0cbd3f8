//! Gaussian runs have a normal-inverse-Wishart prior, and so a Student predictive.
//!
//! A run's statistics are its posterior mean, then the lower triangle of its scatter. The prior's
//! scatter is added only when a row is scored. So a prior that follows the data is the same for
//! all runs, and no run wins merely by having a fresher one.

use std::f64::consts::FRAC_PI_4;

use libm::{exp, lgamma, log};

use super::Bocpd;
use super::runs::{Chunk, PRIOR_ROWS, Recent, Runs, ages, sum};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, vectorized};

/// The degrees of freedom of an empty run's predictive (2 alpha).
pub(super) const PRIOR_FREEDOM: f64 = 2.0;
/// The scale of a column that has none.
pub(super) const FLAT: Scale = Scale { variance: 1e-280, rounding: 0.0 };
/// What the mean of a prior that follows the data is worth: levels jump by some ten deviations.
const ADAPTIVE_PRIOR_ROWS: f64 = 0.01;

#[derive(Debug, Clone, Copy)]
pub(super) struct Prior {
    /// The mean and the scale, unless they follow the data.
    fixed: Option<(f64, Scale)>,
    rows: f64,
}

/// The parts of the predictive that depend on age alone, for eight ages.
#[derive(Clone)]
pub(super) struct Age {
    /// The weight of a new row in the mean.
    pub gain: Tile,
    /// One less that.
    pub shrink: Tile,
    pub freedom: Tile,
    pub constant: Tile,
    pub log_constant: Tile,
}

impl Prior {
    pub fn new(options: &Bocpd) -> Self {
        let scale = options.prior_std.map(|std| Scale { variance: std * std, rounding: 0.0 });
        let rows = options.prior().map_or(ADAPTIVE_PRIOR_ROWS, |(_, rows)| rows);
        Self { fixed: options.prior_mean.zip(scale), rows }
    }

    /// For `count` runs that are scored in `dimension` columns.
    pub fn ages(&self, count: usize, dimension: usize) -> Vec<Age> {
        let shrink = |age: f64| (self.rows + age) / (self.rows + age + 1.0);
        let log_constant = |age: f64| {
            let (freedom, half) = (PRIOR_FREEDOM + age, dimension as f64 / 2.0);
            lgamma(freedom / 2.0 + half) - lgamma(freedom / 2.0) + half * log(shrink(age))
        };
        let parts = |ages: Chunk| Age {
            gain: Tile(ages.map(|age| (self.rows + age + 1.0).recip())),
            shrink: Tile(ages.map(shrink)),
            freedom: Tile(ages.map(|age| PRIOR_FREEDOM + age)),
            constant: Tile(ages.map(log_constant).map(exp)),
            log_constant: Tile(ages.map(log_constant)),
        };
        ages(count).into_iter().map(parts).collect()
    }

    /// The scale of a column, unless it is flat.
    pub fn scale(&self, recent: &[f64], position: u64) -> Option<Scale> {
        self.fixed.map_or_else(|| Scale::following(recent, position), |(_, scale)| Some(scale))
    }

    /// Gives the empty run the prior's mean, or else the last row.
    pub fn open_run(&self, columns: &[Recent], runs: &mut Runs) {
        for (means, recent) in runs.terms_mut().zip(columns) {
            means[0] = self.fixed.map_or(recent[1], |(mean, _)| mean);
        }
    }

    /// Centres a new run on its first row, lest a great jump pass for its spread.
    pub fn centre_run(&self, columns: &[Recent], runs: &mut Runs) {
        if self.fixed.is_none() {
            for (term, values) in runs.terms_mut().enumerate() {
                values[0] = columns.get(term).map_or(0.0, |recent| recent[0]);
            }
        }
    }
}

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
    fn following(recent: &[f64], position: u64) -> Option<Self> {
        let (newer, older) = (&recent[..PRIOR_ROWS], &recent[1..=PRIOR_ROWS]);
        let steps: [f64; PRIOR_ROWS] = std::array::from_fn(|at| (newer[at] - older[at]).abs());
        let mean_step = sum(&steps) / position.clamp(1, PRIOR_ROWS as u64) as f64;
        let resolution = min_step(recent)?;
        // Gaussian steps average 2 / sqrt(pi) deviations, and rounding errors are uniform.
        let (variance, rounding) = (FRAC_PI_4 * mean_step.powi(2), resolution.powi(2) / 12.0);
        (variance + rounding > FLAT.variance).then_some(Self { variance, rounding })
    }

    /// What is added to the scatter of runs with these degrees of freedom.
    #[inline(always)]
    pub fn scatter<S: Simd>(&self, freedom: Lanes<S>) -> Lanes<S> {
        freedom * self.rounding + PRIOR_FREEDOM * self.variance
    }
}

/// The least difference between neighbours that is not zero, among nine values or more.
fn min_step(values: &[f64]) -> Option<f64> {
    let (newer, older) = (&values[..values.len() - 1], &values[1..]);
    let tiles = newer.as_chunks::<LANES>().0.iter().zip(older.as_chunks().0);
    let overlap = newer.last_chunk().zip(older.last_chunk());
    let minimum = vectorized!(simd => {
        let mut minimum = Lanes::splat(simd, f64::INFINITY);
        for (&newer, &older) in tiles.chain(overlap) {
            let step = (Lanes::simd_from(simd, newer) - Lanes::simd_from(simd, older)).abs();
            minimum = step.simd_gt(0.0).select(step.min(minimum), minimum);
        }
        minimum.reduce_min()
    });
    minimum.is_finite().then_some(minimum)
}
