//! A detector for live metrics, which takes the stream for its own null hypothesis.
//!
//! Each `column` goes through four stages.
//!
//! 1. Forecast: [`baseline`](crate::baseline) says what the cycle adds to a row, and the rest is its
//!    residual.
//! 2. The fast `view` compares runs of residuals with those just before, at each `scale`, and the
//!    same for the size of their `moves`. The slow one, `drift`, compares them with the last week.
//! 3. A run that passes its threshold, which follows the stream's own `maxima`, must `verify` as a
//!    `step`.
//! 4. The `alert` state holds a step back while it may be a spike or a `recurrence`. Then an alert
//!    opens, and later recovers or settles.

mod alert;
mod column;
mod detector;
mod drift;
mod history;
mod maxima;
mod migration;
mod moves;
mod recurrence;
mod rules;
mod scale;
mod step;
mod tuning;
mod verify;
mod view;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use self::detector::AutoDetector;
use self::rules::Rules;
pub use self::tuning::Tuning;
use crate::Result;
use crate::baseline::Periods;
use crate::error::{require_between, require_memory};
use crate::stream::{ClockUse, Detector, Direction, Field, Method, MinSize};

/// Roughly what a column needs for each cycle, and once more for all else.
const BYTES_A_CYCLE: f64 = 11e3;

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
    /// For the script that chooses the constants. Unlike the options, they may change in any release.
    #[doc(hidden)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tuning: Option<Box<Tuning>>,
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
        require_memory(
            width as f64 * (1 + cycles) as f64 * BYTES_A_CYCLE / 8.0,
            "watch fewer columns",
        )?;
        Ok(Box::new(AutoDetector::new(self, width)))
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

    fn takes_gaps(&self) -> bool {
        true
    }

    fn score_lag(&self) -> usize {
        0
    }

    fn max_delay(&self) -> Option<usize> {
        Some(history::LOOKBACK + self.min_rows)
    }

    fn window(&self) -> usize {
        scale::REFERENCE * scale::BLOCK
    }

    fn threshold(&self, _width: usize) -> Option<f64> {
        Some(1.0)
    }

    fn row_cost(&self, width: usize) -> f64 {
        35.0 * width as f64
    }
}
