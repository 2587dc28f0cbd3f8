//! Whether a column is a waveform, from the variogram of a few blocks of it.
//!
//! In noise, a trend or a staircase, values differ more the further apart they are. In a waveform
//! they come close again after one repeat, as in the YIN estimator of pitch (de Cheveigné and
//! Kawahara, 2002).

use fearless_simd::f32x16;

use super::Tuning;
use super::signal::steepest_step;
use crate::Rows;
use crate::numeric::prelude::*;
use crate::numeric::{all, center, dot, vectorized};

/// The points of a block, each the sum of so many rows.
const BLOCK: usize = 256;
const ROWS_PER_POINT: [usize; 5] = [1, 2, 4, 8, 16];
/// The longest repeat sought in a block, in points.
const MAX_LAG: usize = 48;
const MAX_BLOCKS: usize = 10;

/// The rows after which a column roughly repeats itself, if it does so in a third of its length.
pub(crate) fn repeat_rows(rows: Rows<'_>, column: usize, tuning: &Tuning) -> Option<usize> {
    if rows.len() < BLOCK {
        return None;
    }
    let anchor = steepest_step(rows.values(column))?;
    let mut scales = ROWS_PER_POINT.into_iter().take_while(|scale| BLOCK * scale <= rows.len());
    scales.find_map(|scale| {
        let starts = block_starts(rows.len(), BLOCK * scale, anchor);
        let (needed, mut lags) = (starts.len() / 3 + 1, Vec::new());
        for (remaining, start) in (1..=starts.len()).rev().zip(starts) {
            if lags.len() + remaining < needed {
                return None;
            }
            let block = block(rows.slice(start..start + BLOCK * scale), column);
            lags.extend(deepest_dip(&variogram(&block), tuning.max_dip));
        }
        lags.sort_unstable();
        (lags.len() >= needed).then(|| scale * lags[lags.len() / 2])
    })
}

/// Blocks lie on a grid through the anchor, so a few rows more or less at an end move none of them.
fn block_starts(rows: usize, span: usize, anchor: usize) -> Vec<usize> {
    let last = rows - span;
    let spacing = (last / MAX_BLOCKS + 1).next_power_of_two().max(span / 4);
    ((anchor % spacing).min(last)..=last).step_by(spacing).collect()
}

/// Sums of equally many rows, with mean 0 and norm 1. A gap holds the value before it.
fn block(rows: Rows<'_>, column: usize) -> [f32; BLOCK] {
    let mut held = rows.values(column).find(|value| value.is_finite()).unwrap_or(0.0);
    let mut values = Vec::new();
    rows.append_column(column, &mut values);
    if !all(&values, f64::is_finite) {
        for value in &mut values {
            held = if value.is_finite() { *value } else { held };
            *value = held;
        }
    }
    center(&mut values);
    while values.len() > BLOCK {
        values = values.as_chunks().0.iter().map(|[first, second]| first + second).collect();
    }
    let scale = 1.0 / dot(&values, &values).sqrt().max(f64::MIN_POSITIVE);
    std::array::from_fn(|at| (values[at] * scale) as f32)
}

/// The sum of squared differences at each lag from 1.
fn variogram(points: &[f32; BLOCK]) -> [f32; MAX_LAG] {
    let mut squares = [0.0; MAX_LAG];
    vectorized!(simd => {
        let mut sums = [f32x16::splat(simd, 0.0); MAX_LAG / 16];
        for window in points.windows(MAX_LAG + 1) {
            for (sum, later) in sums.iter_mut().zip(window[1..].as_chunks::<16>().0) {
                let steps = f32x16::simd_from(simd, *later) - window[0];
                *sum += steps * steps;
            }
        }
        for (out, sum) in squares.as_chunks_mut::<16>().0.iter_mut().zip(sums) {
            *out = *sum;
        }
    });
    squares
}

/// The lag at which the variogram is the least share of its greatest at any shorter lag.
fn deepest_dip(variogram: &[f32], max_dip: f64) -> Option<usize> {
    let (mut highest, mut deepest, mut found) = (0.0, max_dip as f32, None);
    for (lag, &squares) in (1..).zip(variogram) {
        highest = squares.max(highest);
        if squares < deepest * highest {
            (deepest, found) = (squares / highest, Some(lag));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn repeat(values: &[f64]) -> Option<usize> {
        repeat_rows(Rows::column(values), 0, &Tuning::default())
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn the_variogram_matches_plain_sums(points in vec(-1.0..1.0f32, BLOCK)) {
            for (lag, found) in (1..).zip(variogram(&points[..].try_into().unwrap())) {
                let steps = (0..BLOCK - MAX_LAG).map(|at| (points[at + lag] - points[at]).powi(2));
                prop_assert_eq!(found, steps.sum::<f32>());
            }
        }

        #[test]
        fn a_cycle_repeats_and_noise_does_not(
            noise in vec(-1.0..1.0f64, 2000),
            period in 5..180usize,
        ) {
            prop_assert_eq!(repeat(&noise), None);
            let tooth = |row: usize| 10.0 * (row % period) as f64 / period as f64;
            let wave: Vec<_> = noise.iter().enumerate().map(|(row, own)| tooth(row) + own).collect();
            let found = repeat(&wave).unwrap() as f64 / period as f64;
            // A period just past the longest lag of a scale is taken for that lag.
            prop_assert!(found > 0.8 && (found - found.round()).abs() < 0.2, "{found}");
            let fahrenheit: Vec<_> = wave.iter().map(|value| 32.0 - 1.8 * value).collect();
            prop_assert_eq!(repeat(&fahrenheit), repeat(&wave));
        }
    }

    #[test]
    fn blocks_stay_when_the_first_rows_go() {
        let later: Vec<_> = block_starts(1990, 256, 690).iter().map(|start| start + 10).collect();
        assert_eq!(later, block_starts(2000, 256, 700));
    }
}
