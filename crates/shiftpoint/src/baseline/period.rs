//! The cycles that a user asks for.

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::require;
use crate::stream::ClockUse;

/// The length of one cycle.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Period {
    /// In rows, which need not be a whole number.
    Rows(f64),
    /// By the rows' [clock](crate::Rows::with_clock).
    Seconds(f64),
}

/// Which cycles to allow for.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Periods {
    /// Whichever the data shows.
    #[default]
    Auto,
    /// These, which may be none.
    Given(Vec<Period>),
}

impl Periods {
    /// The most cycles that can be given.
    pub const MAX_COUNT: usize = 8;

    /// Refuses periods that suit no data.
    pub fn validate(&self) -> Result<()> {
        let Self::Given(periods) = self else { return Ok(()) };
        require(periods.len() <= Self::MAX_COUNT, || {
            format!("period can name at most {} cycles, not {}", Self::MAX_COUNT, periods.len())
        })?;
        periods.iter().enumerate().try_for_each(|(at, period)| {
            require(!periods[..at].contains(period), || "period names a cycle twice".into())?;
            match *period {
                Period::Rows(rows) => require((2.0..=1e12).contains(&rows), || {
                    format!("period must be from 2 to 1e12 rows, not {rows}")
                }),
                Period::Seconds(seconds) => require((1e-3..=1e10).contains(&seconds), || {
                    format!("period must be from a millisecond to 300 years, not {seconds} seconds")
                }),
            }
        })
    }

    /// What they need of the rows' clock.
    pub fn clock_use(&self) -> ClockUse {
        match self {
            Self::Auto => ClockUse::Optional,
            Self::Given(periods) if periods.iter().any(|p| matches!(p, Period::Seconds(_))) => {
                ClockUse::Required
            }
            Self::Given(_) => ClockUse::Ignored,
        }
    }
}
