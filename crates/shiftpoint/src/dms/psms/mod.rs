//! Piecewise stationary memoryless sources (Section 4.2): learning one, and compressing with it.
//!
//! ```
//! use shiftpoint::Interrupt;
//! use shiftpoint::dms::psms::{Psms, Series, decode, encode};
//!
//! let (bits, never) = ([[0.0; 500], [1.0; 500]].concat(), Interrupt::never());
//! assert_eq!(Psms::default().fit(&bits, &never)?.points, [500]);
//! let series = Series::new(&bits, None)?;
//! assert_eq!(decode(&encode(&series, &never)?, &never)?, series);
//! # Ok::<(), shiftpoint::Error>(())
//! ```

mod coder;
mod family;
mod fit;
mod viterbi;

pub use coder::{MAX_FILE_BYTES, Series, compress, decode, decompress, encode};
pub use family::Family;
pub use fit::{Fit, Grid, Psms, redundancy_bounds};

/// The name of [`MAX_FILE_BYTES`] in version 0.1.
#[deprecated = "use MAX_FILE_BYTES"]
pub const LARGEST_FILE: usize = MAX_FILE_BYTES;
