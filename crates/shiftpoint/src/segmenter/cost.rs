//! The code length of one column of a segment, for eight segments at once.
//!
//! Innovations about a level are a level, and about a line are a line. A segment's opening row has
//! no innovation; it enters as one of greater weight at an earlier time, which makes plain least
//! squares the exact fit under autoregressive noise.

use super::noise::Noise;
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, ln};

/// What a line leaves is a difference of large sums. The first is shaded down by more than
/// their rounding errors, which times many rows would pay for a cut in an exact line.
const ABOVE_ROUNDING: f64 = 1.0 - 1e-11;

/// Sums over the rows after the opening one, of innovations less the opening value.
#[derive(Clone, Copy)]
pub(super) struct Sums<S: Simd> {
    pub plain: Lanes<S>,
    pub squared: Lanes<S>,
    /// Each times its row's distance from the opening one.
    pub timed: Lanes<S>,
}

/// What the code length of a column needs besides its sums.
#[derive(Debug, Clone, Copy)]
pub(super) struct Coder {
    opening_weight: f64,
    opening_time: f64,
    floor: f64,
    ln_floor: f64,
    slope_penalty: f64,
}

/// The better model of each segment.
pub(super) struct Fit<S: Simd> {
    /// Beyond what rows at the floor would cost, so that it never falls as a segment grows.
    pub nats: Lanes<S>,
    /// Of the innovations about that model, with the floor.
    pub variance: Lanes<S>,
    /// One for a line, and zero for a level.
    pub sloped: Lanes<S>,
}

impl Coder {
    pub fn new(Noise { correlation, floor }: Noise, slope_penalty: f64) -> Self {
        let opening_weight = (1.0 + correlation) / (1.0 - correlation);
        let opening_time = -correlation / (1.0 - correlation);
        Self { opening_weight, opening_time, floor, ln_floor: libm::log(floor), slope_penalty }
    }

    /// `later` is the number of rows after the opening one, at least 1.
    #[inline(always)]
    pub fn fit<S: Simd>(&self, later: Lanes<S>, sums: Sums<S>) -> Fit<S> {
        let (rows, weight) = (later + 1.0, later + self.opening_weight);
        let triangle = later * rows * 0.5;
        let opening = self.opening_weight * self.opening_time;
        let times = triangle + opening;
        let squared_times = triangle * (later + rows) * (1.0 / 3.0) + opening * self.opening_time;
        let time_spread = squared_times * weight - times * times;
        let covariance = sums.timed * weight - times * sums.plain;

        // One division serves both variances.
        let reciprocal = (weight * rows * time_spread).recip();
        let scatter = sums.squared * weight - sums.plain * sums.plain;
        let level = (scatter * time_spread * reciprocal).max(0.0) + self.floor;
        let line = (level * ABOVE_ROUNDING - covariance * covariance * reciprocal).max(self.floor);

        let half_rows = rows * 0.5;
        let (nats, zero) = (half_rows * (ln(level) - self.ln_floor), Lanes::splat(later.simd, 0.0));
        // As ln x < x - 1, most lines lose without their logarithm.
        if !(half_rows * (level - line)).simd_gt(line * self.slope_penalty).any_true() {
            return Fit { nats, variance: level, sloped: zero };
        }
        let line_nats = half_rows * (ln(line) - self.ln_floor) + self.slope_penalty;
        let wins = line_nats.simd_lt(nats);
        Fit {
            nats: wins.select(line_nats, nats),
            variance: wins.select(line, level),
            sloped: wins.select(zero + 1.0, zero),
        }
    }
}
