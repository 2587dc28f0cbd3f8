//! The kernel change index: the arc between two machines' centres, over the sum of their radii.

use super::locate::locate;
use super::sides::{Sides, Spans};
use super::smo::Machine;
use crate::Rows;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, center, dot, exp, vectorized};
use crate::stream::{Excerpt, Scorer};

/// Added to the sum of the radii, in radians, so that flat sides have a finite index.
const MIN_ARC: f64 = 1e-3;
/// The sides that each block of the kernel compares.
const BLOCKS: [(usize, usize); 3] = [(0, 0), (1, 1), (0, 1)];

/// The kernel's width.
#[derive(Clone, Copy)]
pub(super) enum Width {
    /// In the data's units.
    Fixed(f64),
    /// In median distances between subsequences, of standardised columns.
    Medians(f64),
}

#[derive(Clone)]
pub(super) struct KernelChange {
    sides: Sides,
    sigma: Width,
    spans: Spans,
    machines: [Machine; 2],
    /// For each column, one over the unit that it is measured in.
    scales: Vec<f64>,
    /// Squared distances between single rows, for one block.
    steps: Vec<f64>,
    /// Squared distances between subsequences, and then their kernel.
    blocks: [Vec<Tile>; 3],
    scratch: Vec<f64>,
}

impl KernelChange {
    pub fn new(sides: Sides, width: usize, outlier_share: f64, sigma: Width) -> Self {
        let block = vec![Tile::default(); sides.window * sides.window.div_ceil(LANES)];
        Self {
            sides,
            sigma,
            spans: Spans::new(sides, width),
            machines: std::array::from_fn(|_| Machine::new(sides.window, outlier_share)),
            scales: vec![1.0; width],
            steps: vec![0.0; sides.rows() * sides.rows() + LANES],
            blocks: std::array::from_fn(|_| block.clone()),
            scratch: Vec::new(),
        }
    }

    /// The index of the span that ends with these rows.
    pub fn index_after(&mut self, rows: Rows<'_>) -> f64 {
        (0..rows.len()).for_each(|row| self.spans.advance(rows.slice(row..row + 1)));
        if let Width::Medians(_) = self.sigma {
            self.standardize();
        }
        let side = self.sides.rows();
        for (block, (a, b)) in BLOCKS.into_iter().enumerate() {
            self.measure(block, a * side, b * side);
        }
        let squared = match self.sigma {
            Width::Fixed(sigma) => Some(sigma * sigma),
            Width::Medians(factor) => self.median_distance().map(|median| factor * factor * median),
        };
        let Some(squared) = squared else { return 0.0 };
        let factor = -0.5 / squared.max(1e-300);
        vectorized!(simd => for tile in self.blocks.iter_mut().flatten() {
            tile.store(exp(tile.load(simd) * factor));
        });

        let arc = |cosine: f64| libm::acos(cosine.min(1.0));
        let (mut radii, mut lengths) = (MIN_ARC, 1.0);
        for (machine, kernel) in self.machines.iter_mut().zip(&self.blocks) {
            let offset = machine.train(kernel);
            let length = machine.overlap(kernel, machine).sqrt();
            radii += arc(offset / length);
            lengths *= length;
        }
        arc(self.machines[0].overlap(&self.blocks[2], &self.machines[1]) / lengths) / radii
    }

    /// Gives each column the same spread over the two sides.
    fn standardize(&mut self) {
        for (scale, column) in self.scales.iter_mut().zip(self.spans.columns()) {
            column[..2 * self.sides.rows()].clone_into(&mut self.scratch);
            center(&mut self.scratch);
            *scale = 1.0 / dot(&self.scratch, &self.scratch).sqrt().max(1e-150);
        }
    }

    /// Fills a block with the squared distances between the sides that begin at `a` and at `b`.
    fn measure(&mut self, block: usize, a: usize, b: usize) {
        let (Sides { window, length }, side) = (self.sides, self.sides.rows());
        self.steps.fill(0.0);
        vectorized!(simd => {
            for (column, scale) in self.spans.columns().zip(&self.scales) {
                for (steps, own) in self.steps.chunks_exact_mut(side).zip(&column[a..a + side]) {
                    for (step, other) in steps.iter_mut().zip(&column[b..]) {
                        *step += ((own - other) * scale).powi(2);
                    }
                }
            }
            let rows = self.blocks[block].chunks_exact_mut(window.div_ceil(LANES));
            for (number, row) in rows.enumerate() {
                for (first, tile) in (number * side..).step_by(LANES).zip(row.iter_mut()) {
                    let mut sum = Lanes::splat(simd, 0.0);
                    for lag in 0..length {
                        sum += Lanes::from_slice(simd, &self.steps[first + lag * (side + 1)..][..LANES]);
                    }
                    tile.store(sum);
                }
                row[row.len() - 1].0[(window - 1) % LANES + 1..].fill(f64::INFINITY);
            }
        });
    }

    /// The upper median of the squared distances between subsequences that differ, if any do.
    fn median_distance(&mut self) -> Option<f64> {
        let (window, distances) = (self.sides.window, &mut self.scratch);
        distances.clear();
        for (block, (a, b)) in self.blocks.iter().zip(BLOCKS) {
            for (number, row) in block.chunks_exact(window.div_ceil(LANES)).enumerate() {
                let end = distances.len() + if a == b { number } else { window };
                for tile in row {
                    distances.extend(tile.0);
                }
                distances.truncate(end);
            }
        }
        let zeros = distances.iter().filter(|&&distance| distance == 0.0).count();
        let middle = zeros + (distances.len() - zeros) / 2;
        // The bits of numbers that are not negative are in their order, and faster to compare.
        (middle < distances.len())
            .then(|| *distances.select_nth_unstable_by_key(middle, |distance| distance.to_bits()).1)
    }
}

impl Scorer for KernelChange {
    fn span(&self) -> usize {
        2 * self.sides.rows()
    }

    fn lag(&self) -> usize {
        self.sides.lag()
    }

    fn restart(&mut self, _position: u64) {}

    fn score(&mut self, rows: Rows<'_>, scores: &mut [f64]) {
        for (row, score) in scores.iter_mut().enumerate() {
            *score = self.index_after(rows.slice(row..row + 1));
        }
    }

    fn locate(&self, rows: &Excerpt) -> usize {
        locate(rows)
    }

    fn describe(&self, _rows: &mut Excerpt) -> Vec<f64> {
        Vec::new()
    }
}
