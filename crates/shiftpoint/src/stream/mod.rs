//! The streaming core: batching, history, peaks, threads and saving, written once for all methods.
//!
//! A [`Stream`] checks rows and hands them to a [`Detector`], which its [`Method`] starts once the
//! number of columns is known. A method that scores a sliding window supplies only a `Scorer`, and
//! `Windowed` makes a detector of it.

mod calibration;
mod change;
mod clock;
mod detector;
mod driver;
mod filter;
mod groups;
mod history;
mod input;
mod interrupt;
mod model;
pub(crate) mod moments;
pub(crate) mod parallel;
mod peaks;
mod rows;
pub mod saved;
pub(crate) mod simulation;
mod steps;
mod windowed;

pub use calibration::level_exceeded;
pub use change::{Change, Field, Kind};
pub use clock::{ClockUse, NO_TIME};
pub use detector::{AsMethod, Detector, Method, RunContext};
pub(crate) use driver::MAX_ROWS;
pub use driver::{Settled, Stream, Update};
pub use filter::{Direction, MinSize};
pub use groups::Groups;
pub(crate) use history::{Excerpt, History, SavedHistory};
pub use input::{CowRows, IntoRows};
pub(crate) use input::{into_series, with_bags};
pub use interrupt::Interrupt;
pub use model::Model;
pub(crate) use peaks::{Peak, PeakPicker, PeakRule};
pub use rows::{Domain, Rows};
pub use saved::tag as saved_tag;
pub(crate) use steps::Splits;
pub(crate) use windowed::{Scorer, Windowed};

/// The name of [`RunContext`] in version 0.1.
#[deprecated = "use RunContext"]
pub type Pace<'a> = RunContext<'a>;
