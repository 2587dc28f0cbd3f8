//! Runs of bits or of counts. A run's statistics are the sum of each column.

use super::Bocpd;
use super::runs::{Likelihood, PRIOR_ROWS, Recent, Runs, ages, sum};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, ln, ln_ratio, vectorized};

/// Above this, floats no longer count in ones.
const LARGEST_COUNT: f64 = (1u64 << 53) as f64;
/// From here on, three terms of Stirling's series are exact to 3e-10.
const STIRLING_FROM: f64 = 8.0;
/// The shape of Jeffreys' priors.
const HALF: f64 = 0.5;

/// Adds `log_probability(sums, ages)` to the weights, and the value to one column's sums.
#[inline(always)]
fn sweep<S: Simd>(
    simd: S,
    runs: &mut Runs,
    ages: &[[f64; LANES]],
    (column, value): (usize, f64),
    log_probability: impl Fn(Lanes<S>, Lanes<S>) -> Lanes<S>,
) {
    let sums = &mut runs.statistics[column * ages.len()..];
    for ((weights, sums), &ages) in runs.log_weights.iter_mut().zip(sums).zip(ages) {
        let before = Lanes::simd_from(simd, *sums);
        let fit = log_probability(before, Lanes::simd_from(simd, ages));
        *weights = *(Lanes::simd_from(simd, *weights) + fit);
        *sums = *(before + value);
    }
}

/// Bits, with a beta prior.
#[derive(Clone)]
pub(super) struct Bernoulli {
    prior_mean: f64,
    prior_rows: f64,
    ages: Vec<[f64; LANES]>,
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
            vectorized!(simd => sweep(simd, runs, ages, (column, bit), #[inline(always)] |ones, age| {
                let alike = if bit == 1.0 { ones } else { age - ones };
                ln_ratio(alike + prior, age + prior_rows)
            }));
        }
    }
}

/// Counts, with a gamma prior and so a negative binomial predictive.
#[derive(Clone)]
pub(super) struct Poisson {
    /// The prior's shape and rate, unless it follows the data.
    fixed: Option<(f64, f64)>,
    ages: Vec<[f64; LANES]>,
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
                (HALF, HALF / mean.min(LARGEST_COUNT))
            });
            let count = recent[0].min(LARGEST_COUNT);
            vectorized!(simd => sweep(simd, runs, &self.ages, (column, count), #[inline(always)] |sum, age| {
                negative_binomial(count, sum + shape, age + rate)
            }));
        }
    }
}

/// `ln(Γ(shape + count) / Γ(shape) * rate^shape / (rate + 1)^(shape + count))`, less a function
/// of the count. The first factors of the ratio are multiplied out, and the rest is Stirling's.
#[inline(always)]
fn negative_binomial<S: Simd>(count: f64, shape: Lanes<S>, rate: Lanes<S>) -> Lanes<S> {
    let (first, next_rate) = (count.min(STIRLING_FROM), rate + 1.0);
    let (mut product, per_rate) = (Lanes::splat(shape.simd, 1.0), next_rate.recip());
    for factor in 0..first as u32 {
        product *= (shape + f64::from(factor)) * per_rate;
    }
    let head = ln(product) + shape * ln_ratio(rate, next_rate);
    if count == first {
        return head;
    }
    let (low, high, rest) = (shape + first, shape + count, count - first);
    head + (low - 0.5) * ln_ratio(high, low)
        + ln_ratio(high, next_rate * rest) * rest
        + (stirling_remainder(high) - stirling_remainder(low))
}

#[inline(always)]
fn stirling_remainder<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let inverse = x.recip();
    let square = inverse * inverse;
    inverse * (square * (square * (1.0 / 1260.0) - 1.0 / 360.0) + 1.0 / 12.0)
}
