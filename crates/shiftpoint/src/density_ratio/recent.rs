//! The rows of two neighbouring windows, and the units in which they are compared.

use crate::numeric::{LANES, Panel, center, dot, saturate};
use crate::stream::Rows;

/// A column of less variance counts as constant, since the reciprocal could overflow.
const MIN_VARIANCE: f64 = 1e-290;

#[derive(Clone)]
pub(super) struct Recent {
    /// Subsequences in the two windows.
    pub count: usize,
    /// Rows in a subsequence.
    pub length: usize,
    /// How many rows have come that the windows have yet to reach.
    ahead: usize,
    standardize: bool,
    /// For each column: `count` zeros, the windows, the rows ahead, and room to read a last vector.
    columns: Panel,
    /// What each column's squared differences are multiplied by.
    pub weights: Vec<f64>,
    /// The oldest subsequence's place in a ring of `count`. It follows from the row's number.
    pub oldest: usize,
    /// How many of the newest subsequences have not been measured.
    stale: usize,
    scratch: Vec<f64>,
}

impl Recent {
    pub fn new(count: usize, length: usize, ahead: usize, width: usize, standardize: bool) -> Self {
        let span = count + length - 1;
        Self {
            count,
            length,
            ahead,
            standardize,
            columns: Panel::zeros(width, count + span + ahead + LANES),
            weights: vec![1.0; width],
            oldest: 0,
            stale: count,
            scratch: vec![0.0; span],
        }
    }

    /// Rows in the two windows.
    #[inline(always)]
    pub fn span(&self) -> usize {
        self.scratch.len()
    }

    /// The next row is number `position`.
    pub fn restart(&mut self, position: u64) {
        (self.oldest, self.stale) = ((position % self.count as u64) as usize, self.count);
    }

    /// Slides the windows over some rows.
    pub fn extend(&mut self, rows: Rows<'_>) {
        let kept = self.span() + self.ahead;
        let new = rows.len().min(kept);
        for column in 0..rows.width() {
            let values = &mut self.columns.row_mut(column)[self.count..][..kept];
            values.copy_within(new.., 0);
            let newest = rows.slice(rows.len() - new..rows.len());
            newest.map_column(column, &mut values[kept - new..], saturate);
        }
        self.oldest = (self.oldest + rows.len()) % self.count;
        self.stale = self.count.min(self.stale + rows.len());
    }

    /// A column after `count` zeros. At least a vector of meaningless values follows it.
    #[inline(always)]
    pub fn padded_column(&self, column: usize) -> &[f64] {
        self.columns.row(column)
    }

    /// Brings the weights up to date. Returns the length of the user's unit among the distances,
    /// and the first subsequence whose distances must be measured again.
    ///
    /// A lone column is standardised through that unit, so that its distances can be kept.
    pub fn refresh(&mut self) -> (f64, usize) {
        let mut unit = 1.0;
        if self.standardize && self.weights.len() == 1 {
            unit = self.variance(0).sqrt();
        } else if self.standardize {
            for column in 0..self.weights.len() {
                self.weights[column] = weight_of(self.variance(column));
            }
            self.stale = self.count;
        }
        (unit, self.count - std::mem::take(&mut self.stale))
    }

    fn variance(&mut self, column: usize) -> f64 {
        let span = self.span();
        self.scratch.copy_from_slice(&self.columns.row(column)[self.count..][..span]);
        variance(&mut self.scratch)
    }

    /// The squared distance of each row from the one before.
    pub fn jumps(&mut self) -> &[f64] {
        let squares = &mut self.scratch[1..];
        squares.fill(0.0);
        for (column, weight) in self.weights.iter().enumerate() {
            let window = &self.columns.row(column)[self.count..];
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
