//! Runs of bits or of counts. A run's statistics are the sum of each column.

use super::Bocpd;
use super::negative_binomial::NegativeBinomial;
use super::runs::{Chunk, Likelihood, PRIOR_ROWS, Recent, Runs, ages, sum};
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, ln, vectorized};

/// Above this, floats no longer count in ones.
const MAX_COUNT: f64 = (1u64 << 53) as f64;
/// The shape of Jeffreys' priors.
const HALF: f64 = 0.5;

/// Bits, with a beta prior.
#[derive(Clone)]
pub(super) struct Bernoulli {
    prior_mean: f64,
    prior_rows: f64,
    ages: Vec<Chunk>,
}

impl Bernoulli {
    pub fn new(options: &Bocpd) -> Self {
        let (prior_mean, prior_rows) = options.prior().unwrap_or((HALF, 1.0));
        Self { prior_mean, prior_rows, ages: ages(options.max_run_length) }
    }
}

impl Likelihood for Bernoulli {
    fn absorb(&mut self, columns: &[Recent], _position: u64, runs: &mut Runs) {
        let Self { prior_mean, prior_rows, ref ages } = *self;
        for (column, bit) in columns.iter().map(|recent| recent[0]).enumerate() {
            let prior = prior_rows * if bit == 1.0 { prior_mean } else { 1.0 - prior_mean };
            let sums = runs.statistics[column * ages.len()..].iter_mut().zip(ages);
            let chunks = sums.zip(runs.weights.iter_mut().zip(&mut runs.log_factors));
            vectorized!(simd => for ((sums, &ages), (weights, logs)) in chunks {
                let (ones, age) = (Lanes::simd_from(simd, *sums), Lanes::simd_from(simd, ages));
                *sums = *(ones + bit);
                let alike = if bit == 1.0 { ones } else { age - ones };
                let probability = (alike + prior) / (age + prior_rows);
                if columns.len() == 1 {
                    *weights = *(Lanes::simd_from(simd, *weights) * probability);
                } else {
                    // The probabilities of many columns could underflow together.
                    *logs = *(Lanes::simd_from(simd, *logs) + ln(probability));
                }
            });
        }
        if columns.len() > 1 {
            runs.apply_log_factors();
        }
    }
}

/// Counts, with a gamma prior and so a negative binomial predictive.
#[derive(Clone)]
pub(super) struct Poisson {
    /// The prior's shape and rate, unless it follows the data.
    fixed: Option<(f64, f64)>,
    ages: Vec<Chunk>,
}

impl Poisson {
    pub fn new(options: &Bocpd) -> Self {
        let fixed = options.prior().map(|(mean, rows)| (mean * rows, rows));
        Self { fixed, ages: ages(options.max_run_length) }
    }
}

impl Likelihood for Poisson {
    fn absorb(&mut self, columns: &[Recent], position: u64, runs: &mut Runs) {
        for (column, recent) in columns.iter().enumerate() {
            let (shape, rate) = self.fixed.unwrap_or_else(|| {
                let recent = &recent[..=position.min(PRIOR_ROWS as u64) as usize];
                let mean = (sum(recent) + HALF) / recent.len() as f64;
                (HALF, HALF / mean.min(MAX_COUNT))
            });
            let predictive = NegativeBinomial::of(recent[0].min(MAX_COUNT));
            let sums = &mut runs.statistics[column * self.ages.len()..][..self.ages.len()];
            predictive.weigh((shape, rate), sums, &self.ages, &mut runs.log_factors);
        }
        runs.apply_log_factors();
    }
}
