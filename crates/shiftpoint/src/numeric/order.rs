//! The least, the greatest and the middle of a few numbers, none of them NaN.

/// The upper quartile of the distance between two standard normal values.
pub(crate) const QUARTILE_OF_DISTANCES: f64 = 1.627;

#[inline]
pub(crate) fn median_of_five([a, b, c, d, last]: [f64; 5]) -> f64 {
    // The least and the greatest of four cannot be the median of five.
    let (low, high) = (max(min(a, b), min(c, d)), min(max(a, b), max(c, d)));
    max(min(low, high), min(max(low, high), last))
}

/// One instruction, where `f64::min` spends three on a NaN that cannot come.
#[inline]
pub(crate) fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// As [`min`].
#[inline]
pub(crate) fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[cfg(test)]
mod tests {
    use proptest::array::uniform5;
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::robust::median;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn the_median_is_the_middle_value(five in uniform5((0..6u8).prop_map(f64::from))) {
            prop_assert_eq!(median_of_five(five), median(&mut five.clone()));
        }
    }
}
