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

/// More would leave the list of buckets with room that it seldom needs.
const ROWS_PACKED_AT_ONCE: usize = 64;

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

    fn pack(&self, buckets: &mut Vec<Bucket>, values: &[f64], _end: u64) {
        values.chunks(ROWS_PACKED_AT_ONCE).for_each(|values| self.add(buckets, values));
    }
}

impl Adwin {
    /// Merging each size's surplus at once gives the same buckets as merging after every row.
    fn add(&self, buckets: &mut Vec<Bucket>, values: &[f64]) {
        let surplus_pairs = |count: usize| count.saturating_sub(self.max_buckets).div_ceil(2);
        // Most rows are paired as they come, and never need a bucket of their own.
        let start = start_of_size(buckets, 1);
        let pairs = surplus_pairs(buckets.len() - start + values.len());
        let (first, rest) = values.split_at((buckets.len() - start) % 2);
        buckets.extend(first.iter().copied().map(Bucket::single));
        let held = pairs.min((buckets.len() - start) / 2);
        merge_pairs(buckets, start, held);
        let (paired, single) = rest.split_at(2 * (pairs - held));
        let pair = |&[a, b]: &[f64; 2]| Bucket::single(a).doubled(Bucket::single(b));
        buckets.extend(paired.as_chunks().0.iter().map(pair));
        buckets.extend(single.iter().copied().map(Bucket::single));

        let mut new = start..start + pairs;
        while !new.is_empty() {
            let start = start_of_size(&buckets[..new.start], buckets[new.start].rows);
            new = start..start + surplus_pairs(new.end - start);
            merge_pairs(buckets, start, new.len());
        }
    }
}

/// Where the last buckets, if they have so many rows each, begin.
fn start_of_size(buckets: &[Bucket], rows: u64) -> usize {
    buckets.iter().rposition(|bucket| bucket.rows != rows).map_or(0, |before| before + 1)
}

#[inline]
fn merge_pairs(buckets: &mut Vec<Bucket>, start: usize, pairs: usize) {
    let surplus = &mut buckets[start..start + 2 * pairs];
    for pair in 0..pairs {
        surplus[pair] = surplus[2 * pair].doubled(surplus[2 * pair + 1]);
    }
    buckets.drain(start + pairs..start + 2 * pairs);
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
        5.0 + 80.0 * self.max_buckets as f64 / self.clock as f64
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn packing_at_once_is_merging_after_each_row(batches in vec(vec(-9.0..9.0f64, 1..99), 1..6), max_buckets in 2..12usize) {
            let (mut found, mut expected) = (Vec::new(), Vec::new());
            for values in &batches {
                Adwin { max_buckets, ..Adwin::default() }.pack(&mut found, values, 0);
            }
            for value in batches.concat() {
                expected.push(Bucket::single(value));
                while let Some(at) = expected.windows(max_buckets + 1).position(|run| run[0].rows == run[max_buckets].rows) {
                    let newer = expected.remove(at + 1);
                    expected[at] = expected[at].merged(newer);
                }
            }
            prop_assert_eq!(found, expected);
        }
    }
}
