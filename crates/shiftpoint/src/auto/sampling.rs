//! The sampling interval: how much time a row stands for.
//!
//! People count alarms by the week, and a scale whose values come faster has more chances to raise
//! one. So it asks for more evidence.

use serde::{Deserialize, Serialize};

use super::evidence::LEVEL_SPANS;
use super::tuning;
use crate::stream::NO_TIME;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Sampling {
    /// For each scale of level, the factor on what it needs.
    pub factors: [f64; LEVEL_SPANS.len()],
    /// The row and the time of the last look at the clock, and the minutes to a row until then.
    last: Option<(u64, i64, f64)>,
}

impl Default for Sampling {
    /// Without a clock, a row is taken for a minute.
    fn default() -> Self {
        Self { factors: factors(1.0), last: None }
    }
}

/// 1 for values of five minutes. It stops growing under a minute, and falling over an hour.
fn factors(minutes_per_row: f64) -> [f64; LEVEL_SPANS.len()] {
    LEVEL_SPANS.map(|span| {
        let minutes = (minutes_per_row * span as f64).clamp(1.0, 60.0);
        libm::pow(minutes / 5.0, -tuning::INTERVAL_POWER)
    })
}

impl Sampling {
    const ROWS_BETWEEN_LOOKS: u64 = 256;

    #[inline(always)]
    pub fn learn(&mut self, row: u64, time: i64) {
        if (row.is_multiple_of(Self::ROWS_BETWEEN_LOOKS) || row == 4 || row == 8) && time != NO_TIME
        {
            self.look(row, time);
        }
    }

    /// Of two stretches it goes by the faster, so that one gap in the rows does not count.
    #[cold]
    fn look(&mut self, row: u64, time: i64) {
        let mut minutes = f64::MAX;
        if let Some((earlier, then, before)) = self.last {
            minutes = (time as f64 - then as f64) / 60e6 / (row as f64 - earlier as f64).max(1.0);
            self.factors = factors(minutes.min(before).max(0.0));
        }
        self.last = Some((row, time, minutes));
    }
}
