//! Changes in a stream of bags of data (Koshijima, Hino and Murata, 2015).
//!
//! A bag is any number of rows. Each is cut down to a few weighted points, its signature, and
//! signatures are compared by the earth mover's distance. A [`BagStream`] scores how far the next
//! few bags lie from the last few, and raises an alarm when the score's interval jumps.
//!
//! ```
//! use shiftpoint::bags::{BagDetector, BagStream};
//! use shiftpoint::{Interrupt, Rows};
//!
//! // The mean stays at zero, and the spread grows at bag 20.
//! let values: Vec<_> = (0..40).map(|bag| if bag < 20 { [-1.0, 1.0] } else { [-3.0, 3.0] }).collect();
//! let bags: Vec<_> = values.iter().map(|bag| Rows::column(bag)).collect();
//! let update = BagStream::new(BagDetector::default())?.update(&bags, &Interrupt::never())?;
//! assert_eq!(update.changes[0].index, 20);
//! # Ok::<(), shiftpoint::Error>(())
//! ```

mod alarms;
mod bootstrap;
mod detector;
mod distance;
mod emd;
mod graph;
mod kmeans;
mod kmedoids;
mod masses;
mod metric;
mod seeds;
mod signature;
mod simplex;
mod sinkhorn;
mod stream;
mod tree;
mod workers;

pub use alarms::Verdict;
pub use detector::{BagDetector, Score, Weights};
pub use distance::{BagDistance, Summary};
pub use emd::{Emd, Weighted};
pub use graph::{Edge, GraphFeatures, NodeFeatures};
pub use metric::Metric;
pub use stream::{BagStream, BagUpdate};
