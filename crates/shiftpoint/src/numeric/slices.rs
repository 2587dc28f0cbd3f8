//! Searches and reductions over slices.

use super::prelude::*;
use super::{LANES, Lanes, vectorized};

/// Magnitudes are capped here, so that sums of squares stay finite.
const MAX_MAGNITUDE: f64 = 1e140;

/// Caps a value's magnitude at 1e140.
#[inline(always)]
pub(crate) fn saturate(value: f64) -> f64 {
    value.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE)
}

/// Whether every value passes. It never stops early, so that a plain test vectorises.
#[inline]
pub(crate) fn all(values: &[f64], test: impl Fn(f64) -> bool) -> bool {
    vectorized!(_ => values.iter().fold(true, |passed, &value| passed & test(value)))
}

/// The position of the first value above `bound`. NaN is above nothing.
pub(crate) fn first_above(values: &[f64], bound: f64) -> Option<usize> {
    let (tiles, _) = values.as_chunks::<LANES>();
    let mut start = 0;
    vectorized!(simd => for tile in tiles {
        if Lanes::simd_from(simd, *tile).simd_gt(bound).any_true() {
            break;
        }
        start += LANES;
    });
    values[start..].iter().position(|&value| value > bound).map(|found| start + found)
}

/// The greatest value that is not NaN, or minus infinity.
pub(crate) fn maximum(values: &[f64]) -> f64 {
    let (tiles, rest) = values.as_chunks::<LANES>();
    let of_tiles = vectorized!(simd => {
        let mut greatest = Lanes::splat(simd, f64::NEG_INFINITY);
        for tile in tiles {
            let lanes = Lanes::simd_from(simd, *tile);
            greatest = lanes.simd_gt(greatest).select(lanes, greatest);
        }
        greatest.reduce_max()
    });
    rest.iter().copied().fold(of_tiles, f64::max)
}

/// Shares from 0 to 1 that spread evenly, by the golden ratio. A fixed stride could fall in step with
/// a cycle, and this falls in step with none.
pub(crate) fn golden_share(number: usize) -> f64 {
    (number as f64 * 0.618_033_988_749_895).fract()
}

/// Every place below `len`, or an even sample of a long series, for a statistic such as a quantile.
pub(crate) fn sample_places(len: usize) -> impl Iterator<Item = usize> {
    const COUNT: usize = 1 << 15;
    let spread = move |at: usize| golden_share(at) * len as f64;
    (0..len.min(COUNT)).map(move |at| if len <= COUNT { at } else { spread(at) as usize })
}

/// The values at [`sample_places`].
pub(crate) fn sampled(values: &[f64]) -> Vec<f64> {
    sample_places(values.len()).map(|at| values[at]).collect()
}

/// The inner product of two slices of one length.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_tiles, a_rest), (b_tiles, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let of_tiles = vectorized!(simd => {
        let mut sum = Lanes::splat(simd, 0.0);
        for (a, b) in a_tiles.iter().zip(b_tiles) {
            sum += Lanes::simd_from(simd, *a) * Lanes::simd_from(simd, *b);
        }
        sum.reduce_sum()
    });
    a_rest.iter().zip(b_rest).fold(of_tiles, |sum, (a, b)| sum + a * b)
}

/// Subtracts the mean, and returns it. Equal values become exact zeros.
pub(crate) fn center(values: &mut [f64]) -> f64 {
    let Some(anchor) = values.first().copied().map(saturate) else { return f64::NAN };
    vectorized!(simd => {
        for value in values.iter_mut() {
            *value = saturate(*value) - anchor;
        }
        let (tiles, rest) = values.as_chunks::<LANES>();
        let mut sum = Lanes::splat(simd, 0.0);
        for tile in tiles {
            sum += Lanes::simd_from(simd, *tile);
        }
        let offset = (sum.reduce_sum() + rest.iter().sum::<f64>()) / values.len() as f64;
        for value in values.iter_mut() {
            *value -= offset;
        }
        anchor + offset
    })
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn searches_skip_nan(values in vec(prop_oneof![-9.0..9.0, Just(f64::NAN)], 0..40)) {
            let greatest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            prop_assert_eq!(maximum(&values), greatest);
            prop_assert_eq!(first_above(&values, 7.0), values.iter().position(|&v| v > 7.0));
        }

        #[test]
        fn moments_match_plain_sums(mut values in vec(-9.0..9.0f64, 1..40)) {
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
            prop_assert!((center(&mut values) - mean).abs() < 1e-12);
            prop_assert!((dot(&values, &values) - squares).abs() < 1e-10);
        }
    }
}
