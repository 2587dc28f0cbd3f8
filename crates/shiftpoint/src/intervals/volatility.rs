//! The volatility detector of Huang, Koh, Dobbie and Pears (2014).

use std::ops::RangeInclusive;

use ndarray::AsArray;
use rand::Rng;
use rand_pcg::Pcg32;
use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::times::{ROUNDING, intervals};
use crate::error::{require_between, require_positive};
use crate::numeric::{center, dot};
use crate::stream::into_series;
use crate::{Interrupt, Result};

const MAX_INTERVALS_KEPT: usize = 1_000_000;

/// Compares the variance of the latest intervals with that of a random sample of older ones.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Volatility {
    /// How many of the latest intervals are kept (B).
    #[default(32)]
    pub buffer: usize,
    /// How many older ones (R).
    #[default(32)]
    pub reservoir: usize,
    /// A ratio further than this from 1 is an alarm (beta).
    pub tolerance: Option<f64>,
    /// Seeds the choice of which older interval is replaced.
    pub seed: u64,
}

impl Volatility {
    /// The buffer's variance over the reservoir's after each interval; NaN until both are full.
    pub fn ratios<'a>(
        &self,
        times: impl AsArray<'a, f64>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<f64>> {
        let times = &*into_series(times);
        require_between("buffer", self.buffer, 2, MAX_INTERVALS_KEPT)?;
        require_between("reservoir", self.reservoir, 2, MAX_INTERVALS_KEPT)?;
        require_positive("tolerance", self.tolerance)?;
        let intervals = intervals(times)?;
        let mut ratios = vec![f64::NAN; intervals.len()];
        let (mut reservoir, mut scratch) = (Vec::new(), Vec::new());
        let mut random = Pcg32::new(self.seed, 0);
        for (oldest, passing) in intervals.windows(self.buffer + 1).enumerate() {
            if oldest % 64 == 0 {
                interrupt.check()?;
            }
            let (dropped, buffer) = (passing[0], &passing[1..]);
            if reservoir.len() < self.reservoir {
                reservoir.push(dropped);
            } else {
                // Spelled out, so that a seed means the same under every version of `rand`.
                let slot = (u64::from(random.next_u32()) * self.reservoir as u64) >> 32;
                reservoir[slot as usize] = dropped;
            }
            if reservoir.len() == self.reservoir {
                let [new, old] = [buffer, &reservoir].map(|kept| variance(kept, &mut scratch));
                ratios[oldest + self.buffer] = if new == old { 1.0 } else { new / old };
            }
        }
        Ok(ratios)
    }

    /// The ratios that are no alarm.
    pub fn quiet_range(&self) -> RangeInclusive<f64> {
        if let Some(tolerance) = self.tolerance {
            return 1.0 - tolerance..=1.0 + tolerance;
        }
        // The log variance of n exponential intervals has a variance of about 8 / n.
        let spread = (8.0 / self.buffer as f64 + 8.0 / self.reservoir as f64).sqrt();
        let factor = libm::exp(3.3 * spread);
        1.0 / factor..=factor
    }
}

fn variance(intervals: &[f64], scratch: &mut Vec<f64>) -> f64 {
    intervals.clone_into(scratch);
    center(scratch);
    let variance = dot(scratch, scratch) / (intervals.len() - 1) as f64;
    if variance > ROUNDING * ROUNDING { variance } else { 0.0 }
}
