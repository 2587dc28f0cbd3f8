//! The metachange statistic along time (Equation 11).

use libm::log;
use serde::{Deserialize, Serialize};

/// The code length of each interval between changes, under an exponential fitted to those before.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct AlongTime {
    last_index: Option<u64>,
    /// The discounted sum of intervals, and of their weights.
    total: f64,
    weight: f64,
}

impl AlongTime {
    /// NaN for the first two changes. Indices must rise.
    pub fn observe(&mut self, index: u64, discount: f64) -> f64 {
        let Some(last) = self.last_index.replace(index) else { return f64::NAN };
        let interval = index.saturating_sub(last) as f64;
        let expected = (self.weight > 0.0).then(|| self.total / self.weight);
        self.total = (1.0 - discount) * self.total + interval;
        self.weight = (1.0 - discount) * self.weight + 1.0;
        expected.map_or(f64::NAN, |expected| log(expected) + interval / expected)
    }
}
