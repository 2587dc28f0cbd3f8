//! The negative binomial predictive from tables, for one column of middling counts and the default prior.

use std::array::from_fn;
use std::sync::LazyLock;

use libm::{lgamma, log};

use super::counts::HALF;
use super::runs::{Chunk, Runs};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, TWO_POW_52, exp, ln};

/// Up to this rate, five terms of `ln(1 + rate / age)` are exact to 2e-14 past the first chunk.
const MAX_RATE: f64 = 1.0 / 16.0;
/// The tables serve sums and counts below this.
const SUMS: usize = 1 << 15;

/// `ln Γ(HALF + sum)` for each sum, with or without a count.
static LOG_GAMMAS: LazyLock<Vec<f64>> =
    LazyLock::new(|| (0..2 * SUMS).map(|sum| lgamma(HALF + sum as f64)).collect());

#[derive(Clone)]
pub(super) struct Tables {
    /// The reciprocals and the logarithms of the ages that runs have after a row.
    ages: Vec<[Chunk; 2]>,
}

impl Tables {
    pub fn new(ages: &[Chunk]) -> Self {
        let row = |ages: &Chunk| [f64::recip, log].map(|of| ages.map(|age| of(age + 1.0)));
        Self { ages: ages.iter().map(row).collect() }
    }

    /// Whether the tables hold what this count needs. The oldest run has the greatest sum.
    pub fn cover(runs: &Runs, count: f64, prior_rate: f64) -> bool {
        let mut oldest = runs.terms().filter_map(<[f64]>::last);
        prior_rate <= MAX_RATE && oldest.all(|sum| sum.max(count) < SUMS as f64)
    }

    /// Weighs the runs by the count, and adds it to their sums.
    #[inline(always)]
    pub fn sweep<S: Simd>(&self, simd: S, runs: &mut Runs, count: f64, prior_rate: f64) {
        let (before, after) = (&LOG_GAMMAS[..SUMS], &LOG_GAMMAS[count as usize..][..SUMS]);
        let mut log_younger = Lanes::splat(simd, log(prior_rate));
        let chunks = runs.statistics.iter_mut().zip(&self.ages).zip(&mut runs.log_factors);
        for (chunk, ((sums, &[per_age, log_age]), logs)) in chunks.enumerate() {
            let share = Lanes::simd_from(simd, per_age) * prior_rate;
            let log_share = if chunk == 0 { ln(share + 1.0) } else { small_ln_1p(share) };
            let log_rate_after = Lanes::simd_from(simd, log_age) + log_share;
            // A run's rate before the row is that of the next younger one after it.
            let log_rate = log_younger.slide::<{ LANES - 1 }>(log_rate_after);
            log_younger = log_rate_after;

            let sum = Lanes::simd_from(simd, *sums);
            *sums = *(sum + count);
            // Only the padding's sums can wrap around.
            let places = (sum + TWO_POW_52).to_bits();
            let look_up = |table: &[f64]| from_fn(|lane| table[places[lane] as usize % SUMS]);
            let gammas =
                Lanes::simd_from(simd, look_up(after)) - Lanes::simd_from(simd, look_up(before));
            *logs = *(gammas + (sum + HALF) * (log_rate - log_rate_after) - log_rate_after * count);
        }
        // Less this, they are logarithms of probabilities. The empty run's cannot underflow, since
        // the prior's mean includes the count.
        let log_factorial = lgamma(count + 1.0);
        for (weights, &logs) in runs.weights.iter_mut().zip(&runs.log_factors) {
            let probabilities = exp((Lanes::simd_from(simd, logs) - log_factorial).min(0.0));
            *weights = *(Lanes::simd_from(simd, *weights) * probabilities);
        }
    }
}

#[inline(always)]
fn small_ln_1p<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let square = x * x;
    x + square * ((x * (1.0 / 3.0) - 0.5) + square * (x * 0.2 - 0.25))
}
