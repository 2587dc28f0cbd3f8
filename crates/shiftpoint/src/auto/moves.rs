//! The moves from row to row: their mean size, and the step to which the rows are rounded.

use serde::{Deserialize, Serialize};

use super::scale::BLOCK;
use crate::baseline::online::Ring;
use crate::numeric::min;

/// The resolution is the least move in eight stretches of so many rows.
const STRETCH: u64 = 512;
/// Two moves that differ by less than this share lie on one line.
const STRAIGHT: f64 = 0.02;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Moves {
    /// The last row as it was given, and its residual. NaN before the first.
    pub last: [f64; 2],
    /// The move into that row.
    slope: f64,
    /// Of the residuals' moves in the open block, where the rows themselves moved.
    sum: f64,
    /// The least move above 0 of the open stretch, and of those before.
    least: f64,
    stretches: Ring<8>,
}

impl Default for Moves {
    fn default() -> Self {
        Self {
            last: [f64::NAN; 2],
            slope: 0.0,
            sum: 0.0,
            least: f64::MAX,
            stretches: Ring::default(),
        }
    }
}

impl Moves {
    /// Takes a row, and lowers the resolution to its move if that is less.
    #[inline(always)]
    pub fn push(&mut self, value: f64, residual: f64, resolution: &mut f64) -> bool {
        let (slope, of_residual) = (value - self.last[0], (residual - self.last[1]).abs());
        let size = slope.abs();
        // A stuck reading, or a gap that was filled by a line, has no noise to measure.
        let is_noise = size > 0.0 && (slope - self.slope).abs() > STRAIGHT * size;
        (self.last, self.slope) = ([value, residual], slope);
        self.sum += if is_noise { of_residual } else { 0.0 };
        let size = if size > 0.0 { size } else { f64::MAX };
        self.least = min(self.least, size);
        let is_finer = size < *resolution;
        *resolution = min(*resolution, size);
        is_finer
    }

    /// The logarithm of the mean move of a block that has ended with row number `count`, unless
    /// nothing moved.
    #[inline(always)]
    pub fn close_block(&mut self, count: u64, resolution: &mut f64) -> Option<f64> {
        if count.is_multiple_of(STRETCH) {
            self.stretches.push(std::mem::replace(&mut self.least, f64::MAX));
            *resolution = self.stretches.oldest_first().fold(f64::MAX, min);
        }
        let mean = std::mem::take(&mut self.sum) / BLOCK as f64;
        (mean > 0.0).then(|| libm::log(mean))
    }
}
