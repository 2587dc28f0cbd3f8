//! A detector for live metrics, which takes the stream for its own null hypothesis.
//!
//! Each column loses what its `cycles` lead one to expect. The `evidence` in what is left is, at
//! several time scales, how far the newest values all lie beyond those before them, beside how far
//! they usually do. The `column` holds a `candidate` back until it has lasted, and drops it if it
//! is a `recurrence`. All constants that were fitted to data are in `tuning`.

mod candidate;
mod column;
mod cycles;
mod detector;
mod episode;
mod evidence;
mod history;
mod maxima;
mod packed;
mod pending;
mod periodicity;
mod profile;
mod recurrence;
mod resolution;
mod ring;
mod sampling;
mod scale;
mod search;
mod sorted;
mod tuning;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use self::detector::AutoDetector;
use crate::Result;
use crate::error::{require_between, require_memory};
use crate::seasons::Periods;
use crate::stream::{ClockUse, Detector, Direction, Field, Method, MinSize};

/// Finds changes of level and of spread, with nothing to tune.
///
/// ```
/// use shiftpoint::{Stream, auto::Auto};
///
/// let values: Vec<f64> = (0..400).map(|row| f64::from(row * row % 5 + row / 200 * 30)).collect();
/// let changes = Stream::new(Auto::default().into())?.update(&values)?.changes;
/// assert_eq!((changes.len(), changes[0].index), (1, 200));
/// # Ok::<(), shiftpoint::Error>(())
/// ```
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Auto {
    /// Above 1 finds more changes, and below 1 fewer.
    #[default(1.0)]
    pub sensitivity: f64,
    /// The cycles to learn. By default the day and the week, or without a clock one found in rows.
    pub period: Periods,
    /// Anything shorter is a spike.
    #[default(2)]
    pub min_rows: usize,
    /// Smaller changes are not reported.
    pub min_size: Option<MinSize>,
    /// Changes the other way are not reported.
    pub direction: Direction,
}

impl Method for Auto {
    fn validate(&self) -> Result<()> {
        require_between("sensitivity", self.sensitivity, 0.01, 100.0)?;
        require_between("min_rows", self.min_rows, 1, 1_000_000)?;
        self.min_size.map_or(Ok(()), MinSize::validate)?;
        self.period.validate()
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        let cycles = if let Periods::Given(periods) = &self.period { periods.len() } else { 3 };
        let bytes = size_of::<column::Column>() + cycles * size_of::<profile::Profile>();
        require_memory(width as f64 * bytes as f64 / 8.0, "watch fewer columns")?;
        Ok(Box::new(AutoDetector::new(self.clone(), width)))
    }

    fn fields(&self) -> Vec<Field> {
        vec![
            Field::word("kind", &["level", "spread"]),
            Field::word("direction", &["down", "up"]),
            Field::float("size"),
            Field::float("before"),
            Field::float("after"),
            Field::integer("column"),
            Field::flag("recovered"),
        ]
    }

    fn clock_use(&self) -> ClockUse {
        self.period.clock_use()
    }

    fn score_lag(&self) -> usize {
        0
    }

    fn max_delay(&self) -> Option<usize> {
        Some(history::LOOKBACK + self.min_rows)
    }

    fn window(&self) -> usize {
        scale::BEFORE
    }

    fn threshold(&self, _width: usize) -> Option<f64> {
        Some(1.0)
    }

    fn row_cost(&self, width: usize) -> f64 {
        70.0 * width as f64
    }
}
