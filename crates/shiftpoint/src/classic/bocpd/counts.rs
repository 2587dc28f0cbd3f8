//! Runs of bits or of counts. A run's statistics are the sum of each column.

use std::f64::consts::E;

use super::Bocpd;
use super::count_tables::Tables;
use super::runs::{Chunk, Likelihood, PRIOR_ROWS, Recent, Runs, ages, sum};
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, ln, vectorized};

/// Above this, floats no longer count in ones.
const MAX_COUNT: f64 = (1u64 << 53) as f64;
/// From here on, three terms of Stirling's series are exact to 3e-10.
const STIRLING_FROM: f64 = 8.0;
/// The shape of Jeffreys' priors.
pub(super) const HALF: f64 = 0.5;

/// Weighs the runs by one column's value, and adds it to their sums. From sums and ages,
/// `probability` gives a factor of moderate size and the logarithm of the rest.
#[inline(always)]
fn sweep<S: Simd>(
    simd: S,
    runs: &mut Runs,
    ages: &[Chunk],
    (column, value): (usize, f64),
    probability: impl Fn(Lanes<S>, Lanes<S>) -> (Lanes<S>, Lanes<S>),
) {
    let is_alone = runs.statistics.len() == ages.len();
    let sums = runs.statistics[column * ages.len()..].iter_mut().zip(ages);
    for ((sums, &ages), (weights, logs)) in
        sums.zip(runs.weights.iter_mut().zip(&mut runs.log_factors))
    {
        let before = Lanes::simd_from(simd, *sums);
        *sums = *(before + value);
        let (factor, log_rest) = probability(before, Lanes::simd_from(simd, ages));
        if is_alone {
            (*weights, *logs) = (*(Lanes::simd_from(simd, *weights) * factor), *log_rest);
        } else {
            // The factors of many columns could underflow together.
            *logs = *(Lanes::simd_from(simd, *logs) + log_rest + ln(factor));
        }
    }
}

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
            vectorized!(simd => sweep(simd, runs, ages, (column, bit), #[inline(always)] |ones, age| {
                let alike = if bit == 1.0 { ones } else { age - ones };
                ((alike + prior) / (age + prior_rows), Lanes::splat(simd, 0.0))
            }));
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
    /// Only for one column and the default prior.
    tables: Option<Tables>,
}

impl Poisson {
    pub fn new(options: &Bocpd, width: usize) -> Self {
        let fixed = options.prior().map(|(mean, rows)| (mean * rows, rows));
        let ages = ages(options.max_run_length);
        let tables = (fixed.is_none() && width == 1).then(|| Tables::new(&ages));
        Self { fixed, ages, tables }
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
            let count = recent[0].min(MAX_COUNT);
            if let Some(tables) = &self.tables
                && Tables::cover(runs, count, rate)
            {
                return vectorized!(simd => tables.sweep(simd, runs, count, rate));
            }
            vectorized!(simd => sweep(simd, runs, &self.ages, (column, count), #[inline(always)] |sum, age| {
                negative_binomial(count, sum + shape, age + rate)
            }));
        }
        runs.apply_log_factors();
    }
}

/// `Γ(shape + count) / Γ(shape) * rate^shape / (rate + 1)^(shape + count)`, up to a function of
/// the count, as a factor and a logarithm.
#[inline(always)]
fn negative_binomial<S: Simd>(count: f64, shape: Lanes<S>, rate: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let per_rate = (rate + 1.0).recip();
    if count <= STIRLING_FROM {
        return (rising(shape, count, per_rate), shape * ln(rate * per_rate));
    }
    // Stirling's series needs a large shape, so a small one is first raised by multiplying out.
    // No lane may depend on another, since the padding is not saved.
    let small = shape.simd_lt(STIRLING_FROM);
    let (low, high) = (small.select(shape + STIRLING_FROM, shape), shape + count);
    let per_both = (low * high).recip();
    let (per_low, per_high) = (per_both * high, per_both * low);
    let (growth, mean_ratio) = (high * per_low, high * per_rate * count.recip());
    let mut factor = (low * per_high).sqrt();
    if small.any_true() {
        factor = small.select(factor * rising(shape, STIRLING_FROM, per_low * E), factor);
    }
    let log_rest = shape * ln(growth * rate * per_rate) + ln(mean_ratio) * count;
    (factor, log_rest + (stirling_remainder(per_high) - stirling_remainder(per_low)))
}

/// `shape (shape + 1) ...`, with `count` factors, each times `scale`.
#[inline(always)]
fn rising<S: Simd>(shape: Lanes<S>, count: f64, scale: Lanes<S>) -> Lanes<S> {
    let mut product = Lanes::splat(shape.simd, 1.0);
    for factor in 0..count as u32 {
        product *= (shape + f64::from(factor)) * scale;
    }
    product
}

/// What Stirling's formula leaves out of `ln Γ(1 / inverse)`.
#[inline(always)]
fn stirling_remainder<S: Simd>(inverse: Lanes<S>) -> Lanes<S> {
    let square = inverse * inverse;
    inverse * (square * (square * (1.0 / 1260.0) - 1.0 / 360.0) + 1.0 / 12.0)
}
