//! Elementary functions of vectors, which neither `std` nor the vector library offers.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::{Add, Mul};

use super::Lanes;
use super::prelude::*;

const EXPONENT_MASK: u64 = 0x7ff << 52;
/// The low bits of 2^52 count in ones, which converts between integers and floats on any CPU.
pub(crate) const TWO_POW_52: f64 = (1u64 << 52) as f64;

/// The natural logarithm of positive, normal numbers, to a relative error of 2e-13.
#[inline(always)]
pub(crate) fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let (power, exponent) = nearest_power_of_two(x);
    exponent * LN_2 + twice_atanh((x - power) / (x + power))
}

/// [`ln`] of one number, which gives the same bits on every machine and is faster than libm's.
#[inline(always)]
pub(crate) fn scalar_ln(x: f64) -> f64 {
    let bits = (x.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits())) & EXPONENT_MASK;
    let power = f64::from_bits(bits);
    f64::from((bits >> 52) as i32 - 1023) * LN_2 + twice_atanh((x - power) / (x + power))
}

/// `ln(a / b)`, still accurate when `a` and `b` nearly cancel.
#[inline(always)]
pub(crate) fn ln_ratio<S: Simd>(a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    let (power, exponent) = nearest_power_of_two(a / b);
    let scaled = b * power;
    exponent * LN_2 + twice_atanh((a - scaled) / (a + scaled))
}

/// `e^x` for `x` up to 709, to a relative error of 2e-14. Below -708, minus infinity too, it is 0.
#[inline(always)]
pub(crate) fn exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let rounded = x * LOG2_E + ROUNDING_BIAS;
    let exponent = rounded - ROUNDING_BIAS;
    let r = x - exponent * LN_2_PARTS[0] - exponent * LN_2_PARTS[1];
    let (r2, terms) = (r * r, RECIPROCAL_FACTORIALS);
    let r4 = r2 * r2;
    let low = (r * terms[1] + terms[0]) + r2 * (r * terms[3] + terms[2]);
    let middle = (r * terms[5] + terms[4]) + r2 * (r * terms[7] + terms[6]);
    let high = (r * terms[9] + terms[8]) + r2 * (r * terms[11] + terms[10]);
    let value = (low + r4 * (middle + r4 * high)) * Lanes::from_bits(rounded.to_bits() << 52);
    x.simd_lt(-708.0).select(Lanes::splat(x.simd, 0.0), value)
}

/// [`exp`] for `x` from -708 to 709, in half the instructions where the CPU fuses multiply-adds.
/// Other CPUs give the same bits, but slowly.
#[inline(always)]
pub(crate) fn fused_exp<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let rounded = x.mul_add_precise(LOG2_E, ROUNDING_BIAS);
    let exponent = rounded - ROUNDING_BIAS;
    let r = exponent.mul_add_precise(-LN_2_PARTS[1], exponent.mul_add_precise(-LN_2_PARTS[0], x));
    let [terms @ .., last] = RECIPROCAL_FACTORIALS;
    let mut value = Lanes::splat(x.simd, last);
    for &term in terms.iter().rev() {
        value = value.mul_add_precise(r, term);
    }
    value * Lanes::from_bits(rounded.to_bits() << 52)
}

/// Adding this leaves the nearest integer, with the exponent's bias, in the low bits.
const ROUNDING_BIAS: f64 = (3u64 << 51) as f64 + 1023.0;
/// The first part of ln 2 is short enough for its multiples to be exact.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
const RECIPROCAL_FACTORIALS: [f64; 12] = {
    let (mut terms, mut k) = ([1.0; 12], 1);
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

/// The `2^k` within a factor of `sqrt(2)` of `x`, and `k`.
#[inline(always)]
fn nearest_power_of_two<S: Simd>(x: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    let bits = (x.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits())) & EXPONENT_MASK;
    let exponent = Lanes::from_bits((bits >> 52) | TWO_POW_52.to_bits()) - (TWO_POW_52 + 1023.0);
    (Lanes::from_bits(bits), exponent)
}

/// `ln((1 + s) / (1 - s))` for `|s| <= 0.172`: a Chebyshev fit to the rest of its series.
#[inline(always)]
fn twice_atanh<T>(s: T) -> T
where
    T: Copy + Add<Output = T> + Mul<Output = T> + Add<f64, Output = T> + Mul<f64, Output = T>,
{
    let s2 = s * s;
    let s4 = s2 * s2;
    let low = s2 * 0.399_999_987_973_375_8 + 0.666_666_666_673_750_9;
    let high = s2 * 0.221_914_008_303_057_7 + 0.285_717_545_359_145_5;
    s * ((s2 * low + 2.0) + (s4 * s2) * (high + s4 * 0.193_626_537_142_432_94))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::vectorized;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn ln_matches_the_library(power in -690.0..690.0f64, shrink in 0..12i32) {
            let x = (power / 10f64.powi(shrink)).exp();
            let found = vectorized!(simd => ln(Lanes::splat(simd, x))[0]);
            prop_assert!((found - x.ln()).abs() <= 2e-13 * x.ln().abs());
            prop_assert_eq!(scalar_ln(x), found);
        }

        #[test]
        fn exp_matches_the_library(power in -800.0..709.0f64, shrink in 0..6i32) {
            let x = power / 10f64.powi(shrink);
            let found = vectorized!(simd => exp(Lanes::splat(simd, x))[0]);
            prop_assert!((found - x.exp()).abs() <= 2e-14 * x.exp() + 1e-307);
            let fused = vectorized!(simd => fused_exp(Lanes::splat(simd, x.max(-708.0)))[0]);
            prop_assert!((fused - x.exp()).abs() <= 2e-14 * x.exp() + 1e-307);
        }

        #[test]
        fn ln_ratio_survives_cancellation(b in 1e3..1e15f64, step in -999.0..999.0f64) {
            let a = b + step;
            let found = vectorized!(simd => ln_ratio(Lanes::splat(simd, a), Lanes::splat(simd, b))[0]);
            let expected = ((a - b) / b).ln_1p();
            prop_assert!((found - expected).abs() <= 2e-13 * expected.abs());
        }
    }
}
