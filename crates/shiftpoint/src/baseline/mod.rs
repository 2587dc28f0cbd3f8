//! What is usual for a series.

pub mod counter;
