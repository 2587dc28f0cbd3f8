//! The options, as the tests read them.

use super::Tuning;
use super::history::LOOKBACK;
use super::scale::{BLOCK, RUNS};
use crate::stream::{Direction, MinSize};

pub(super) struct Rules {
    /// One over the sensitivity.
    pub caution: f64,
    pub min_rows: usize,
    pub min_size: Option<MinSize>,
    pub direction: Direction,
    pub tuning: Tuning,
    /// The least and the most that each run's threshold can be, in widths: of rows, and of means.
    pub floors: [[f64; RUNS.len()]; 3],
    pub caps: [[f64; RUNS.len()]; 2],
}

impl Rules {
    pub fn new(options: &super::Auto) -> Self {
        let &super::Auto { sensitivity, min_rows, min_size, direction, .. } = options;
        let tuning = options.tuning.as_deref().cloned().unwrap_or_default();
        let by_run = |longest: f64, power| {
            RUNS.map(|run| longest * libm::pow(BLOCK as f64 / run as f64, power))
        };
        let floors = [
            [tuning.floor_2, tuning.floor_2, tuning.floor_5, tuning.floor_8],
            by_run(tuning.floor_means, tuning.floor_power),
            by_run(tuning.floor_long_means, tuning.floor_power),
        ];
        let caps = [tuning.cap, tuning.cap_means].map(|cap| by_run(cap, tuning.cap_power));
        Self { caution: sensitivity.recip(), min_rows, min_size, direction, tuning, floors, caps }
    }

    /// How far behind the newest row a change can be placed.
    pub fn lookback(&self) -> u64 {
        (LOOKBACK + self.min_rows) as u64
    }
}
