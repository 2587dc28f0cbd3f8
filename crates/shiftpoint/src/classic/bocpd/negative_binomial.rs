//! The probability of a count under the gamma posteriors of many runs.
//!
//! Up to a function of the count, it is
//! `Γ(shape + count) / Γ(shape) * rate^shape / (rate + 1)^(shape + count)`.

use std::f64::consts::E;

use super::runs::Chunk;
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, ln, vectorized};

/// From here on, three terms of Stirling's series are exact to 3e-10.
const STIRLING_FROM: f64 = 8.0;
/// The series serve runs that one row changes by less than a part in this many. What they leave
/// out is then below 1e-13 of the count.
const SERIES_FROM: f64 = 8.0;

pub(super) struct NegativeBinomial {
    count: f64,
    /// The mean that logarithms are taken against, which keeps them small.
    unit: f64,
    /// `Σ j^n / n` for `n` = 2, 4, 6 and 8, over `count` consecutive `j` that are centred on zero.
    power_sums: [f64; 4],
}

impl NegativeBinomial {
    pub fn of(count: f64) -> Self {
        let square = count * count;
        let second = count * (square - 1.0);
        let power_sums = [
            second / 24.0,
            second * (3.0 * square - 7.0) / 960.0,
            second * ((3.0 * square - 18.0) * square + 31.0) / 8064.0,
            second * (((5.0 * square - 55.0) * square + 239.0) * square - 381.0) / 92160.0,
        ];
        Self { count, unit: count.max(1.0), power_sums }
    }

    /// Adds the logarithm of each run's probability to `logs`, and the count to its sum.
    pub fn weigh(&self, prior: (f64, f64), sums: &mut [Chunk], ages: &[Chunk], logs: &mut [Chunk]) {
        let least_shape = (SERIES_FROM - 0.5) * (self.count - 1.0);
        vectorized!(simd => for ((sums, &ages), logs) in sums.iter_mut().zip(ages).zip(logs) {
            let sum = Lanes::simd_from(simd, *sums);
            *sums = *(sum + self.count);
            let (shape, rate) = (sum + prior.0, Lanes::simd_from(simd, ages) + prior.1);
            let mut log = self.by_series(shape, rate);
            // No lane may depend on another, since the padding is not saved.
            let is_young = shape.simd_lt(least_shape) | rate.simd_lt(SERIES_FROM);
            if is_young.any_true() {
                log = is_young.select(self.in_closed_form(shape, rate), log);
            }
            *logs = *(Lanes::simd_from(simd, *logs) + log);
        });
    }

    /// Expands about the shape and the rate halfway through the row, which leaves one logarithm.
    #[inline(always)]
    fn by_series<S: Simd>(&self, shape: Lanes<S>, rate: Lanes<S>) -> Lanes<S> {
        let (Self { count, unit, power_sums }, rate) = (self, rate + 0.5);
        let total = shape + count / 2.0;
        let (per_rate, middle) = (rate.recip(), shape + (unit - 1.0) / 2.0);
        let mean = total * per_rate;
        let square = per_rate * per_rate;
        // `ln((rate + 1/2) / (rate - 1/2))` less its first term, and `ln(1 - 1 / (2 rate)²)`.
        let odd = series(square, [1.0 / 12.0, 1.0 / 80.0, 1.0 / 448.0, 1.0 / 2304.0]);
        let even = series(square, [1.0 / 8.0, 1.0 / 64.0, 1.0 / 384.0, 1.0 / 2048.0]);
        let log = (-mean + *count) - mean * odd;
        if *count == 0.0 {
            return log;
        }
        let of_gammas = series((middle * middle).recip(), *power_sums);
        log + (ln(middle * per_rate * unit.recip()) + even) * *count - of_gammas
    }

    #[inline(always)]
    fn in_closed_form<S: Simd>(&self, shape: Lanes<S>, rate: Lanes<S>) -> Lanes<S> {
        let (count, per_rate) = (self.count, (rate + 1.0).recip());
        if count <= STIRLING_FROM {
            let product = rising(shape, count, per_rate * self.unit.recip());
            return shape * ln(rate * per_rate) + ln(product) + count;
        }
        // Stirling's series needs a large shape, so a small one is first raised by multiplying out.
        let small = shape.simd_lt(STIRLING_FROM);
        let (low, high) = (small.select(shape + STIRLING_FROM, shape), shape + count);
        let per_both = (low * high).recip();
        let (per_low, per_high) = (per_both * high, per_both * low);
        let (growth, mean_ratio) = (high * per_low, high * per_rate * count.recip());
        let mut factor = (low * per_high).sqrt();
        if small.any_true() {
            factor = small.select(factor * rising(shape, STIRLING_FROM, per_low * E), factor);
        }
        let log = shape * ln(growth * rate * per_rate) + ln(mean_ratio) * count + ln(factor);
        log + (stirling_remainder(per_high) - stirling_remainder(per_low))
    }
}

/// The terms times `x`, `x²`, and so on.
#[inline(always)]
fn series<S: Simd>(x: Lanes<S>, terms: [f64; 4]) -> Lanes<S> {
    x * ((x * terms[1] + terms[0]) + (x * x) * (x * terms[3] + terms[2]))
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

#[cfg(test)]
mod tests {
    use libm::{lgamma, log};
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::LANES;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn both_forms_match_the_definition(count in -1.0..7.0f64, shape in -3.0..10.0f64, rate in -3.0..6.0f64) {
            let (count, shape, rate) = (count.exp().floor(), shape.exp(), rate.exp());
            let mut logs = [[0.0; LANES]];
            NegativeBinomial::of(count).weigh((shape, rate), &mut logs.clone(), &logs.clone(), &mut logs);
            let expected = lgamma(shape + count) - lgamma(shape) + shape * log(rate)
                - (shape + count) * log(rate + 1.0) - count * (log(count.max(1.0)) - 1.0);
            prop_assert!((logs[0][0] - expected).abs() < 1e-9 + 1e-12 * expected.abs());
        }
    }
}
