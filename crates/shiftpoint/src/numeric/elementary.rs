//! Elementary functions of vectors, which neither `std` nor the vector library offers.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2};

use super::Lanes;
use super::prelude::*;

const EXPONENT_MASK: u64 = 0x7ff << 52;

/// The natural logarithm of positive, normal numbers, to a few units in the last place.
#[inline(always)]
pub(crate) fn ln<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let (power, exponent) = nearest_power_of_two(x);
    exponent * LN_2 + twice_atanh((x - power) / (x + power))
}

/// `ln(a / b)`, still accurate when `a` and `b` nearly cancel.
#[inline(always)]
pub(crate) fn ln_ratio<S: Simd>(a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    let (power, exponent) = nearest_power_of_two(a / b);
    let scaled = b * power;
    exponent * LN_2 + twice_atanh((a - scaled) / (a + scaled))
}

/// The `2^k` within a factor of `sqrt(2)` of `x`, and `k`.
#[inline(always)]
fn nearest_power_of_two<S: Simd>(x: Lanes<S>) -> (Lanes<S>, Lanes<S>) {
    // The low bits of 2^52 count in ones, which turns an integer into a float on any CPU.
    const COUNTER: f64 = (1u64 << 52) as f64;
    let bits = (x.to_bits() + (1f64.to_bits() - FRAC_1_SQRT_2.to_bits())) & EXPONENT_MASK;
    let exponent = Lanes::from_bits((bits >> 52) | COUNTER.to_bits()) - (COUNTER + 1023.0);
    (Lanes::from_bits(bits), exponent)
}

/// `ln((1 + s) / (1 - s))` for `|s| <= 0.172`, by its series. Pairing terms shortens the chain.
#[inline(always)]
fn twice_atanh<S: Simd>(s: Lanes<S>) -> Lanes<S> {
    let s2 = s * s;
    let s4 = s2 * s2;
    let low = (s2 * (2.0 / 5.0) + 2.0 / 3.0) + s4 * (s2 * (2.0 / 9.0) + 2.0 / 7.0);
    let high = (s2 * (2.0 / 13.0) + 2.0 / 11.0) + s4 * (s2 * (2.0 / 17.0) + 2.0 / 15.0);
    (s + s) + (s * s2) * (low + (s4 * s4) * high)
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
            prop_assert!((found - x.ln()).abs() <= 2e-15 * x.ln().abs());
        }

        #[test]
        fn ln_ratio_survives_cancellation(b in 1e3..1e15f64, step in -999.0..999.0f64) {
            let a = b + step;
            let found = vectorized!(simd => ln_ratio(Lanes::splat(simd, a), Lanes::splat(simd, b))[0]);
            let expected = ((a - b) / b).ln_1p();
            prop_assert!((found - expected).abs() <= 1e-14 * expected.abs());
        }
    }
}
