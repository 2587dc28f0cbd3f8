//! Clipping lone spikes. A median of five rows follows steps and slopes, but not two stray rows.

use std::ops::Range;

use crate::numeric::{
    LANES, QUARTILE_OF_DISTANCES, SORTED, Tile, max, median_of_five, min, sort_lanes,
};
use crate::{Interrupt, Result};

/// Rows that share one estimate of slope and spread, taken over them and half as many each side.
const BLOCK: usize = SORTED / 2;
/// A row may lie this many standard deviations from the median around it.
const DEVIATIONS: f64 = 3.0;
/// A row that lay further out than this is reported as an outlier.
const OUTLIER_DEVIATIONS: f64 = 6.0;

pub(super) struct Clipped {
    /// How far each row now lies from the median around it.
    pub residuals: Vec<f64>,
    /// The rows that lay too far out for noise.
    pub far: Vec<usize>,
}

/// No row within `min_limit` of its median is clipped.
pub(super) fn clip(
    values: &mut [f64],
    min_limit: f64,
    interrupt: &Interrupt<'_>,
) -> Result<Clipped> {
    let (raw, mut residuals) = (&*values, Vec::with_capacity(values.len()));
    let (mut clipped, mut far) = (Vec::new(), Vec::new());
    for first in (0..raw.len()).step_by(LANES * BLOCK) {
        interrupt.check()?;
        let starts = (first..raw.len()).step_by(BLOCK);
        for (start, (slope, distance)) in starts.zip(slopes_and_distances(raw, first)) {
            let rows = start..raw.len().min(start + BLOCK);
            let limit = max(distance * (DEVIATIONS / QUARTILE_OF_DISTANCES), min_limit);
            let medians = medians(raw, rows.clone(), slope);
            residuals
                .extend(raw[rows.clone()].iter().zip(medians).map(|(raw, median)| raw - median));
            for ((row, residual), median) in rows.zip(&mut residuals[start..]).zip(medians) {
                if residual.abs() > limit {
                    let is_far = residual.abs() > limit * (OUTLIER_DEVIATIONS / DEVIATIONS);
                    far.extend(is_far.then_some(row));
                    *residual = limit.copysign(*residual);
                    clipped.push((row, median + *residual));
                }
            }
        }
    }
    for (row, value) in clipped {
        values[row] = value;
    }
    Ok(Clipped { residuals, far })
}

/// For eight blocks from row `first`: the median step, and the upper quartile of distances from it.
fn slopes_and_distances(raw: &[f64], first: usize) -> [(f64, f64); LANES] {
    let (mut steps, mut counts) = ([Tile([f64::INFINITY; LANES]); SORTED], [1; LANES]);
    for (lane, start) in (first..raw.len()).step_by(BLOCK).take(LANES).enumerate() {
        let around = &raw[start.saturating_sub(BLOCK / 2)..raw.len().min(start + BLOCK * 3 / 2)];
        counts[lane] = around.len() - 1;
        for (tile, pair) in steps.iter_mut().zip(around.windows(2)) {
            tile.0[lane] = pair[1] - pair[0];
        }
    }
    sort_lanes(&mut steps);
    std::array::from_fn(|lane| {
        let (steps, last) = (&steps[..counts[lane]], counts[lane] - 1);
        let slope = steps[last / 2].0[lane];
        // The steps nearest to the median are a run of the sorted ones.
        let runs = steps.iter().zip(&steps[last * 3 / 4..]);
        let reaches = runs.map(|(low, high)| max(slope - low.0[lane], high.0[lane] - slope));
        (slope, reaches.fold(f64::INFINITY, min))
    })
}

/// Of the five rows about each row of a block, less their slope.
fn medians(raw: &[f64], rows: Range<usize>, slope: f64) -> [f64; BLOCK] {
    let mut medians = [0.0; BLOCK];
    if let Some(around) = raw.get(rows.start.wrapping_sub(2)..rows.end + 2) {
        for (median, five) in medians.iter_mut().zip(around.windows(5)) {
            *median =
                median_of_five(std::array::from_fn(|at| five[at] - slope * (at as f64 - 2.0)));
        }
        return medians;
    }
    for (median, row) in medians.iter_mut().zip(rows) {
        // Near an end the window shrinks. Shifting it would mistake a slope for a spike.
        let reach = row.min(raw.len() - 1 - row).min(2);
        *median = median_of_five(std::array::from_fn(|at| {
            let other = (row + at).saturating_sub(2).clamp(row - reach, row + reach);
            raw[other] - slope * (other as f64 - row as f64)
        }));
    }
    medians
}
