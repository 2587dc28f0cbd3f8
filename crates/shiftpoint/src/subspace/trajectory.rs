//! One side's subsequences, in standard units, for eight consecutive rows at once.

use super::sides::{Sides, Spans};
use crate::numeric::prelude::*;
use crate::numeric::stacked::inner;
use crate::numeric::{LANES, Lanes, Tile, vectorized};

/// The standard deviation given to a flat column.
const MIN_SPREAD: f64 = 1e-150;
/// Standard values are capped here, so that leaving a flat stretch has a finite score.
const MAX_DEVIATIONS: f64 = 1e4;

/// The side of a row.
#[derive(Clone, Copy)]
pub(super) enum Side {
    Before,
    After,
}

/// A side's rows, one after another. So a subsequence is a slice, and the trajectory matrix, whose
/// columns they are, is never formed.
#[derive(Clone)]
pub(super) struct Trajectory {
    values: Vec<Tile>,
    width: usize,
}

impl Trajectory {
    pub fn new(sides: Sides, width: usize) -> Self {
        Self { values: vec![Tile::default(); sides.rows() * width], width }
    }

    fn rows(&self) -> usize {
        self.values.len() / self.width
    }

    fn of<'a>(&self, side: Side, column: &'a [f64]) -> impl Iterator<Item = Tile> + use<'a> {
        let start = side as usize * self.rows();
        let spans = column[start..start + self.rows() + LANES - 1].windows(LANES);
        spans.map(|lanes| Tile(lanes.try_into().expect("a window has eight values")))
    }

    /// Writes each column's mean and inverse standard deviation on one side.
    pub fn measure(&self, spans: &Spans, side: Side, units: &mut [Tile]) {
        let count = self.rows() as f64;
        vectorized!(simd => for (column, [mean, inverse]) in spans.columns().zip(units.as_chunks_mut().0) {
            // About a value of its own, a flat column sums to exactly zero.
            let anchor = self.of(side, column).next().unwrap_or_default().load(simd);
            let (mut sum, mut squares) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 0.0));
            for value in self.of(side, column) {
                let deviation = value.load(simd) - anchor;
                sum += deviation;
                squares += deviation * deviation;
            }
            let offset = sum / count;
            let spread = (squares / count - offset * offset).abs().sqrt();
            mean.store(anchor + offset);
            inverse.store(Lanes::splat(simd, 1.0) / spread.max(MIN_SPREAD));
        });
    }

    /// Takes the rows of one side, in the given units.
    pub fn load(&mut self, spans: &Spans, side: Side, units: &[Tile]) {
        let columns = spans.columns().zip(units.as_chunks().0).enumerate();
        vectorized!(simd => for (number, (column, [mean, inverse])) in columns {
            let values = self.of(side, column);
            for (row, value) in self.values.chunks_exact_mut(self.width).zip(values) {
                let standard = (value.load(simd) - mean.load(simd)) * inverse.load(simd);
                row[number].store(standard.max(-MAX_DEVIATIONS).min(MAX_DEVIATIONS));
            }
        });
    }

    /// Every run of rows that has `size` values.
    #[inline(always)]
    fn subsequences(&self, size: usize) -> impl ExactSizeIterator<Item = &[Tile]> {
        self.values.windows(size).step_by(self.width)
    }

    /// The mean and the lower triangle of the covariance of the subsequences as long as `mean`.
    pub fn moments(&self, mean: &mut [Tile], covariance: &mut [Tile]) {
        let (size, width, values) = (mean.len(), self.width, self.values.as_slice());
        let count = self.subsequences(size).len();
        let (past, share) = (count * width, 1.0 / count as f64);
        vectorized!(simd => {
            // A row further on, a sum loses its first term and gains one past its last.
            for row in 0..size {
                let sum = if let Some(earlier) = row.checked_sub(width) {
                    mean[earlier].load(simd)
                        + (values[earlier + past].load(simd) - values[earlier].load(simd)) * share
                } else {
                    let mut sum = Lanes::splat(simd, 0.0);
                    for subsequence in self.subsequences(size) {
                        sum += subsequence[row].load(simd);
                    }
                    sum * share
                };
                mean[row].store(sum);
                for column in 0..width.min(row + 1) {
                    let mut sum = Lanes::splat(simd, 0.0);
                    for subsequence in self.subsequences(size) {
                        sum += subsequence[row].load(simd) * subsequence[column].load(simd);
                    }
                    covariance[row * size + column].store(sum);
                }
                for column in width..=row {
                    let (a, b) = (row - width, column - width);
                    let lost = values[a].load(simd) * values[b].load(simd);
                    let gained = values[a + past].load(simd) * values[b + past].load(simd);
                    let sum = covariance[a * size + b].load(simd) - lost + gained;
                    covariance[row * size + column].store(sum);
                }
            }
            for (number, row) in covariance.chunks_exact_mut(size).enumerate() {
                for (entry, other) in row[..=number].iter_mut().zip(mean.iter()) {
                    entry.store(entry.load(simd) * share - mean[number].load(simd) * other.load(simd));
                }
            }
        });
    }

    /// The mean squared distance of the subsequences from the subspace through `origin` that the
    /// orthonormal `basis` spans, for each value of a subsequence.
    pub fn distance(&self, origin: &[Tile], basis: &[Tile], offset: &mut [Tile]) -> Tile {
        let size = origin.len();
        vectorized!(simd => {
            let mut total = Lanes::splat(simd, 0.0);
            for subsequence in self.subsequences(size) {
                for ((offset, value), origin) in offset.iter_mut().zip(subsequence).zip(origin) {
                    offset.store(value.load(simd) - origin.load(simd));
                }
                total += inner(simd, offset, offset);
                for vector in basis.chunks_exact(size) {
                    let along = inner(simd, offset, vector);
                    total -= along * along;
                }
            }
            Tile(*(total.abs() / (self.subsequences(size).len() * size) as f64))
        })
    }
}
