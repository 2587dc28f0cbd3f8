//! The threshold that gives a wanted number of quiet rows between false alarms.
//!
//! On quiet data the log-likelihood ratio between two windows has a known cumulant function, and
//! so, by the saddlepoint formula, a density. Near a high level it moves like a random walk whose
//! drift follows from the overlap of successive windows. Density and drift give the rate at which
//! it reaches that level.

use std::f64::consts::{LN_2, PI, SQRT_2};

use libm::{erf, exp, log, sqrt};

use super::Peaks;
use super::normalizer::log_multigamma;
use crate::stream::Model;

/// Small counts have a heavier tail than their chi-square limit. This margin covers the worst rate.
const DISCRETENESS_MARGIN: f64 = 2.0;

/// The log-likelihood ratio of two windows on data with no change.
pub(super) struct QuietRatio {
    pub model: Model,
    pub window: usize,
    pub width: usize,
}

impl QuietRatio {
    /// The level, in nats, that gives one peak in `interval` rows.
    pub fn level(&self, interval: f64, peaks: Peaks) -> f64 {
        let margin = if self.model == Model::Gaussian { 1.0 } else { DISCRETENESS_MARGIN };
        let wanted = -log(interval) - log(margin);
        let mean = self.derivatives(0.0).0;
        let (mut low, mut high) = (0.0, self.max_tilt());
        for _ in 0..24 {
            let tilt = f64::midpoint(low, high);
            let (level, variance) = self.derivatives(tilt);
            let log_density = self.cumulant(tilt) - tilt * level - log(2.0 * PI * variance) / 2.0;
            // A step replaces 3 of the 2w rows' signs, so correlation falls by 3/2w.
            let drift = 3.0 * (level - mean) / self.window as f64;
            let step = sqrt(2.0 * drift / tilt);
            let crossings = match peaks {
                Peaks::Window => drift * overshoot_correction(tilt * step),
                Peaks::Runs => step / sqrt(2.0 * PI),
            };
            let too_low_for_a_tail = tilt * sqrt(variance) < 0.5;
            if too_low_for_a_tail || log_density + log(crossings) > wanted {
                low = tilt;
            } else {
                high = tilt;
            }
        }
        self.derivatives(low).0
    }

    /// The cumulant function is finite below this.
    fn max_tilt(&self) -> f64 {
        match self.model {
            Model::Gaussian => 1.0 - self.width as f64 / self.window as f64,
            Model::Bernoulli | Model::Poisson => 1.0,
        }
    }

    /// `ln E[exp(tilt * ratio)]`: exact for Gaussian rows, the chi-square limit for counts.
    fn cumulant(&self, tilt: f64) -> f64 {
        let (window, width) = (self.window as f64, self.width as f64);
        if self.model != Model::Gaussian {
            return -width / 2.0 * log(1.0 - tilt);
        }
        let wishart = |rows: f64| {
            log_multigamma((rows * (1.0 - tilt) - 1.0) / 2.0, self.width)
                - log_multigamma((rows - 1.0) / 2.0, self.width)
        };
        2.0 * wishart(window) - wishart(2.0 * window) - tilt * width * window * LN_2
    }

    /// The mean and variance under a tilt, by central differences.
    fn derivatives(&self, tilt: f64) -> (f64, f64) {
        let step = (self.max_tilt() - tilt) / 50.0;
        let [below, at, above] = [tilt - step, tilt, tilt + step].map(|tilt| self.cumulant(tilt));
        ((above - below) / (2.0 * step), (above - 2.0 * at + below) / (step * step))
    }
}

/// Siegmund's `nu`: the share of a continuous path's crossings that a walk of such steps makes.
fn overshoot_correction(step: f64) -> f64 {
    let half = step / 2.0;
    let central = erf(half / SQRT_2) / 2.0;
    central / half / (half * (central + 0.5) + exp(-half * half / 2.0) / sqrt(2.0 * PI))
}
