//! A move that one of the tests found large.

use serde::{Deserialize, Serialize};

/// What changed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Kind {
    Level,
    Spread,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub kind: Kind,
    /// Which of its kind's scales found it.
    pub scale: u8,
    pub index: u64,
    /// The scale's values before and after.
    pub old: f64,
    pub new: f64,
    /// The size that would have scored 1.
    pub unit: f64,
    /// Whether it drifted in, where a step comes at once.
    pub is_gradual: bool,
}

impl Candidate {
    pub fn size(&self) -> f64 {
        self.new - self.old
    }

    /// How far a value of its scale has come from the old level, 0, to the new, 1.
    pub fn progress(&self, value: f64) -> f64 {
        (value - self.old) / self.size()
    }

    pub fn holds_at(&self, value: f64) -> bool {
        self.progress(value) > 0.5
    }
}
