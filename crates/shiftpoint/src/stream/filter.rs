//! Which changes a user wants to hear of.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require_positive;

/// The way that a change must go.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// Either way.
    #[default]
    Both,
    /// Only rises.
    Up,
    /// Only falls.
    Down,
}

impl Direction {
    /// Whether a change of this size, after less before, goes that way.
    pub fn allows(self, size: f64) -> bool {
        match self {
            Self::Both => true,
            Self::Up => size > 0.0,
            Self::Down => size < 0.0,
        }
    }
}

/// The least size that a change must have.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MinSize {
    /// In the data's units.
    Units(f64),
    /// As a share of the magnitude before the change: 0.05 is 5%.
    Share(f64),
}

impl MinSize {
    /// Refuses a size that is negative or not finite.
    pub fn validate(self) -> Result<()> {
        let (Self::Units(size) | Self::Share(size)) = self;
        require_positive("min_size", (size != 0.0).then_some(size))
    }

    /// Whether a change between these values is that large.
    pub fn allows(self, before: f64, after: f64) -> bool {
        let least = match self {
            Self::Units(size) => size,
            Self::Share(share) => share * before.abs(),
        };
        (after - before).abs() >= least
    }
}
