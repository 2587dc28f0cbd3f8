//! Whether a window should be cut, and where. Buckets run from oldest to newest.

use libm::log;

use super::bucket::{Bucket, Total};
use crate::Result;
use crate::classic::require_fraction;
use crate::error::require_positive;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, padded, vectorized};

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
#[derive(Default)]
pub(super) struct Suffixes {
    /// The counts and then the sums, each padded to whole vectors.
    columns: Vec<f64>,
    /// How far the window's mean lies from what the deviations are taken about.
    shift: f64,
}

impl Suffixes {
    /// Returns the summary of the window, which must have rows.
    pub fn gather(&mut self, buckets: &[Bucket]) -> Bucket {
        let (&newest, older) = buckets.split_last().expect("a tested window has rows");
        let len = padded(older.len());
        self.columns.resize(2 * len, 0.0);
        let (counts, sums) = self.columns.split_at_mut(len);
        if let Some(padding) = counts.last_chunk_mut::<LANES>() {
            *padding = [0.0; LANES];
        }
        let mut total = Total::new(newest);
        for ((count, sum), &bucket) in counts.iter_mut().zip(sums).zip(older.iter().rev()) {
            (*count, *sum) = (total.weight(), total.sum);
            total.add(bucket);
        }
        self.shift = total.shift();
        total.summary()
    }
}

fn suffixes(
    buckets: impl DoubleEndedIterator<Item = Bucket>,
    mean: f64,
) -> impl Iterator<Item = (f64, f64)> {
    buckets.rev().scan((0.0, 0.0), move |(rows, sum), bucket| {
        *rows += bucket.weight();
        *sum += bucket.weight() * (bucket.mean - mean);
        Some((*rows, *sum))
    })
}

impl Bound {
    pub fn validate(&self) -> Result<()> {
        require_fraction("delta", self.delta)?;
        require_positive("value_range", self.value_range)
    }

    /// The greatest ratio of a difference of means to its bound. Above 1, the window must be cut.
    pub fn score(&self, all: Bucket, suffixes: &Suffixes) -> f64 {
        if all.rows <= self.grace.max(1) as u64 || all.range() == 0.0 {
            return 0.0;
        }
        let (rows, spare) = (all.rows as f64, self.min_side as f64 - 1.0);
        let confidence = log(2.0 * log(rows)) - log(self.delta);
        // The bound, times the product of the two parts' rows, is a root of that plus a constant.
        let weight = confidence * (rows - 2.0 * spare);
        let of_variance = (2.0 * weight).sqrt() * (all.squares / rows).sqrt();
        let range = self.value_range.unwrap_or(all.range());
        let of_range = 2.0 / 3.0 * weight * range + f64::MIN_POSITIVE;
        let (counts, sums) = suffixes.columns.split_at(suffixes.columns.len() / 2);
        let tiles = counts.as_chunks().0.iter().zip(sums.as_chunks().0);
        vectorized!(simd => {
            let mut greatest = Lanes::splat(simd, 0.0);
            for (&newer, &sum) in tiles {
                let newer = Lanes::simd_from(simd, newer);
                let (older, sum) = (-newer + rows, Lanes::simd_from(simd, sum) - newer * suffixes.shift);
                let product = (older - spare) * (newer - spare);
                let bound = product.sqrt() * of_variance + of_range;
                let ratio = sum.abs() * rows * product / (older * newer * bound);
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
