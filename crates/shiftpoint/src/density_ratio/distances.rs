//! The squared distances between the subsequences of a sliding window.
//!
//! Distances are filed by the later subsequence and by how far back the other lies. When the
//! window moves they stay where they are, and only those of new subsequences are worked out.

use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Panel, center, dot, load, saturate, store, vectorized};
use crate::stream::Rows;

/// A column of less variance counts as constant, since the reciprocal could overflow.
const MIN_VARIANCE: f64 = 1e-290;

#[derive(Clone)]
pub(super) struct Distances {
    /// Subsequences in the window.
    count: usize,
    /// Rows in a subsequence.
    length: usize,
    standardize: bool,
    /// For each column: `count` zeros, the window, and room to read a last vector.
    recent: Panel,
    /// What each column's squared differences are multiplied by.
    weights: Vec<f64>,
    /// For each row of the window, its squared distances from the `count` rows that end with it.
    between_rows: Panel,
    /// The same for subsequences, in a ring.
    ring: Panel,
    oldest: usize,
    /// How many of the newest subsequences the ring lacks.
    stale: usize,
    scratch: Vec<f64>,
}

impl Distances {
    pub fn new(count: usize, length: usize, width: usize, standardize: bool) -> Self {
        let span = count + length - 1;
        Self {
            count,
            length,
            standardize,
            recent: Panel::zeros(width, count + span + LANES),
            weights: vec![1.0; width],
            between_rows: Panel::zeros(span, count),
            ring: Panel::zeros(count + 1, count),
            oldest: 0,
            stale: count,
            scratch: vec![0.0; span],
        }
    }

    /// Rows in the window.
    pub fn span(&self) -> usize {
        self.scratch.len()
    }

    /// Slides the window over some rows.
    pub fn extend(&mut self, rows: Rows<'_>) {
        let (span, new) = (self.span(), rows.len().min(self.span()));
        for column in 0..rows.width() {
            let window = &mut self.recent.row_mut(column)[self.count..][..span];
            window.copy_within(new.., 0);
            let newest = rows.slice(rows.len() - new..rows.len());
            newest.map_column(column, &mut window[span - new..], saturate);
        }
        self.oldest = (self.oldest + rows.len()) % self.count;
        self.stale = self.count.min(self.stale + rows.len());
    }

    /// Brings the distances up to date, and returns the length of the user's unit among them.
    ///
    /// A lone column is standardised through that unit, so that its distances can be kept.
    pub fn refresh(&mut self) -> f64 {
        let mut unit = 1.0;
        if self.standardize && self.weights.len() == 1 {
            unit = self.variance(0).sqrt();
        } else if self.standardize {
            for column in 0..self.weights.len() {
                self.weights[column] = weight_of(self.variance(column));
            }
            self.stale = self.count;
        }
        let first = self.count - std::mem::take(&mut self.stale);
        self.compare_rows(first);
        for subsequence in first..self.count {
            let out = self.ring.row_mut((self.oldest + subsequence) % self.count);
            out.fill(0.0);
            self.between_rows.view(subsequence..subsequence + self.length).add_sum(1.0, out);
        }
        unit
    }

    fn variance(&mut self, column: usize) -> f64 {
        let span = self.span();
        self.scratch.copy_from_slice(&self.recent.row(column)[self.count..][..span]);
        variance(&mut self.scratch)
    }

    fn compare_rows(&mut self, first: usize) {
        let count = self.count;
        vectorized!(simd => for row in first..self.span() {
            let inside = count.saturating_sub(row + 1) / LANES * LANES;
            for left in (inside..count).step_by(LANES) {
                let mut sum = Lanes::splat(simd, 0.0);
                for (column, &weight) in self.weights.iter().enumerate() {
                    let values = &self.recent.row(column)[row + 1..];
                    let difference = load(simd, &values[left..]) - values[count - 1];
                    sum += difference * difference * weight;
                }
                store(sum, &mut self.between_rows.row_mut(row)[left..]);
            }
        });
    }

    /// The squared distances of a subsequence from numbers 0, 1 and so on up to itself. At least
    /// a vector of meaningless values follows them.
    #[inline(always)]
    pub fn from(&self, subsequence: usize) -> &[f64] {
        let slot = self.oldest + subsequence;
        let slot = if slot < self.count { slot } else { slot - self.count };
        &self.ring.values()[slot * self.ring.width() + self.count - 1 - subsequence..]
    }

    /// Each pair's squared distance, once.
    pub fn pairs(&self) -> impl Iterator<Item = &[f64]> + Clone {
        (1..self.count).map(|subsequence| &self.from(subsequence)[..subsequence])
    }

    /// The squared distance of each row from the one before.
    pub fn jumps(&mut self) -> &[f64] {
        let squares = &mut self.scratch[1..];
        squares.fill(0.0);
        for (column, weight) in self.weights.iter().enumerate() {
            let window = &self.recent.row(column)[self.count..];
            for ((square, before), after) in squares.iter_mut().zip(window).zip(&window[1..]) {
                *square += (after - before) * (after - before) * weight;
            }
        }
        squares
    }
}

/// The variance of values, which it overwrites.
pub(super) fn variance(values: &mut [f64]) -> f64 {
    center(values);
    dot(values, values) / values.len() as f64
}

/// What standardises a column's squared differences.
pub(super) fn weight_of(variance: f64) -> f64 {
    if variance < MIN_VARIANCE { 0.0 } else { variance.recip() }
}
