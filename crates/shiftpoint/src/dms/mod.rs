//! Dynamic model selection: the sequence of models that describes the data most briefly.
//!
//! Equation numbers are those of Yamanishi, Sakurai and Kanazawa, "Change Detection, Hypothesis
//! Testing, and Data Compression". Code lengths are in nats.
//!
//! ```
//! use shiftpoint::{Interrupt, Rows, dms::Select};
//!
//! let code_lengths = [[0.0, 9.0], [0.0, 9.0], [9.0, 0.0], [9.0, 0.0]];
//! let table = Rows::row_major(code_lengths.as_flattened(), 2)?;
//! assert_eq!(Select::default().run(table, &Interrupt::never())?.path, [0, 0, 1, 1]);
//! # Ok::<(), shiftpoint::Error>(())
//! ```

mod hypothesis;
mod kt;
mod order;
pub mod psms;
mod renewal;
mod select;
mod values;

pub use hypothesis::{Test, Verdict};
pub use order::{Order, Process};
pub use renewal::{Selector, Switch};
pub use select::{Select, Selection, Switching, Transition};
