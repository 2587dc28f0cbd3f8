//! One quantile, one median and one robust standard deviation. No value may be NaN.

use super::{max, min};

/// The median absolute deviation of the standard normal distribution.
pub(crate) const NORMAL_MAD: f64 = 0.674_489_750_196_081_7;

/// Interpolates between order statistics, as `NumPy` does, so that negated values give the negated
/// answer. It is NaN for no values, and reorders them.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> f64 {
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    let rank = last as f64 * share;
    let (_, &mut low, above) = values.select_nth_unstable_by(rank as usize, f64::total_cmp);
    let fraction = rank - (rank as usize) as f64;
    if fraction == 0.0 {
        return low;
    }
    let high = above.iter().copied().fold(f64::INFINITY, min);
    if high == low { low } else { low * (1.0 - fraction) + high * fraction }
}

/// As [`quantile`].
pub(crate) fn median(values: &mut [f64]) -> f64 {
    quantile(values, 0.5)
}

/// The median, and the median absolute deviation scaled to a normal's standard deviation.
/// Overwrites the values.
pub(crate) fn median_and_deviation(values: &mut [f64]) -> (f64, f64) {
    let center = median(values);
    for value in values.iter_mut() {
        *value = (*value - center).abs();
    }
    (center, median(values) / NORMAL_MAD)
}

/// The median of three values.
#[inline]
pub(crate) fn median_of_three([a, b, c]: [f64; 3]) -> f64 {
    max(min(a, b), min(max(a, b), c))
}

/// The median of the values within `reach` places of each. Near an end the window stops moving.
pub(crate) fn running_median(values: &[f64], reach: usize) -> Vec<f64> {
    let Some(last) = values.len().checked_sub(1) else { return Vec::new() };
    let reach = reach.min(last / 2);
    let width = 2 * reach + 1;
    let mut medians = Vec::with_capacity(values.len());
    medians.resize(reach, 0.0);
    if width == 3 {
        medians.extend(values.windows(3).map(|own| median_of_three([own[0], own[1], own[2]])));
    } else if width == 5 {
        let five = |five: &[f64]| super::median_of_five(std::array::from_fn(|at| five[at]));
        medians.extend(values.windows(5).map(five));
    } else {
        let mut sorted = values[..width].to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        sorted.push(f64::INFINITY);
        medians.push(sorted[reach]);
        for (&old, &new) in values.iter().zip(&values[width..]) {
            // Takes one value out and puts one in, with no branch to mispredict.
            let mut below = f64::NEG_INFINITY;
            for at in 0..width {
                let kept = if sorted[at] < old { sorted[at] } else { sorted[at + 1] };
                (sorted[at], below) = (min(kept, max(below, new)), kept);
            }
            medians.push(sorted[reach]);
        }
    }
    let (first, last) = (medians[reach], medians[last - reach]);
    medians[..reach].fill(first);
    medians.resize(values.len(), last);
    medians
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn a_quantile_mirrors(mut values in vec(-9.0..9.0f64, 1..30), share in 0.0..1.0f64) {
            let mut negated: Vec<_> = values.iter().map(|value| -value).collect();
            let sum = quantile(&mut values, share) + quantile(&mut negated, 1.0 - share);
            prop_assert!(sum.abs() < 1e-12);
        }

        #[test]
        fn the_running_median_is_that_of_each_window(
            values in vec((0..9u8).prop_map(f64::from), 15..40),
            reach in 0..7usize,
        ) {
            for (at, &found) in running_median(&values, reach).iter().enumerate() {
                let start = at.saturating_sub(reach).min(values.len() - 2 * reach - 1);
                prop_assert_eq!(found, median(&mut values[start..=start + 2 * reach].to_vec()));
            }
        }
    }
}
