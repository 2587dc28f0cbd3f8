//! Whether a window should be cut, and where. Buckets run from oldest to newest.

use libm::log;

use super::bucket::Bucket;
use crate::Result;
use crate::classic::require_fraction;
use crate::error::require_positive;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, vectorized};

/// An outlier stretches the range of the rows after it by more than this factor.
const OUTLIER_STRETCH: f64 = 8.0;
/// That is judged from at least this many rows.
const ROWS_AFTER_OUTLIER: u64 = 128;

/// Bernstein's bound on the difference between the means of two parts of an unchanging window.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bound {
    pub delta: f64,
    /// The fewest rows in either part.
    pub min_side: usize,
    /// Windows of no more rows than this are not tested.
    pub grace: usize,
    /// The range of the values; that of the window if not given.
    pub value_range: Option<f64>,
}

/// For each boundary, the count of the rows after it and the sum of their deviations.
#[derive(Debug, Clone, Default)]
pub(super) struct Suffixes {
    rows: Vec<f64>,
    sums: Vec<f64>,
}

impl Suffixes {
    fn gather(&mut self, buckets: &[Bucket], mean: f64) {
        for column in [&mut self.rows, &mut self.sums] {
            column.clear();
            column.resize(buckets.len().next_multiple_of(LANES), 0.0);
        }
        let slots = self.rows.iter_mut().zip(&mut self.sums);
        for ((rows, sum), suffix) in slots.zip(suffixes(buckets.iter().copied(), mean)) {
            (*rows, *sum) = suffix;
        }
    }
}

fn suffixes(
    buckets: impl DoubleEndedIterator<Item = Bucket>,
    mean: f64,
) -> impl Iterator<Item = (f64, f64)> {
    buckets.rev().scan((0.0, 0.0), move |(rows, sum), bucket| {
        *rows += bucket.rows as f64;
        *sum += bucket.rows as f64 * (bucket.mean - mean);
        Some((*rows, *sum))
    })
}

impl Bound {
    pub fn validate(&self) -> Result<()> {
        require_fraction("delta", self.delta)?;
        require_positive("value_range", self.value_range)
    }

    /// The greatest ratio of a difference of means to its bound. Above 1, the window must be cut.
    pub fn score(&self, buckets: &[Bucket], all: Bucket, scratch: &mut Suffixes) -> f64 {
        if all.rows <= self.grace.max(1) as u64 || all.range() == 0.0 {
            return 0.0;
        }
        let (rows, spare) = (all.rows as f64, self.min_side as f64 - 1.0);
        let confidence = log(2.0 * log(rows)) - log(self.delta);
        let of_variance = 2.0 * confidence * (all.squares / rows);
        let of_range = 2.0 / 3.0 * confidence * self.value_range.unwrap_or(all.range());
        scratch.gather(buckets, all.mean);
        let tiles = scratch.rows.as_chunks().0.iter().zip(scratch.sums.as_chunks().0);
        vectorized!(simd => {
            let mut greatest = Lanes::splat(simd, 0.0);
            for (&newer, &sum) in tiles {
                let (newer, sum) = (Lanes::simd_from(simd, newer), Lanes::simd_from(simd, sum));
                let older = -newer + rows;
                let harmonic = ((older - spare) * (newer - spare)).recip() * (rows - 2.0 * spare);
                let bound = (harmonic * of_variance).sqrt() + harmonic * of_range;
                let ratio = sum.abs() * rows / (older * newer * (bound + f64::MIN_POSITIVE));
                let counts = older.min(newer).simd_gt(spare) & ratio.simd_gt(greatest);
                greatest = counts.select(ratio, greatest);
            }
            greatest.reduce_max().min(f64::MAX)
        })
    }
}

/// The number of rows after the split that leaves the least squared error. It may fall at any of
/// the window's `newest` rows, or at a boundary before those.
pub(super) fn best_split(buckets: &[Bucket], all: Bucket, newest: &[f64]) -> u64 {
    let at_rows = suffixes(newest.iter().copied().map(Bucket::single), all.mean);
    let at_boundaries = suffixes(buckets.iter().copied(), all.mean)
        .skip_while(|&(rows, _)| rows <= newest.len() as f64);
    let (mut best, mut greatest) = (1.0, 0.0);
    at_rows.chain(at_boundaries).for_each(|(newer, sum)| {
        let older = all.rows as f64 - newer;
        let gain = sum * sum / (older * newer);
        if gain > greatest && older > 0.0 {
            (best, greatest) = (newer, gain);
        }
    });
    (best as u64).min(all.rows - 1)
}

/// How many of the oldest buckets must go for the window to be rid of an outlier. It would widen
/// the bound so far that no change could ever push it out.
pub(super) fn outlying_buckets(buckets: &[Bucket], all: Bucket) -> usize {
    let Some((&(mut newer), older)) = buckets.split_last() else { return 0 };
    let mut outlying = 0;
    for (at, &bucket) in older.iter().enumerate().rev() {
        if newer.range() * OUTLIER_STRETCH >= all.range() {
            break;
        }
        if newer.rows >= ROWS_AFTER_OUTLIER && newer.range() > 0.0 {
            outlying = at + 1;
        }
        newer.include(bucket);
    }
    outlying
}
