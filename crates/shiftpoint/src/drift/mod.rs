//! Drift in the columns of a table: when the distribution of each one moved, period by period.
//!
//! Each period's values are a bag, kept as a histogram. A few statistics of it are followed over
//! time, and a change in one of them must stand out from how much like periods usually differ.
//!
//! ```
//! use shiftpoint::drift::{Drift, Periods};
//!
//! // 20 periods of 100 values, which rise in period 12.
//! let of_rows: Vec<u32> = (0..2000).map(|row| row / 100).collect();
//! let values: Vec<f64> = (0..2000).map(|row| f64::from(row % 100 + 50 * (row / 1200))).collect();
//! let periods = Periods { of_rows: &of_rows, strata: &[0; 20], has_reference: false };
//! assert_eq!(Drift::default().column(&values, None, periods)?.changes[0].index, 12);
//! # Ok::<(), shiftpoint::Error>(())
//! ```

mod histograms;
mod search;
mod statistics;

use smart_default::SmartDefault;

use self::histograms::Histograms;
use self::search::Search;
pub use self::statistics::Aspect;
use crate::Result;
use crate::error::{require, require_between, require_memory};

/// The period of each row, and which periods are alike.
#[derive(Debug, Clone, Copy)]
pub struct Periods<'a> {
    /// For each row, from 0. The reference table is the period after the last, and rows of any
    /// later period are passed over.
    pub of_rows: &'a [u32],
    /// For each period, such as its day of the week. Only periods of one stratum are compared.
    pub strata: &'a [u8],
    /// Whether there is a reference table.
    pub has_reference: bool,
}

/// The options of the search for drift.
#[derive(Debug, Clone, Copy, SmartDefault)]
pub struct Drift {
    /// Divides the threshold and the least size of a change.
    #[default(1.0)]
    pub sensitivity: f64,
    /// How many columns are searched in all, which raises the threshold.
    #[default(1)]
    pub columns: usize,
}

/// A change in the distribution of a column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shift {
    /// The first period of the new distribution.
    pub index: usize,
    /// The evidence for it.
    pub nats: f64,
    /// What shows it.
    pub aspect: Aspect,
    /// Whether it is a departure from the reference, and not from the periods before.
    pub from_reference: bool,
}

/// What was found in one column.
#[derive(Debug, Clone, PartialEq)]
pub struct ColumnDrift {
    /// In order.
    pub changes: Vec<Shift>,
    /// The earth mover's distance, from 0 to 1, of each period from the reference, or else from
    /// the periods before the first change. NaN for a period with no rows.
    pub distances: Vec<f64>,
}

impl Drift {
    /// Searches a column of numbers, or of codes below a number of `categories`. Values that are
    /// not finite are missing.
    pub fn column(
        &self,
        values: &[f64],
        categories: Option<usize>,
        periods: Periods<'_>,
    ) -> Result<ColumnDrift> {
        require_between("sensitivity", self.sensitivity, 0.01, 100.0)?;
        require(values.len() == periods.of_rows.len(), || "give each row one period".into())?;
        let count = periods.strata.len();
        let bins = categories.unwrap_or(0).max(histograms::NUMBER_BINS);
        require_memory(4.0 * count as f64 * bins as f64, "use longer periods")?;
        let bags = Histograms::new(values, categories, periods.of_rows, count + 1);
        let statistics = statistics::of(&bags);
        let changes = Search::new(statistics, periods.strata, self).changes(periods.has_reference);
        let first = 0..changes.first().map_or(count, |change| change.index);
        let usual = bags.pooled(if periods.has_reference { count..count + 1 } else { first });
        let distances = (0..count).map(|period| bags.distance(period, &usual)).collect();
        Ok(ColumnDrift { changes, distances })
    }
}
