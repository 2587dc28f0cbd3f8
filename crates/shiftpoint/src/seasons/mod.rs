//! Cycles in a series.

mod period;

pub use period::{Period, Periods};
