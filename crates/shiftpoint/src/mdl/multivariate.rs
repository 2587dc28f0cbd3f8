//! The Gaussian comparison of two windows of several columns.
//!
//! A determinant is the product of its pivots, and a pivot is the variance that a column has left
//! once those before it are known. Comparing pivot by pivot lets a constant or duplicated column
//! drop out, where whole determinants would all be zero.

use super::scorer::Comparison;
use super::univariate::TINY;
use crate::numeric::prelude::*;
use crate::numeric::{Floor, Lanes, Tile, ln};
use crate::stream::Model;
use crate::stream::moments::{MomentReader, Windows, slots, triangle};

/// A pivot below this share of its column's variance is rounding error.
pub(super) const FLOOR: Floor = Floor { share: 1e-12, least: TINY };

/// The ratios of this many columns can be multiplied without underflow or overflow.
const COLUMNS_PER_LOGARITHM: usize = 12;

#[derive(Clone)]
pub(super) struct Multivariate {
    width: usize,
    per_row: f64,
    /// For each slot: the earlier windows' means about their anchors, pivots, and covariance.
    earlier: Vec<Tile>,
    /// The covariances of the later window and of both together, side by side in a lower triangle.
    pair: Vec<[Tile; 2]>,
    /// One value or pair of values for each column.
    means: Vec<Tile>,
    half_steps: Vec<Tile>,
    floors: Vec<[Tile; 2]>,
    multipliers: Vec<[Tile; 2]>,
}

impl Multivariate {
    pub fn new(window: usize, width: usize) -> Self {
        Self {
            width,
            per_row: 1.0 / window as f64,
            earlier: vec![Tile::default(); slots(window) * kept(width)],
            pair: vec![Default::default(); triangle(width)],
            means: vec![Tile::default(); width],
            half_steps: vec![Tile::default(); width],
            floors: vec![Default::default(); width],
            multipliers: vec![Default::default(); width],
        }
    }

    #[inline(always)]
    fn fill_covariances<S: Simd>(&mut self, simd: S, windows: &Windows<'_>) {
        let earlier = &mut self.earlier[windows.slot * kept(self.width)..][..kept(self.width)];
        let (earlier_means, rest) = earlier.split_at_mut(self.width);
        let earlier_covariance = &mut rest[self.width..];
        for (row, earlier_mean) in earlier_means.iter_mut().enumerate() {
            let mean = windows.sums[row].load(simd) * self.per_row;
            let anchor_step = windows.anchors[row] - windows.earlier_anchors[row];
            let half_step = (mean - earlier_mean.load(simd) + anchor_step) * 0.5;
            self.means[row].store(mean);
            self.half_steps[row].store(half_step);
            if windows.complete {
                earlier_mean.store(mean);
            }
            let cells = triangle(row)..triangle(row + 1);
            let (pair, products) =
                (&mut self.pair[cells.clone()], &windows.products[cells.clone()]);
            let earlier_covariance = &mut earlier_covariance[cells];
            let (means, half_steps) = (&self.means[..=row], &self.half_steps[..=row]);
            for column in 0..pair.len() {
                let later =
                    products[column].load(simd) * self.per_row - mean * means[column].load(simd);
                let within = (later + earlier_covariance[column].load(simd)) * 0.5;
                pair[column][0].store(later);
                pair[column][1].store(within + half_step * half_steps[column].load(simd));
                if windows.complete {
                    earlier_covariance[column].store(later);
                }
            }
            for (floor, variance) in self.floors[row].iter_mut().zip(&pair[row]) {
                floor.store(FLOOR.under(variance.load(simd)));
            }
        }
    }

    /// Leaves the pivots of both matrices on their diagonals. Two at once hide the divisions.
    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S) {
        for pivot in 0..self.width - 1 {
            let mut reciprocals = [Lanes::splat(simd, 0.0); 2];
            for (side, reciprocal) in reciprocals.iter_mut().enumerate() {
                let value = self.pair[triangle(pivot) + pivot][side].load(simd);
                let real = value.simd_gt(self.floors[pivot][side].load(simd));
                *reciprocal = real.select(value.recip(), *reciprocal);
            }
            for row in pivot + 1..self.width {
                let (first, cells) = self.pair[triangle(row)..][pivot..=row].split_at_mut(1);
                let leading = [first[0][0].load(simd), first[0][1].load(simd)];
                for side in 0..2 {
                    self.multipliers[row][side].store(leading[side] * reciprocals[side]);
                }
                for (cell, multiplier) in cells.iter_mut().zip(&self.multipliers[pivot + 1..]) {
                    for side in 0..2 {
                        let removed = leading[side] * multiplier[side].load(simd);
                        cell[side].store(cell[side].load(simd) - removed);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn kept(width: usize) -> usize {
    2 * width + triangle(width)
}

impl MomentReader for Multivariate {
    const PRODUCTS: bool = true;
    type Scratch = Vec<Tile>;

    fn scratch(count: usize) -> Self::Scratch {
        vec![Tile::default(); count]
    }

    #[inline(always)]
    fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    fn read<S: Simd>(&mut self, simd: S, windows: &Windows<'_>) -> Lanes<S> {
        self.fill_covariances(simd, windows);
        self.eliminate(simd);
        let pivots =
            &mut self.earlier[windows.slot * kept(self.width) + self.width..][..self.width];
        let (mut total, mut product) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, 1.0));
        for (column, earlier) in pivots.iter_mut().enumerate() {
            let [later, both] = &self.pair[triangle(column) + column];
            let floor = self.floors[column][1].load(simd);
            let per_both = both.load(simd).max(floor).recip();
            product *= (earlier.load(simd).max(floor) * per_both)
                * (later.load(simd).max(floor) * per_both);
            if windows.complete {
                *earlier = *later;
            }
            if (column + 1) % COLUMNS_PER_LOGARITHM == 0 || column + 1 == self.width {
                (total, product) = (total + ln(product), Lanes::splat(simd, 1.0));
            }
        }
        total * -0.25
    }
}

impl Comparison for Multivariate {
    fn model(&self) -> Model {
        Model::Gaussian
    }
}
