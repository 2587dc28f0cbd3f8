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

    /// Room for `count` tiles.
    type Scratch: AsMut<[Tile]> + Clone + Default + Send + Sync;

    /// An array, where the count is fixed, lives in registers.
    fn scratch(count: usize) -> Self::Scratch;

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
pub(crate) struct SlidingMoments<R: MomentReader> {
    reader: R,
    window: usize,
    /// How many rows of the current block have come.
    filled: usize,
    /// The current block over the last one, in columns padded to whole tiles and one more.
    block: Vec<f64>,
    anchors: Vec<f64>,
    earlier_anchors: Vec<f64>,
    /// For each slot and term, what the last block contributes.
    suffixes: Vec<Tile>,
    /// What the reader made of each slot.
    readings: Vec<[f64; LANES]>,
    working: Workspace<R::Scratch>,
}

/// One tile for each term.
#[derive(Clone, Default)]
struct Workspace<Scratch> {
    /// The sum over the completed slots, in every lane.
    carries: Scratch,
    deviations: Scratch,
    totals: Scratch,
}

impl<R: MomentReader> SlidingMoments<R> {
    pub fn new(reader: R, window: usize) -> Self {
        let (width, terms) = (reader.width(), terms::<R>(reader.width()));
        Self {
            reader,
            window,
            filled: 0,
            block: vec![0.0; width * (slots(window) + 1) * LANES],
            anchors: vec![0.0; width],
            earlier_anchors: vec![0.0; width],
            suffixes: vec![Tile::default(); slots(window) * terms],
            readings: vec![[0.0; LANES]; slots(window)],
            working: Workspace {
                carries: R::scratch(terms),
                deviations: R::scratch(width),
                totals: R::scratch(terms),
            },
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
        let mut working = std::mem::take(&mut self.working);
        let mut done = 0;
        while done < rows.len() {
            let run = done..rows.len().min(done + self.window - self.filled);
            done = run.end;
            if self.filled == 0 {
                self.open_block(simd, &mut working, rows.slice(run.clone()));
            }
            self.extend_block(simd, &mut working, rows.slice(run.clone()), &mut out[run]);
        }
        self.working = working;
    }

    #[inline(always)]
    fn stride(&self) -> usize {
        (slots(self.window) + 1) * LANES
    }

    /// Sums the suffixes of the finished block about the first row of the new one.
    #[inline(always)]
    fn open_block<S: Simd>(
        &mut self,
        simd: S,
        working: &mut Workspace<R::Scratch>,
        rows: Rows<'_>,
    ) {
        let (width, stride) = (self.reader.width(), self.stride());
        std::mem::swap(&mut self.anchors, &mut self.earlier_anchors);
        let anchors = &mut self.anchors[..width];
        for (column, anchor) in anchors.iter_mut().enumerate() {
            *anchor = saturate(rows.get(0, column));
            self.block[column * stride + self.window..][..LANES].fill(*anchor);
        }
        let count = terms::<R>(width);
        let carries = &mut working.carries.as_mut()[..count];
        let deviations = &mut working.deviations.as_mut()[..width];
        carries.fill(Tile::default());
        // The window that ends at a row of the new block begins one row further into the old.
        let (block, _) = self.block[1..].as_chunks();
        for (slot, suffixes) in self.suffixes.chunks_exact_mut(count).enumerate().rev() {
            load_deviations(simd, block, slot, stride, anchors, deviations);
            for_each_term::<S, R>(
                simd,
                deviations,
                #[inline(always)]
                |term, values| {
                    let sums = suffix_sums(values) + carries[term].load(simd);
                    carries[term].fill(sums[0]);
                    suffixes[term].store(sums);
                },
            );
        }
        carries.fill(Tile::default());
    }

    #[inline(always)]
    fn extend_block<S: Simd>(
        &mut self,
        simd: S,
        working: &mut Workspace<R::Scratch>,
        rows: Rows<'_>,
        out: &mut [f64],
    ) {
        let (width, stride) = (self.reader.width(), self.stride());
        let (start, end) = (self.filled, self.filled + rows.len());
        for column in 0..width {
            rows.map_column(column, &mut self.block[column * stride..][start..end], saturate);
        }
        let count = terms::<R>(width);
        let carries = &mut working.carries.as_mut()[..count];
        let deviations = &mut working.deviations.as_mut()[..width];
        let totals = &mut working.totals.as_mut()[..count];
        let (anchors, earlier_anchors) = (&self.anchors[..width], &self.earlier_anchors[..width]);
        let (block, _) = self.block.as_chunks();
        let touched = start / LANES..end.div_ceil(LANES);
        let completed = if end == self.window { touched.end } else { end / LANES };
        let suffixes = self.suffixes[touched.start * count..].chunks_exact(count);
        let readings = &mut self.readings[touched.clone()];
        for ((slot, suffixes), reading) in touched.zip(suffixes).zip(readings) {
            let complete = slot < completed;
            load_deviations(simd, block, slot, stride, anchors, deviations);
            for_each_term::<S, R>(
                simd,
                deviations,
                #[inline(always)]
                |term, values| {
                    let prefixes = prefix_sums(values) + carries[term].load(simd);
                    if complete {
                        carries[term].fill(prefixes[LANES - 1]);
                    }
                    totals[term].store(prefixes + suffixes[term].load(simd));
                },
            );
            let (sums, products) = totals.split_at(width);
            let windows = Windows { sums, products, anchors, earlier_anchors, slot, complete };
            *reading = *self.reader.read(simd, &windows);
        }
        out.copy_from_slice(&self.readings.as_flattened()[start..end]);
        self.filled = if end == self.window { 0 } else { end };
    }
}

/// Eight rows of each column, less its anchor.
#[inline(always)]
fn load_deviations<S: Simd>(
    simd: S,
    block: &[[f64; LANES]],
    slot: usize,
    stride: usize,
    anchors: &[f64],
    deviations: &mut [Tile],
) {
    for (column, (deviation, &anchor)) in deviations.iter_mut().zip(anchors).enumerate() {
        deviation.store(Lanes::simd_from(simd, block[column * stride / LANES + slot]) - anchor);
    }
}

/// Visits the deviations, and then the products of those, each with its number.
#[inline(always)]
fn for_each_term<S: Simd, R: MomentReader>(
    simd: S,
    deviations: &[Tile],
    mut visit: impl FnMut(usize, Lanes<S>),
) {
    for (term, deviation) in deviations.iter().enumerate() {
        visit(term, deviation.load(simd));
    }
    if R::PRODUCTS {
        for (row, a) in deviations.iter().enumerate() {
            let (a, first) = (a.load(simd), deviations.len() + triangle(row));
            for (column, b) in deviations[..=row].iter().enumerate() {
                visit(first + column, a * b.load(simd));
            }
        }
    }
}
