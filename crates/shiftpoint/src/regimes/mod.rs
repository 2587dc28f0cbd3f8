//! Regimes that return: which state each row is in, and how many states there are.
//!
//! The series is cut wherever its shape or level may change. Segments that differ little more than
//! the halves of one segment do are merged into a regime. Each regime gets a Gaussian model, and
//! dynamic model selection chooses the sequence of models that describes the rows most briefly.
//!
//! ```
//! use shiftpoint::{Interrupt, Rows, regimes::Regimes, stream::Groups};
//!
//! // A sawtooth that rises, falls, and rises again, over a ripple.
//! let tooth = |row: i32| f64::from(if row / 600 == 1 { 19 - row % 30 } else { row % 20 });
//! let series: Vec<f64> = (0..1800).map(|row| tooth(row) + f64::from(row * row % 7) / 9.0).collect();
//! let (rows, whole) = (Rows::column(&series), Groups(&[0, 1800]));
//! let labels = Regimes::default().labels(rows, whole, &[], &Interrupt::never())?;
//! assert_eq!([labels[300], labels[900], labels[1500]], [0, 1, 0]);
//! # Ok::<(), shiftpoint::Error>(())
//! ```

mod candidates;
mod cluster;
mod features;
mod gaussian;
mod relabel;

use smart_default::SmartDefault;

use self::features::Features;
use crate::error::require_between;
use crate::stream::{Domain, Groups};
use crate::{Error, Interrupt, Result, Rows};

/// The most regimes that are told apart.
pub const MAX_REGIMES: usize = 64;
const MAX_COLUMNS: usize = 100;

/// The numbers that were chosen on data, by `benches/tuning/regimes.py`.
#[derive(Debug, Clone, Copy, SmartDefault, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Tuning {
    /// Of the shape search. A needless cut is merged away, but a missed one may hide a regime.
    #[default(2.0)]
    pub sensitivity: f64,
    /// Segments of one regime differ by up to this multiple of what a segment's halves do.
    #[default(2.5)]
    pub tolerance: f64,
    /// That multiple grows by this over the rows of the shorter segment, whose model is less sure.
    #[default(300.0)]
    pub short_rows: f64,
    /// Added to the variance of each value, and of each difference, in their usual variances.
    #[default([1.0, 0.05])]
    pub ridges: [f64; 2],
    /// The share of the covariance between two columns that a model keeps.
    #[default(0.9)]
    pub coupling: f64,
    /// Code lengths are divided by this multiple of the divergence between a segment's halves,
    /// since rows that vary together over long stretches are few observations.
    #[default(600.0)]
    pub tempering: f64,
}

/// The search for regimes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Regimes {
    /// How many there are, if that is known.
    pub count: Option<usize>,
    /// The numbers that were chosen on data.
    pub tuning: Tuning,
}

impl Regimes {
    /// The regime of each row, numbered as they first appear. All groups share the regimes.
    /// `steps` holds the row and column of each change of level or spread, in order of rows.
    pub fn labels(
        &self,
        rows: Rows<'_>,
        groups: Groups<'_>,
        steps: &[(usize, usize)],
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<usize>> {
        require_between("n_regimes", self.count.unwrap_or(1), 1, MAX_REGIMES)?;
        if rows.width() > MAX_COLUMNS {
            let width = rows.width();
            return Err(Error::Data(format!(
                "the table has {width} columns, and the limit is {MAX_COLUMNS}; choose fewer"
            )));
        }
        groups.check(rows.len())?;
        Domain::Reals.check(rows)?;
        let segments = candidates::segments(rows, groups, steps, &self.tuning, interrupt)?;
        if let Some(count) = self.count.filter(|&count| count > segments.len() && !rows.is_empty())
        {
            return Err(Error::Data(format!(
                "the series has only {} segment(s), too few for {count} regimes; ask for fewer",
                segments.len()
            )));
        }
        if segments.len() < 2 {
            return Ok(vec![0; rows.len()]);
        }
        let features = Features::new(rows, &segments, &self.tuning);
        let usual = cluster::usual_divergence(&features, &segments, interrupt)?;
        let regimes = cluster::regimes(&features, &segments, usual, self, interrupt)?;
        let temperature = self.tuning.tempering * usual;
        let mut labels = relabel::labels(
            &features,
            &segments,
            regimes,
            groups,
            temperature,
            self.count.is_some(),
            interrupt,
        )?;
        let found = number_in_order(&mut labels);
        match self.count {
            Some(count) if found != count => Err(Error::Data(format!(
                "only {found} of {count} regimes can be told apart; ask for fewer"
            ))),
            _ => Ok(labels),
        }
    }
}

/// Returns how many there are.
fn number_in_order(labels: &mut [usize]) -> usize {
    let (mut numbers, mut count) = ([None; MAX_REGIMES], 0);
    for label in labels {
        *label = *numbers[*label].get_or_insert_with(|| {
            count += 1;
            count - 1
        });
    }
    count
}
