//! Changes in the joint distribution of a table's rows.
//!
//! Each row is linked to its nearest neighbours. While the distribution stays the same, where a
//! row lies says nothing of where its neighbours do. A cut saves the nats by which it makes the
//! one predict the other (Schilling, 1986; Chen and Zhang, 2015).
//!
//! ```
//! use shiftpoint::{Interrupt, Rows, distribution};
//!
//! // Two columns that are equal, and then opposite.
//! let pair = |row: i32| [1, if row < 100 { 1 } else { -1 }].map(|sign| f64::from(sign * (row * 37 % 101 - 50)));
//! let values: Vec<f64> = (0..200).flat_map(pair).collect();
//! let cuts = distribution::cuts(Rows::row_major(&values, 2)?, &[false; 2], 1.0, None, &Interrupt::never())?;
//! assert!(cuts.len() == 1 && cuts[0].index.abs_diff(100) < 3);
//! # Ok::<(), shiftpoint::Error>(())
//! ```

mod blame;
mod links;
mod neighbours;
mod points;

use self::links::Links;
use self::points::Column;
use crate::error::{require, require_between};
use crate::seeded::Search;
use crate::stream::Domain;
use crate::{Interrupt, Result, Rows};

/// The penalty of a cut is this multiple of the logarithm of the rows, times the links' dispersion.
const PENALTY_PER_LOG: f64 = 1.4;
/// In many dimensions few links are mutual, but they gather on hubs, which is dependence too.
const MIN_DISPERSION: f64 = 1.65;
const MIN_PENALTY: f64 = 10.0;
/// The dimensions of a row, beyond which neighbours mean little and take long to find.
const MAX_DIMENSIONS: usize = 1000;

/// A change of distribution.
#[derive(Debug, Clone, PartialEq)]
pub struct DistributionCut {
    /// The first row of the new distribution.
    pub index: usize,
    /// What the cut saves, net of its penalty.
    pub nats: f64,
    /// The columns that differ most, the most first. There is at least one.
    pub columns: Vec<usize>,
}

/// The changes, in order: those that pay, or else the best `count`.
/// The values of a `categorical` column are only told apart.
pub fn cuts(
    rows: Rows<'_>,
    categorical: &[bool],
    sensitivity: f64,
    count: Option<usize>,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<DistributionCut>> {
    require_between("sensitivity", sensitivity, 0.01, 100.0)?;
    require(categorical.len() == rows.width(), || "say of each column what it holds".into())?;
    Domain::Reals.check(rows)?;
    let mut columns = Vec::new();
    for (number, &is_categorical) in categorical.iter().enumerate() {
        interrupt.check()?;
        columns.extend(Column::new(rows, number, is_categorical));
    }
    let dimensions: usize = columns.iter().map(Column::dimensions).sum();
    require(dimensions <= MAX_DIMENSIONS, || {
        format!(
            "the table has {dimensions} columns and categories, and the limit is \
             {MAX_DIMENSIONS}; choose fewer columns"
        )
    })?;
    if columns.is_empty() {
        return Ok(Vec::new());
    }
    let links = Links::new(&points::whitened(&columns), interrupt)?;
    let per_log = PENALTY_PER_LOG * links.dispersion().max(MIN_DISPERSION);
    let penalty = (per_log * libm::log(rows.len() as f64)).max(MIN_PENALTY) / sensitivity;
    let splits = match count {
        Some(count) => Search::new(&links, 0.0, interrupt)?.strongest(count, penalty)?,
        None => Search::new(&links, penalty, interrupt)?.splits(&penalty)?,
    };
    let mut cuts: Vec<DistributionCut> = Vec::with_capacity(splits.len());
    for (at, split) in splits.iter().enumerate() {
        interrupt.check()?;
        let start = cuts.last().map_or(0, |cut| cut.index);
        let end = splits.get(at + 1).map_or(rows.len(), |later| later.row);
        let index = links.median_row(&(start..end), split.row);
        let columns = blame::differing(&columns, start..index, index..end);
        cuts.push(DistributionCut { index, nats: split.nats - penalty, columns });
    }
    Ok(cuts)
}
