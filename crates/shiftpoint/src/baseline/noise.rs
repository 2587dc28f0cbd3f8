//! Measuring noise before the changes are known, from its variogram.
//!
//! The spread of differences at lag k grows with k for as long as the noise remembers, and is
//! hardly touched by steps (Chakar, Lebarbier, Lévy-Leduc and Robin, 2017). Whatever stops growing
//! early is first-order autoregressive noise. A series whose variogram never levels off wanders.

use libm::pow;

use super::outliers::TERCILE_OF_MOVES;
use super::{Tuning, Weight, weighted_move};
use crate::numeric::robust::{median, median_and_deviation, quantile};
use crate::numeric::{center, dot, max, min, sample_places, sampled};

/// The noise is measured in this many windows, if they can have so many rows each.
const WINDOWS: usize = 16;
const MIN_WINDOW_ROWS: usize = 32;
/// Differences are clipped at 2.5 standard deviations, which leaves this share of their variance.
const CLIP: f64 = 2.5;
const CLIPPED_VARIANCE: f64 = 0.977;

/// The noise about a series' segments.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Noise {
    /// Between neighbouring rows.
    pub correlation: f64,
    /// Whether the variogram never levelled off.
    pub wanders: bool,
    /// Added to each segment's variance, so that none gains by being quieter than this.
    pub floor: f64,
    /// The same if the noise is white after all.
    pub white_floor: f64,
    /// The variance of the noisiest window.
    pub ceiling: f64,
    /// The variance that rounding alone gives.
    pub rounding: f64,
    /// The share of the variance that lies outside the normal core: in tails, modes or ties.
    pub tails: f64,
}

impl Noise {
    /// `resolution` is the step to which values are rounded.
    pub fn measure(values: &[f64], weights: &[Weight], resolution: f64, tuning: &Tuning) -> Self {
        let rows = values.len() as f64;
        let moves = |lag: usize| -> Vec<f64> {
            let places = sample_places(values.len() - lag);
            places.map(|at| weighted_move(values, weights, at, at + lag)).collect()
        };
        let (rounding, mut first) = (resolution * resolution / 6.0, moves(1));
        let (slope, of_neighbours) = clipped_variance(&first);
        for own in &mut first {
            *own = (*own - slope).abs();
        }
        let core = (quantile(&mut first, 1.0 / 3.0) / TERCILE_OF_MOVES).powi(2);
        let mut windows = window_variances(values, weights, slope);
        let tails = (1.0 - core / median(&mut windows)).max(0.0);
        let share = tuning.variance_floor
            + tuning.short_variance_floor / rows
            + tuning.tail_variance_floor * tails;
        let white_floor = share * windows.iter().copied().fold(f64::INFINITY, min) + rounding;
        let ceiling = windows.iter().copied().fold(white_floor, max);
        let white =
            Self { floor: white_floor, white_floor, ceiling, rounding, tails, ..Self::default() };

        let (mut lag, mut near, mut at_least) = (1, of_neighbours + rounding, 0.0);
        while lag == 1 || lag as f64 * tuning.decorrelation_times <= rows {
            let far = clipped_variance(&moves(2 * lag)).1 + rounding;
            let (at_lag, per_row) = (far / near - 1.0, 1.0 / lag as f64);
            if lag == 1 && at_lag < tuning.correlation_significance / rows.min(4096.0).sqrt() {
                return white;
            }
            if at_lag <= tuning.decorrelated {
                return Self { correlation: pow(at_lag.max(0.0), per_row).max(at_least), ..white };
            }
            (lag, near, at_least) = (2 * lag, far, pow(tuning.decorrelated, per_row));
        }
        Self { wanders: true, ..white.coarse(values, tuning.wander_variance_floor) }
    }

    pub fn is_white(&self) -> bool {
        !self.wanders && self.correlation == 0.0
    }

    /// Without its memory.
    pub fn white(self) -> Self {
        Self { correlation: 0.0, wanders: false, floor: self.white_floor, ..self }
    }

    /// White, and blind to detail under a share of the values' variance.
    pub fn coarse(self, values: &[f64], share: f64) -> Self {
        let mut sample = sampled(values);
        center(&mut sample);
        let floor = self.white_floor + share * dot(&sample, &sample) / sample.len() as f64;
        Self { floor, ceiling: self.ceiling.max(floor), ..self.white() }
    }

    /// The variance of a long mean, over what white noise of the same variance would give it.
    pub fn inflation(&self) -> f64 {
        (1.0 + self.correlation) / (1.0 - self.correlation)
    }
}

/// The median, and the variance about it with the tails clipped.
fn clipped_variance(values: &[f64]) -> (f64, f64) {
    let mut sizes = values.to_vec();
    let (center, deviation) = median_and_deviation(&mut sizes);
    for size in &mut sizes {
        *size = min(*size, CLIP * deviation);
    }
    (center, dot(&sizes, &sizes) / sizes.len() as f64 / CLIPPED_VARIANCE)
}

/// From the lesser of each two moves in a row. Its mean square is about the variance of white
/// noise, and a step, which is one move, does not raise it.
fn window_variances(values: &[f64], weights: &[Weight], slope: f64) -> Vec<f64> {
    let (pairs, count) = (values.len() - 2, (values.len() / MIN_WINDOW_ROWS).clamp(1, WINDOWS));
    let square = |at: usize| (weighted_move(values, weights, at, at + 1) - slope).powi(2);
    let variance = |window: usize| {
        let (start, end) = (window * pairs / count, (window + 1) * pairs / count);
        let places = sample_places(end - start).map(|at| start + at);
        let (sum, count) = places.fold((0.0, 0.0), |(sum, count), at| {
            (sum + min(square(at), square(at + 1)), count + 1.0)
        });
        sum / count / 0.9
    };
    (0..count).map(variance).collect()
}

/// The step to which values are rounded: the least move above `precision`, as far as it recurs.
/// One step between constants is no sign of rounding.
pub(crate) fn resolution(values: &[f64], precision: f64) -> f64 {
    const ENOUGH: usize = 256;
    const HALF_EVIDENCE: f64 = 3.0;
    let moves = values.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    let moves = moves.filter(|&size| size > precision).take(ENOUGH * ENOUGH);
    let least = moves.clone().fold(f64::INFINITY, min);
    let recurs = moves.filter(|&size| size <= least + precision).take(ENOUGH).count() as f64 - 1.0;
    if recurs > 0.0 { precision.max(least * recurs / (recurs + HALF_EVIDENCE)) } else { precision }
}
