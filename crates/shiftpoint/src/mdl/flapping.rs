//! The start of flapping, which the statistic along time cannot see.
//!
//! An exponential law likes short intervals best, so however short they get, their code length
//! falls by one nat at most.

use serde::{Deserialize, Serialize};

/// The indices of the last four changes, from the oldest.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Flapping {
    indices: [Option<u64>; 4],
}

impl Flapping {
    /// Whether this change is the fourth within half as many rows as were quiet before them.
    pub fn observe(&mut self, index: u64) -> bool {
        let [before, first, second, third] = self.indices;
        self.indices = [first, second, third, Some(index)];
        first.is_some_and(|first| {
            index.saturating_sub(first) < first.saturating_sub(before.unwrap_or(0)) / 2
        })
    }
}
