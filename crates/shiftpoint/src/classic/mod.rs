//! The established detectors that the papers measure themselves against.

mod adaptive;
mod bocpd;
mod change_finder;
mod sdar;

pub use adaptive::{Adwin, Seed};
pub use bocpd::Bocpd;
pub use change_finder::ChangeFinder;

use crate::error::require;
use crate::{Error, Result};

/// These methods have no fixed window, so this many rows stand for one side of a change.
const TYPICAL_WINDOW: usize = 100;

fn require_one_column(method: &str, width: usize) -> Result<()> {
    if width == 1 {
        return Ok(());
    }
    Err(Error::Data(format!(
        "{method} reads one column, not {width}; choose one, or use SMDL or BOCPD, which read many"
    )))
}

fn require_fraction(name: &str, value: f64) -> Result<()> {
    require(0.0 < value && value < 1.0, || {
        format!("{name} must be above 0 and below 1, not {value:?}")
    })
}
