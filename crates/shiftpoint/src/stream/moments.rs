//! Sums and sums of products over a sliding window, at a cost that does not depend on its length.
//!
//! The stream is cut into blocks of one window, at fixed row numbers. Each window is then a suffix
//! of one block and a prefix of the next, and both are summed about the first row of the later
//! block, which lies inside the window. Nothing is ever subtracted out, so a value that has left
//! leaves no trace, a large offset costs no precision, and batch edges do not matter.

use super::Rows;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, prefix_sums, saturate, suffix_sums};

/// Turns the moments of eight consecutive windows into eight numbers.
pub(crate) trait MomentReader {
    /// Whether it needs sums of products as well as sums.
    const PRODUCTS: bool;

    /// The number of columns. Returning a constant unrolls the loops over them.
    fn width(&self) -> usize;

    fn read<S: Simd>(&mut self, simd: S, windows: &Windows<'_>) -> Lanes<S>;
}

/// Eight consecutive windows.
pub(crate) struct Windows<'a> {
    /// For each column, the sum of its values less its anchor.
    pub sums: &'a [Tile],
    /// The lower triangle, row by row, of the sums of products of those deviations.
    pub products: &'a [Tile],
    /// For each column, the anchor of these windows.
    pub anchors: &'a [f64],
    /// The anchors of the windows that end where these begin.
    pub earlier_anchors: &'a [f64],
    /// Those windows were read with the same slot, which is below [`slots`].
    pub slot: usize,
    /// If not, some lanes are still to come and will be read again, so nothing may be kept.
    pub complete: bool,
}

/// How many reads cover one block.
pub(crate) fn slots(window: usize) -> usize {
    window.div_ceil(LANES)
}

/// The size of a lower triangle with its diagonal.
#[inline(always)]
pub(crate) fn triangle(width: usize) -> usize {
    width * (width + 1) / 2
}

#[inline(always)]
fn terms<R: MomentReader>(width: usize) -> usize {
    if R::PRODUCTS { width + triangle(width) } else { width }
}

#[derive(Clone)]
pub(crate) struct SlidingMoments<R> {
    reader: R,
    window: usize,
    /// How many rows of the current block have come.
    filled: usize,
    /// The current block over the last one, in columns padded to whole tiles and one more value.
    block: Vec<f64>,
    anchors: Vec<f64>,
    earlier_anchors: Vec<f64>,
    /// For each slot and term, what the last block contributes.
    suffixes: Vec<Tile>,
    /// For each term, its sum over the completed slots.
    carries: Vec<f64>,
    /// The terms of one slot.
    terms: Vec<Tile>,
}

impl<R: MomentReader> SlidingMoments<R> {
    pub fn new(reader: R, window: usize) -> Self {
        let (width, terms) = (reader.width(), terms::<R>(reader.width()));
        Self {
            reader,
            window,
            filled: 0,
            block: vec![0.0; width * (slots(window) * LANES + 1)],
            anchors: vec![0.0; width],
            earlier_anchors: vec![0.0; width],
            suffixes: vec![Tile::default(); slots(window) * terms],
            carries: vec![0.0; terms],
            terms: vec![Tile::default(); terms],
        }
    }

    pub fn reader(&self) -> &R {
        &self.reader
    }

    /// The next row is number `position`. Windows that reach back before it are meaningless.
    pub fn restart(&mut self, position: u64) {
        self.filled = (position % self.window as u64) as usize;
    }

    /// Writes what the reader makes of the window that ends at each row.
    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S, rows: Rows<'_>, out: &mut [f64]) {
        let mut done = 0;
        while done < rows.len() {
            let run = done..rows.len().min(done + self.window - self.filled);
            done = run.end;
            if self.filled == 0 {
                self.open_block(simd, rows.slice(run.clone()));
            }
            self.extend_block(simd, rows.slice(run.clone()), &mut out[run]);
        }
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        slots(self.window) * LANES + 1
    }

    /// Sums the suffixes of the finished block about the first row of the new one.
    #[inline(always)]
    fn open_block<S: Simd>(&mut self, simd: S, rows: Rows<'_>) {
        let (width, stride) = (self.reader.width(), self.stride());
        std::mem::swap(&mut self.anchors, &mut self.earlier_anchors);
        for column in 0..width {
            let anchor = rows.values(column).next().map_or(0.0, saturate);
            self.anchors[column] = anchor;
            self.block[column * stride..][self.window..stride].fill(anchor);
        }
        let count = terms::<R>(width);
        let (carries, terms) = (&mut self.carries[..count], &mut self.terms[..count]);
        carries.fill(0.0);
        for (slot, suffixes) in self.suffixes.chunks_exact_mut(count).enumerate().rev() {
            // The window that ends at a row of the new block begins one row further into the old.
            let values = &self.block[slot * LANES + 1..];
            load_terms::<S, R>(simd, values, stride, &self.anchors[..width], terms);
            for term in 0..count {
                let sums = suffix_sums(terms[term].load(simd)) + carries[term];
                carries[term] = sums[0];
                suffixes[term].store(sums);
            }
        }
        carries.fill(0.0);
    }

    #[inline(always)]
    fn extend_block<S: Simd>(&mut self, simd: S, rows: Rows<'_>, out: &mut [f64]) {
        let (width, stride) = (self.reader.width(), self.stride());
        let (start, end) = (self.filled, self.filled + rows.len());
        for column in 0..width {
            rows.map_column(column, &mut self.block[column * stride..][start..end], saturate);
        }
        let count = terms::<R>(width);
        let (carries, terms) = (&mut self.carries[..count], &mut self.terms[..count]);
        let (anchors, earlier_anchors) = (&self.anchors[..width], &self.earlier_anchors[..width]);
        for slot in start / LANES..end.div_ceil(LANES) {
            let first = slot * LANES;
            let complete = end >= self.window.min(first + LANES);
            let suffixes = &self.suffixes[slot * count..][..count];
            load_terms::<S, R>(simd, &self.block[first..], stride, anchors, terms);
            for term in 0..count {
                let prefixes = prefix_sums(terms[term].load(simd)) + carries[term];
                if complete {
                    carries[term] = prefixes[LANES - 1];
                }
                terms[term].store(prefixes + suffixes[term].load(simd));
            }
            let (sums, products) = terms.split_at(width);
            let windows = Windows { sums, products, anchors, earlier_anchors, slot, complete };
            let read = *self.reader.read(simd, &windows);
            if start <= first && first + LANES <= end {
                out[first - start..][..LANES].copy_from_slice(&read);
            } else {
                for row in start.max(first)..end.min(first + LANES) {
                    out[row - start] = read[row % LANES];
                }
            }
        }
        self.filled = if end == self.window { 0 } else { end };
    }
}

/// The deviations of eight rows from the anchors, then the products of those.
#[inline(always)]
fn load_terms<S: Simd, R: MomentReader>(
    simd: S,
    values: &[f64],
    stride: usize,
    anchors: &[f64],
    terms: &mut [Tile],
) {
    let (deviations, products) = terms.split_at_mut(anchors.len());
    for (column, (deviation, &anchor)) in deviations.iter_mut().zip(anchors).enumerate() {
        deviation.store(Lanes::from_slice(simd, &values[column * stride..][..LANES]) - anchor);
    }
    if R::PRODUCTS {
        for (row, a) in deviations.iter().enumerate() {
            for (product, b) in products[triangle(row)..][..=row].iter_mut().zip(&*deviations) {
                product.store(a.load(simd) * b.load(simd));
            }
        }
    }
}
