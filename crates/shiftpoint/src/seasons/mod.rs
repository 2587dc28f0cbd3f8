//! Cycles in a series: which a user asks for, which the data shows, and their shape.

mod amplitude;
mod cycles;
mod period;
mod profile;
mod propose;
mod series;
mod spectrum;
mod timeline;

pub(crate) use cycles::Cycles;
pub use period::{Period, Periods};
pub(crate) use series::{Series, difference, predictive_code};
pub(crate) use timeline::Timeline;
