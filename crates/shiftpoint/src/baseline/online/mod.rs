//! What is usual for a stream, learned as its rows arrive and in bounded memory.
//!
//! A period is called a day here, and seven of them a week, whatever their length.

mod cycles;
mod day;
mod forecast;
mod periodicity;
mod profile;
mod ring;
mod search;

pub(crate) use cycles::{Cycle, Cycles};
use day::Day;
pub(crate) use forecast::Margins;
pub(crate) use profile::{Learning, Profile, SLACK, Turn};
pub(crate) use ring::{Packed, Ring};
pub(crate) use search::Search;
