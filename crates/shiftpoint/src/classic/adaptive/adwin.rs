//! ADWIN2, of Bifet and Gavaldà, "Learning from Time-Changing Data with Adaptive Windowing", 2007.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::bucket::Bucket;
use super::cuts::Bound;
use super::window::{AdaptiveWindow, FIELDS, MAX_PERIOD, Packing};
use crate::Result;
use crate::classic::{TYPICAL_WINDOW, require_one_column};
use crate::error::require_between;
use crate::stream::{Detector, Field, Method};

/// Finds changes of mean in one column, with a window summarised in buckets that double in size.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Adwin {
    /// The bound on the chance that one test raises a false alarm.
    #[default(0.002)]
    pub delta: f64,
    /// Rows between tests.
    #[default(32)]
    pub clock: usize,
    /// The most buckets of each size (M).
    #[default(5)]
    pub max_buckets: usize,
    /// The fewest rows on either side of a tested boundary.
    #[default(5)]
    pub min_window_length: usize,
    /// Windows of no more rows than this are not tested.
    #[default(10)]
    pub grace_period: usize,
    /// The range of the values, which is 1 in the paper; that of the window if not given.
    pub value_range: Option<f64>,
}

impl Packing for Adwin {
    fn period(&self) -> usize {
        self.clock
    }

    fn bound(&self) -> Bound {
        let Self { delta, min_window_length, grace_period, value_range, .. } = *self;
        Bound { delta, min_side: min_window_length, grace: grace_period, value_range }
    }

    /// Merging each size's surplus at once gives the same buckets as merging after every row.
    fn pack(&self, buckets: &mut Vec<Bucket>, values: &[f64], _end: u64) {
        let mut new = buckets.len()..buckets.len() + values.len();
        buckets.extend(values.iter().copied().map(Bucket::single));
        for size in (0..u64::BITS).map(|level| 1 << level) {
            let old = buckets[..new.start].iter().rev().take_while(|bucket| bucket.rows == size);
            let start = new.start - old.count();
            let pairs = (new.end - start).saturating_sub(self.max_buckets).div_ceil(2);
            if pairs == 0 {
                return;
            }
            let surplus = &mut buckets[start..start + 2 * pairs];
            for pair in 0..pairs {
                surplus[pair] = surplus[2 * pair].merged(surplus[2 * pair + 1]);
            }
            new = start..start + pairs;
            buckets.drain(new.end..new.end + pairs);
        }
    }
}

impl Method for Adwin {
    fn validate(&self) -> Result<()> {
        require_between("clock", self.clock, 1, MAX_PERIOD)?;
        require_between("max_buckets", self.max_buckets, 2, 1000)?;
        require_between("min_window_length", self.min_window_length, 1, 1_000_000_000)?;
        require_between("grace_period", self.grace_period, 0, 1_000_000_000)?;
        self.bound().validate()
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        require_one_column("ADWIN", width)?;
        Ok(Box::new(AdaptiveWindow::new(self.clone())))
    }

    fn fields(&self) -> Vec<Field> {
        FIELDS.into()
    }

    fn score_lag(&self) -> usize {
        0
    }

    fn max_delay(&self) -> Option<usize> {
        Some(self.kept_rows() - 1)
    }

    fn window(&self) -> usize {
        TYPICAL_WINDOW
    }

    fn threshold(&self, _width: usize) -> Option<f64> {
        Some(1.0)
    }

    fn row_cost(&self, _width: usize) -> f64 {
        10.0 + 100.0 * self.max_buckets as f64 / self.clock as f64
    }
}
