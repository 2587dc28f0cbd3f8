//! The noise of a benchmark, measured from differences so that steps hardly count.

use super::runs::Runs;
use crate::numeric::robust::median;

/// Residuals are clipped at this many standard deviations.
const CLIP: f64 = 4.0;
/// A high quantile, since runs on one kind of machine can be most of the runs, and nearly equal.
const QUANTILE: f64 = 0.8;
/// That quantile of the distance between two standard normal values.
const NORMAL_DISTANCE: f64 = 1.812_387_604_873_647;
/// Differences are clipped at this quantile for the autocorrelation.
const CLIPPED_QUANTILE: f64 = 0.9;
/// Makes up for what that clipping takes from the autocorrelation of normal noise.
const CONSISTENCY: f64 = 1.2;

pub(super) struct Noise {
    /// A standard deviation.
    pub scale: f64,
    /// The size of residual beyond which a run is an outlier.
    pub reach: f64,
    /// The least that each run is taken to be correlated with the next. It may be negative.
    pub autocorrelation: f64,
}

impl Noise {
    /// The scale is at least `floor`.
    pub fn of(runs: &Runs, floor: f64, autocorrelation: f64) -> Self {
        let distance = order_statistic(&mut distances(&runs.values, 1), QUANTILE);
        let scale = (distance / NORMAL_DISTANCE).max(floor);
        Self { scale, reach: CLIP * scale, autocorrelation }
    }

    pub fn clip(&self, residual: f64) -> f64 {
        residual.clamp(-self.reach, self.reach)
    }

    /// The mean, once outliers are clipped about the median.
    pub fn level(&self, values: &[f64]) -> f64 {
        let centre = median(&mut values.to_vec());
        centre + values.iter().map(|x| self.clip(x - centre)).sum::<f64>() / values.len() as f64
    }
}

fn distances(values: &[f64], lag: usize) -> Vec<f64> {
    values.iter().zip(&values[lag..]).map(|(a, b)| (b - a).abs()).collect()
}

/// It does not interpolate, or in a short history the step itself would count.
fn order_statistic(values: &mut [f64], share: f64) -> f64 {
    let rank = ((values.len() - 1) as f64 * share) as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

/// Each benchmark's autocorrelation, less a standard error; or the suite's, if that is higher.
///
/// One history measures it poorly, and of many, some would be measured far too low.
pub(super) fn autocorrelations(suite: &[Runs]) -> Vec<f64> {
    let estimates: Vec<_> = suite.iter().map(|runs| autocorrelation(&runs.history)).collect();
    let root = (estimates.len() as f64).sqrt();
    let mut pooled: Vec<_> = estimates.iter().map(|(rho, error)| rho - error / root).collect();
    let shared = if pooled.is_empty() { 0.0 } else { order_statistic(&mut pooled, 0.5) };
    estimates.iter().map(|(rho, error)| shared.max(rho - error)).collect()
}

/// With its standard error.
///
/// Differences over two runs have `1 + rho` times the variance of those over one, in AR(1) noise.
fn autocorrelation(values: &[f64]) -> (f64, f64) {
    let (one, mut two) = (distances(values, 1), distances(values, 2));
    let reach = order_statistic(&mut two, CLIPPED_QUANTILE);
    let variance = |distances: &[f64]| {
        distances.iter().map(|x| x.min(reach).powi(2)).sum::<f64>() / distances.len() as f64
    };
    let ratio = variance(&two) / variance(&one);
    let error = CONSISTENCY / (values.len() as f64).sqrt();
    (if ratio.is_finite() { CONSISTENCY * (ratio - 1.0) } else { 0.0 }, error)
}
