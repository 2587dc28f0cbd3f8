//! Change detection for data streams.
//!
//! Choose a method through its options, open a [`Stream`], and feed it batches. How the rows are
//! cut into batches never changes the answer.
//!
//! ```
//! use shiftpoint::{Rows, Stream, mdl::Smdl};
//!
//! let values: Vec<f64> = (0..400).map(|row| f64::from(row % 3 + row / 200 * 10)).collect();
//! let mut stream = Stream::new(Smdl { window: 50, ..Smdl::default() }.into())?;
//! let update = stream.update(Rows::column(&values))?;
//! assert_eq!(update.changes[0].index, 200);
//! # Ok::<(), shiftpoint::Error>(())
//! ```

pub mod bags;
pub mod classic;
pub mod density_ratio;
pub mod dms;
mod error;
pub mod intervals;
pub mod mdl;
pub mod monitor;
pub mod numeric;
mod options;
pub mod segmenter;
pub mod stream;
pub mod subspace;
#[cfg(test)]
mod testing;

pub use error::{Error, Result};
pub use options::Options;
pub use stream::{Change, Interrupt, Rows, Stream, Update};
