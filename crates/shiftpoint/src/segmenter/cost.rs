//! The code length of one column of a segment: for eight segments at once, or for one.
//!
//! Innovations about a level are a level, and about a line are a line. A segment's opening row has
//! no innovation; it enters as one of greater weight at an earlier time, which makes plain least
//! squares the exact fit under autoregressive noise.

use libm::log;

use super::noise::Noise;
use super::span::Moments;
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, ln};

/// What a line leaves is a difference of large sums. The first is shaded down by more than
/// their rounding errors, which times many rows would pay for a cut in an exact line.
const ABOVE_ROUNDING: f64 = 1.0 - 1e-11;
/// Keeps the slope of rows that share one time from being zero over zero.
const MIN_TIME_SPREAD: f64 = 1e-9;

/// Sums over the rows after the opening one, of innovations less those of the opening row.
#[derive(Clone, Copy)]
pub(super) struct Sums<S: Simd> {
    pub values: Lanes<S>,
    pub squares: Lanes<S>,
    pub products: Lanes<S>,
    pub times: Lanes<S>,
    pub time_squares: Lanes<S>,
}

/// What the code length of a column needs besides its sums.
#[derive(Debug, Clone, Copy)]
pub(super) struct Coder {
    pub opening_weight: f64,
    floor: f64,
    ln_floor: f64,
    slope_penalty: f64,
}

/// The better model of a segment.
#[derive(Debug, Clone, Copy)]
pub(super) struct Code {
    /// Beyond what rows at the floor would cost, so that it never falls as a segment grows.
    pub nats: f64,
    /// Of the innovations about that model, with the floor.
    pub variance: f64,
    /// A line, and not a level.
    pub sloped: bool,
}

impl Coder {
    pub fn new(Noise { correlation, floor, .. }: Noise, slope_penalty: f64) -> Self {
        let opening_weight = (1.0 + correlation) / (1.0 - correlation);
        Self { opening_weight, floor, ln_floor: log(floor), slope_penalty }
    }

    /// From the moments of the innovations, the opening one among them.
    pub fn code(&self, rows: f64, moments: Moments) -> Code {
        let level = moments.squares / rows + self.floor;
        let explained = moments.products.powi(2) / (moments.time_squares + MIN_TIME_SPREAD) / rows;
        let line = (level * ABOVE_ROUNDING - explained).max(self.floor);
        let [level_nats, line_nats] =
            [level, line].map(|variance| rows / 2.0 * (log(variance) - self.ln_floor));
        if line_nats + self.slope_penalty < level_nats {
            Code { nats: line_nats + self.slope_penalty, variance: line, sloped: true }
        } else {
            Code { nats: level_nats, variance: level, sloped: false }
        }
    }

    /// The nats of [`Self::code`]. `later` is the number of rows after the opening one.
    #[inline(always)]
    pub fn nats<S: Simd>(&self, later: Lanes<S>, sums: Sums<S>) -> Lanes<S> {
        let (rows, weight) = (later + 1.0, later + self.opening_weight);
        let time_spread = (sums.time_squares + MIN_TIME_SPREAD) * weight - sums.times * sums.times;
        let covariance = sums.products * weight - sums.times * sums.values;

        // One division serves both variances.
        let reciprocal = (weight * rows * time_spread).recip();
        let scatter = sums.squares * weight - sums.values * sums.values;
        let level = (scatter * time_spread * reciprocal).max(0.0) + self.floor;
        let line = (level * ABOVE_ROUNDING - covariance * covariance * reciprocal).max(self.floor);

        let half_rows = rows * 0.5;
        let nats = half_rows * (ln(level) - self.ln_floor);
        // As ln x < x - 1, most lines lose without their logarithm.
        if !(half_rows * (level - line)).simd_gt(line * self.slope_penalty).any_true() {
            return nats;
        }
        nats.min(half_rows * (ln(line) - self.ln_floor) + self.slope_penalty)
    }
}
