//! The pivots of the scatter matrix of a sliding window of many columns.
//!
//! Rows come in groups of eight, at fixed row numbers. The windows that end in one group share all
//! but eight of their rows, and only that core is factorised. As in [`crate::stream::moments`], it
//! is a suffix of one block and a prefix of the next, both summed about a row inside it, and no
//! row is ever subtracted out.

use std::ops::Range;

use super::multivariate::FLOOR;
use crate::numeric::{LANES, Panel, Pivots, padded, vectorized};

/// The last rows, by their numbers.
#[derive(Clone)]
pub(super) struct Ring {
    rows: Panel,
    capacity: usize,
}

impl Ring {
    pub fn new(capacity: usize, width: usize) -> Self {
        Self { rows: Panel::zeros(capacity, width), capacity }
    }

    pub fn row(&self, number: u64) -> &[f64] {
        self.rows.row((number % self.capacity as u64) as usize)
    }

    pub fn row_mut(&mut self, number: u64) -> &mut [f64] {
        self.rows.row_mut((number % self.capacity as u64) as usize)
    }
}

/// Of deviations from an anchor.
#[derive(Clone)]
struct Moments {
    sums: Vec<f64>,
    /// The lower triangle.
    products: Panel,
}

impl Moments {
    fn zeros(width: usize) -> Self {
        Self { sums: vec![0.0; padded(width)], products: Panel::square(width) }
    }

    /// Becomes a copy of other moments, or zero.
    fn start_from(&mut self, other: Option<&Self>) {
        let Some(other) = other else {
            self.sums.fill(0.0);
            return self.products.values_mut().fill(0.0);
        };
        self.sums.copy_from_slice(&other.sums);
        for row in 0..self.sums.len() {
            let used = ..padded(row + 1);
            self.products.row_mut(row)[used].copy_from_slice(&other.products.row(row)[used]);
        }
    }

    /// Adds up to eight rows.
    fn add(&mut self, recent: &Ring, rows: Range<u64>, anchor: &[f64], scratch: &mut Panel) {
        let count = (rows.end - rows.start) as usize;
        for (at, row) in rows.enumerate() {
            subtract(recent.row(row), anchor, scratch.row_mut(at));
        }
        scratch.view(0..count).add_sum(1.0, &mut self.sums);
        self.products.add_gram(self.sums.len(), scratch.view(0..count), 1.0);
    }
}

fn subtract(a: &[f64], b: &[f64], out: &mut [f64]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a - b;
    }
}

#[derive(Clone)]
pub(super) struct SlidingScatter {
    window: usize,
    width: usize,
    /// The first row of the current block.
    anchor: Vec<f64>,
    prefix: Moments,
    /// For each group of the block, the part of its core that lies before the block.
    suffixes: Vec<Moments>,
    /// Scratch: the prefix with the rows of one window that lie outside the core.
    extended: Moments,
    deviations: Panel,
    mean: Vec<f64>,
    factors: Pivots,
    /// A row for each window of the group.
    pub pivots: Panel,
    pub diagonals: Panel,
}

impl SlidingScatter {
    /// The window must have two groups or more.
    pub fn new(window: usize, width: usize) -> Self {
        let (zeros, group) = (Moments::zeros(width), Panel::zeros(LANES, width));
        Self {
            window,
            width,
            anchor: zeros.sums.clone(),
            mean: zeros.sums.clone(),
            suffixes: vec![zeros.clone(); window / LANES - 1],
            prefix: zeros.clone(),
            extended: zeros,
            factors: Pivots::new(width, FLOOR),
            deviations: group.clone(),
            pivots: group.clone(),
            diagonals: group,
        }
    }

    /// The place in its block of the group that begins at a row.
    fn slot(&self, group: u64) -> usize {
        (group / LANES as u64 % self.suffixes.len() as u64) as usize
    }

    fn core_start(&self, group: u64) -> u64 {
        group - (self.window - LANES) as u64
    }

    /// Moves the core on, to end before the row `group`.
    pub fn open_group(&mut self, recent: &Ring, group: u64) {
        let newest = group - LANES as u64..group;
        if self.slot(group) == 0 {
            self.anchor.copy_from_slice(recent.row(newest.start));
            self.prefix.start_from(None);
            let mut end = newest.start;
            for slot in (0..self.suffixes.len()).rev() {
                let start = self.core_start(group + (slot * LANES) as u64);
                let (earlier, later) = self.suffixes.split_at_mut(slot + 1);
                earlier[slot].start_from(later.first());
                earlier[slot].add(recent, start..end, &self.anchor, &mut self.deviations);
                end = start;
            }
        }
        self.prefix.add(recent, newest, &self.anchor, &mut self.deviations);
    }

    /// Fills the rows of `pivots` and `diagonals` for some windows of the open group. Each reads
    /// only its own rows, so those that are still to come do not matter.
    pub fn solve(&mut self, recent: &Ring, group: u64, windows: Range<usize>) {
        let (slot, core_start) = (self.slot(group), self.core_start(group));
        let before = core_start + 1 - LANES as u64;
        self.load(slot, false);
        for (at, row) in (before..core_start).chain(group..group + windows.end as u64).enumerate() {
            let deviations = self.deviations.row_mut(0);
            subtract(recent.row(row), &self.anchor, deviations);
            deviations.iter_mut().zip(&self.mean).for_each(|(value, mean)| *value -= mean);
            self.factors.set_further(at, deviations);
        }
        self.factors.factorize();
        let accurate = self.factors.with_runs(self.window, &mut self.pivots, &mut self.diagonals);
        for at in windows.filter(|&at| !accurate[at]) {
            self.extended.start_from(Some(&self.prefix));
            for rows in [before + at as u64..core_start, group..group + at as u64 + 1] {
                self.extended.add(recent, rows, &self.anchor, &mut self.deviations);
            }
            self.load(slot, true);
            self.factors.factorize();
            self.factors.alone(self.pivots.row_mut(at), self.diagonals.row_mut(at));
        }
    }

    /// Sets the matrix to the scatter of the core, or of a whole window, and finds its mean.
    fn load(&mut self, slot: usize, whole: bool) {
        let (newer, rows) =
            if whole { (&self.extended, self.window) } else { (&self.prefix, self.window - LANES) };
        let older = &self.suffixes[slot];
        for ((mean, newer), older) in self.mean.iter_mut().zip(&newer.sums).zip(&older.sums) {
            *mean = (newer + older) / rows as f64;
        }
        vectorized!(_ => for row in 0..self.width {
            let sum = newer.sums[row] + older.sums[row];
            let products = newer.products.row(row).iter().zip(older.products.row(row));
            let cells = self.factors.row_mut(row).iter_mut().zip(&self.mean);
            for ((cell, mean), (newer, older)) in cells.zip(products) {
                *cell = newer + older - sum * mean;
            }
        });
    }
}
