//! Measuring noise before the changes are known.
//!
//! The spread of differences at lag k grows with k for as long as the noise remembers, and is
//! hardly touched by steps. Whatever stops growing early is noise. A series whose spread never
//! settles wanders, and is described only as finely as one would see it in a plot.

use libm::pow;

use crate::numeric::quantile;

/// Noise has settled at the lag where its autocorrelation falls to this.
const DECORRELATED: f64 = 0.6;
/// To count as noise, it must settle at least this many times in the series.
const MIN_CORRELATION_TIMES: usize = 25;
/// Variance below this share of the noise's is not worth describing.
const RESOLUTION: f64 = 0.1;
/// In a series of n rows, nor is this many nths of it.
const FEW_ROWS: f64 = 2.0;
/// Of sums of squares along a line, in squared ranges, for each root of the number of rows.
const SUMMING_ERROR: f64 = 1e-14;
/// A spread is measured on about this many differences, however long the series.
const SAMPLE: usize = 20_000;
/// Tails are measured within blocks of this many rows, so that a change of spread is no tail.
const TAIL_BLOCK: usize = 250;
/// A short series has four blocks, if they can be this long.
const MIN_TAIL_BLOCK: usize = 16;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Noise {
    /// Between neighbouring rows.
    pub correlation: f64,
    /// Added to each segment's variance, so that none gains by being quieter than this.
    pub floor: f64,
    /// Whether it never settled.
    pub wanders: bool,
    /// The variance that rounding alone gives.
    pub resolution: f64,
    /// The floor if the noise is white after all.
    pub white_floor: f64,
}

impl Noise {
    /// `flat` is `values` less their usual slope, and `residuals` are distances from a running
    /// median. `rounding` is the error of a float, and `step` that to which values are rounded.
    pub fn measure(
        values: &[f64],
        flat: &[f64],
        residuals: &[f64],
        rounding: f64,
        step: f64,
    ) -> Self {
        let rows = values.len() as f64;
        let resolution = step * step / 6.0 + rounding * rounding + SUMMING_ERROR * rows.sqrt();
        let of_neighbours = lagged_variance(flat, 1);
        let settled = settle(flat, of_neighbours, resolution);
        let (correlation, variance) = settled.unwrap_or_else(|| (0.0, variance(values)));
        // Rounded or heavy-tailed rows fake changes of spread, and a higher floor discounts those.
        // So do a few rows that happen to agree, in a series too short to outweigh them.
        let least = resolution + tails(residuals) + FEW_ROWS / rows * of_neighbours / 2.0;
        let [floor, white_floor] =
            [variance, of_neighbours / 2.0].map(|variance| RESOLUTION * variance + least);
        Self { correlation, floor, wanders: settled.is_none(), resolution, white_floor }
    }

    pub fn as_white(self) -> Self {
        Self { correlation: 0.0, floor: self.white_floor, wanders: false, ..self }
    }
}

/// The correlation and variance of first-order autoregressive noise that settles like this.
fn settle(values: &[f64], of_neighbours: f64, minimum: f64) -> Option<(f64, f64)> {
    let (mut lag, mut unsettled) = (1, 0.0);
    let mut near = of_neighbours + minimum;
    while lag == 1 || lag * MIN_CORRELATION_TIMES <= values.len() {
        let far = lagged_variance(values, 2 * lag) + minimum;
        let (at_lag, per_row) = (far / near - 1.0, 1.0 / lag as f64);
        if at_lag <= DECORRELATED {
            let correlation = pow(at_lag.max(0.0), per_row).max(unsettled);
            return Some((correlation, near / 2.0 / (1.0 - pow(correlation, lag as f64))));
        }
        (lag, near, unsettled) = (2 * lag, far, pow(DECORRELATED, per_row));
    }
    None
}

fn lagged_variance(values: &[f64], lag: usize) -> f64 {
    /// The variance of a standard normal value clipped at 2.5.
    const CLIPPED_VARIANCE: f64 = 0.977;
    let differences = clipped_differences(values, lag, SAMPLE);
    differences.iter().map(|value| value * value).sum::<f64>()
        / differences.len() as f64
        / CLIPPED_VARIANCE
}

/// At most `most` evenly spaced differences, about their median, clipped at 2.5 deviations.
pub(super) fn clipped_differences(values: &[f64], lag: usize, maximum: usize) -> Vec<f64> {
    const MEDIAN_DEVIATION: f64 = 0.6745;
    let stride = values.len().div_ceil(maximum) | 1;
    let pairs = values.iter().zip(&values[lag..]).step_by(stride);
    let mut differences: Vec<f64> = pairs.map(|(earlier, later)| later - earlier).collect();
    let mut scratch = differences.clone();
    let centre = quantile(&mut scratch, 0.5);
    for value in &mut scratch {
        *value = (*value - centre).abs();
    }
    let limit = quantile(&mut scratch, 0.5) * (2.5 / MEDIAN_DEVIATION);
    for value in &mut differences {
        *value = (*value - centre).clamp(-limit, limit);
    }
    differences
}

fn variance(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / values.len() as f64
}

/// The typical block's variance times its excess kurtosis, scaled to a floor.
fn tails(residuals: &[f64]) -> f64 {
    /// That of Gaussian rows about their running median.
    const USUAL_KURTOSIS: f64 = 4.0;
    const WEIGHT: f64 = 0.75;
    let blocks = (residuals.len() / TAIL_BLOCK).max((residuals.len() / MIN_TAIL_BLOCK).clamp(1, 4));
    let size = residuals.len().div_ceil(blocks);
    let excess = |block: &[f64]| {
        let [squares, fourths] = [2, 4].map(|k| block.iter().map(|r| r.powi(k)).sum::<f64>());
        fourths / squares.max(f64::MIN_POSITIVE) - USUAL_KURTOSIS * squares / block.len() as f64
    };
    WEIGHT * quantile(&mut residuals.chunks(size).map(excess).collect::<Vec<_>>(), 0.5).max(0.0)
}
