//! Changes in the pace of events, from the intervals between their times.

mod bursts;
mod times;
mod volatility;

pub use bursts::{Burst, Bursts};
pub use volatility::Volatility;
