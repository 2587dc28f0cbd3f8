//! Clipping lone spikes. A median of five rows follows steps and slopes, but not two stray rows.

use crate::numeric::quantile;
use crate::{Interrupt, Result};

/// Rows that share one estimate of slope and spread, taken over them and half as many each side.
const BLOCK: usize = 64;
/// A row may lie this many standard deviations from the median around it.
const DEVIATIONS: f64 = 3.0;
/// The upper quartile of the distance between two standard normal values.
const QUARTILE_OF_DISTANCES: f64 = 1.627;

pub(super) struct Clipped {
    pub values: Vec<f64>,
    /// How far each of those lies from the median around it.
    pub residuals: Vec<f64>,
}

/// Needs five rows or more.
pub(super) fn clip(raw: &[f64], interrupt: &Interrupt<'_>) -> Result<Clipped> {
    let (mut values, mut residuals) = (vec![0.0; raw.len()], vec![0.0; raw.len()]);
    let (mut limits, mut steps) = (Vec::new(), Vec::new());
    for start in (0..raw.len()).step_by(BLOCK) {
        interrupt.check()?;
        let around = &raw[start.saturating_sub(BLOCK / 2)..raw.len().min(start + BLOCK * 3 / 2)];
        steps.clear();
        steps.extend(around.windows(2).map(|pair| pair[1] - pair[0]));
        let slope = quantile(&mut steps, 0.5);
        for step in &mut steps {
            *step = (*step - slope).abs();
        }
        limits.push(quantile(&mut steps, 0.75) * (DEVIATIONS / QUARTILE_OF_DISTANCES));
        for row in start..raw.len().min(start + BLOCK) {
            let first = row.saturating_sub(2).min(raw.len() - 5);
            let levelled = |at: usize| raw[first + at] - slope * (at as f64 - (row - first) as f64);
            values[row] = median_of_five(std::array::from_fn(levelled));
            residuals[row] = raw[row] - values[row];
        }
    }
    // Where most rows repeat, the spread reads as zero. Only the rarest of the rest are spikes.
    let repeats = raw.windows(2).filter(|pair| pair[0] == pair[1]).count();
    let min_limit = if 2 * repeats >= raw.len() {
        quantile(&mut residuals.iter().map(|residual| residual.abs()).collect::<Vec<_>>(), 0.99)
    } else {
        0.0
    };
    for (row, (value, residual)) in values.iter_mut().zip(&mut residuals).enumerate() {
        let limit = limits[row / BLOCK].max(min_limit);
        if residual.abs() > limit {
            *residual = limit.copysign(*residual);
            *value += *residual;
        } else {
            *value = raw[row];
        }
    }
    Ok(Clipped { values, residuals })
}

fn median_of_five([a, b, c, d, last]: [f64; 5]) -> f64 {
    // The least and the greatest of four cannot be the median of five.
    let (low, high) = (max(min(a, b), min(c, d)), min(max(a, b), max(c, d)));
    max(min(low, high), min(max(low, high), last))
}

/// One instruction, where `f64::min` spends three on a NaN that cannot come.
pub(super) fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// As [`min`].
pub(super) fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[cfg(test)]
mod tests {
    use proptest::array::uniform5;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn the_median_is_the_middle_value(five in uniform5((0..6u8).prop_map(f64::from))) {
            prop_assert_eq!(median_of_five(five), quantile(&mut five.clone(), 0.5));
        }
    }
}
