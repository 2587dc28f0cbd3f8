//! Values along a timeline, and the plain measures of them that the search for cycles shares.

use libm::log;

use crate::numeric::{quantile, sampled};

/// Finite values, and their positions in usual steps.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Series<'a> {
    pub values: &'a [f64],
    pub positions: &'a [f64],
}

impl Series<'_> {
    /// How many times the rows go round a period. Long gaps do not count.
    pub(super) fn repeats(self, period: f64) -> f64 {
        let steps = self.positions.windows(2).map(|pair| (pair[1] - pair[0]).min(period / 2.0));
        (steps.sum::<f64>() + 1.0) / period
    }

    pub(super) fn rows_per_cycle(self, period: f64) -> usize {
        let rows = self.values.len();
        ((rows as f64 / self.repeats(period)).round() as usize).clamp(2, rows)
    }
}

/// The range of all but the rarest values; or of all, if the rest are equal.
pub(super) fn usual_range(values: &[f64]) -> (f64, f64) {
    let mut sample = sampled(values);
    let (low, high) = (quantile(&mut sample, 0.01), quantile(&mut sample, 0.99));
    if low < high { (low, high) } else { (quantile(&mut sample, 0.0), quantile(&mut sample, 1.0)) }
}

/// Brings the rarest values in, to just outside the range of the rest.
pub(super) fn winsorized(mut values: Vec<f64>) -> Vec<f64> {
    let (low, high) = usual_range(&values);
    let margin = (high - low) / 4.0;
    for value in &mut values {
        *value = value.clamp(low - margin, high + margin);
    }
    values
}

pub(crate) fn difference(values: &[f64], less: &[f64]) -> Vec<f64> {
    values.iter().zip(less).map(|(value, less)| value - less).collect()
}

pub(super) fn block_means(values: &[f64], rows: usize) -> Vec<f64> {
    values.chunks(rows).map(|block| block.iter().sum::<f64>() / block.len() as f64).collect()
}

/// Each value less the mean of the window about it, which a cycle of that length leaves alone.
pub(super) fn less_moving_mean(values: &[f64], window: usize) -> Vec<f64> {
    let mut sum: f64 = values[..window].iter().sum();
    let each = values.iter().enumerate().map(|(row, value)| {
        if let Some(leaving) = row.checked_sub(window / 2 + 1)
            && let Some(entering) = values.get(leaving + window)
        {
            sum += entering - values[leaving];
        }
        value - sum / window as f64
    });
    each.collect()
}

/// About the median of the window about each row. Unlike a mean, it does not smear a step.
pub(super) fn moving_median(values: &[f64], window: usize) -> Vec<f64> {
    const BLOCKS: usize = 9;
    let rows = window.div_ceil(BLOCKS);
    let means = block_means(values, rows);
    let width = ((window / rows).max(5) | 1).min(means.len());
    let median = |at: usize| {
        let (mut near, first) = ([0.0; BLOCKS], at.saturating_sub(width / 2));
        near[..width].copy_from_slice(&means[first.min(means.len() - width)..][..width]);
        quantile(&mut near[..width], 0.5)
    };
    let medians: Vec<_> = (0..means.len()).map(median).collect();
    let between = |row: usize| {
        let place = ((row as f64 + 0.5) / rows as f64 - 0.5).max(0.0);
        let (at, last) = (place as usize, medians.len() - 1);
        medians[at] + (place - at as f64) * (medians[last.min(at + 1)] - medians[at])
    };
    (0..values.len()).map(between).collect()
}

/// The nats for values in units of their range, each predicted by exponential smoothing at the
/// best of a few rates. That follows steps, trends and wandering without knowing where they are.
/// Errors have Laplace's distribution, with a scale for each block.
pub(crate) fn predictive_code(values: &[f64]) -> f64 {
    const RATES: [f64; 4] = [1.0, 0.4, 0.1, 0.02];
    const BLOCK: usize = 32;
    const FLOOR: f64 = 1e-4;
    let opening = &values[..values.len().min(BLOCK)];
    let mean = opening.iter().sum::<f64>() / opening.len() as f64;
    let (mut levels, mut nats) = (RATES.map(|rate| mean + rate * (values[0] - mean)), [0.0; 4]);
    for block in values[1..].chunks(BLOCK) {
        let (mut sums, rows) = ([0.0; 4], block.len() as f64);
        for value in block {
            for ((level, sum), rate) in levels.iter_mut().zip(&mut sums).zip(RATES) {
                let error = value - *level;
                *level += rate * error;
                *sum += error.abs();
            }
        }
        for (nats, sum) in nats.iter_mut().zip(sums) {
            *nats += rows * log(sum / rows + FLOOR);
        }
    }
    nats.into_iter().fold(f64::INFINITY, f64::min)
}
