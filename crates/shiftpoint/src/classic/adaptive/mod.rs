//! Windows that grow until two parts of them differ in mean: ADWIN and SEED.
//!
//! Both summarise the window in buckets and test the boundaries between those. They differ only in
//! how rows are packed into buckets.

mod adwin;
mod bucket;
mod cuts;
mod seed;
mod window;

pub use adwin::Adwin;
pub use seed::Seed;
