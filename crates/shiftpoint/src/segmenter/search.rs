//! Dynamic programming over where the last segment starts.
//!
//! Keeping every start is exact, and quadratic. Otherwise only the best few starts of each block
//! are kept, and blocks double in length as they age. A clear change is the best of its block from
//! its first rows on, and a faint one has a kept start about as near as the data can place it.
//!
//! A long series is searched twice: on a coarse grid, and then row by row wherever that found
//! something.

use std::ops::Range;

use super::column::Column;
use super::penalty::Penalties;
use super::span::Moments;
use super::starts::Starts;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, vectorized};
use crate::{Interrupt, Result};

/// Anything shorter is a spike.
pub(super) const MIN_SEGMENT_ROWS: usize = 3;
/// Up to this many values, every possible cut is tried.
const MAX_VALUES_SEARCHED_EXACTLY: usize = 2048;
/// The step of the coarse grid.
const GRID_ROWS: usize = 16;
/// A cut that is off its row gains less, so on the grid it pays only this share of its price.
const GRID_PRICE: f64 = 0.5;
/// A step between two points of the grid can pass for a segment of greater spread, so long.
const MAX_BRIEF_ROWS: usize = 8 * GRID_ROWS;
/// A segment may hide briefer ones if its variance is this many times what its neighbours show.
const MAX_UNEXPLAINED: f64 = 1.5;
const STARTS_PER_BLOCK: usize = 3;
/// Half of the shortest block. That block, like two thinned ones, fits in one vector.
const STEPS_BETWEEN_THINNINGS: usize = LANES / 2;
const STEPS_BETWEEN_PRUNINGS: usize = 64;
const STEPS_BETWEEN_CHECKS: usize = 256;

/// The first row of each segment and then the end, and their code length.
pub(super) fn best_edges(
    columns: &[Column],
    penalties: Penalties,
    exact: bool,
    interrupt: &Interrupt<'_>,
) -> Result<(Vec<usize>, f64)> {
    let rows = columns[0].len();
    let exact = exact || rows * columns.len() <= MAX_VALUES_SEARCHED_EXACTLY;
    let among = |places: &[usize], penalties| vectorized!(simd => search(simd, columns, places, penalties, exact, interrupt));
    let places: Vec<_> = if exact || rows <= MAX_VALUES_SEARCHED_EXACTLY {
        (0..=rows).collect()
    } else {
        let grid: Vec<_> = (0..rows).step_by(GRID_ROWS).chain([rows]).collect();
        let (coarse, _) = among(&grid, Penalties { cut: GRID_PRICE * penalties.cut, ..penalties })?;
        places_near(columns, &coarse)
    };
    let (edges, nats) = among(&places, penalties)?;
    let floors: f64 = columns.iter().map(|column| libm::log(column.noise.floor)).sum();
    Ok((edges, nats + rows as f64 / 2.0 * floors))
}

/// Every row beside a coarse edge, and every row of a coarse segment that may hide others.
fn places_near(columns: &[Column], coarse: &[usize]) -> Vec<usize> {
    let mut places = vec![0];
    for (&start, &end) in coarse.iter().zip(&coarse[1..]) {
        let is_brief = end - start <= MAX_BRIEF_ROWS;
        if is_brief || columns.iter().any(|column| hides_segments(column, start..end)) {
            places.extend(start + 1..=end);
        } else {
            places.extend((start + 1..=start + GRID_ROWS).chain(end - GRID_ROWS..=end));
        }
    }
    places
}

/// Von Neumann's ratio: in noise, neighbours differ as much as any two rows do.
fn hides_segments(column: &Column, rows: Range<usize>) -> bool {
    let (mut last, mut steps) = (column.innovation(rows.start + 1)[1], 0.0);
    let innovations = (rows.start + 1..rows.end).map(|at| column.innovation(at));
    let moments = Moments::of(innovations.inspect(|&[_, value]| {
        (steps, last) = (steps + (value - last).powi(2), value);
    }));
    let shown = steps / 2.0 / moments.weight + column.noise.floor;
    moments.line(true).variance > MAX_UNEXPLAINED * shown
}

/// The best edges among `places`, which rise from the first row to the end.
#[inline(always)]
fn search<S: Simd>(
    simd: S,
    columns: &[Column],
    places: &[usize],
    penalties: Penalties,
    exact: bool,
    interrupt: &Interrupt<'_>,
) -> Result<(Vec<usize>, f64)> {
    // A start this far behind would have to win back more than another cut could.
    let pruning_margin = 2.0 * penalties.cut + columns.len() as f64 * penalties.slope;
    let mut starts = Starts::new(columns, penalties.slope);
    // For each place, the best start of a segment that ends there.
    let (mut last_start, mut best) = (vec![0u32; places.len()], 0.0);
    starts.open(0, 0.0);
    for step in 1..places.len() {
        let (first, row) = (places[step - 1], places[step] - 1);
        starts.extend(simd, first.max(1)..row + 1);
        (best, last_start[step]) = starts.best(simd, row);
        if step % STEPS_BETWEEN_CHECKS == 0 {
            interrupt.check()?;
        }
        if !exact && step % STEPS_BETWEEN_THINNINGS == 0 {
            // The block that has now aged by half its length. Blocks double like the digits of a
            // counter, so about one of each length is left.
            let half = 1 << step.trailing_zeros();
            let block = places[step.saturating_sub(3 * half)]..places[step - half];
            starts.thin(simd, row, block, STARTS_PER_BLOCK);
        }
        if !exact && step % STEPS_BETWEEN_PRUNINGS == 1 && step > 1 {
            starts.prune(simd, row, best + pruning_margin);
        }
        if row + 1 >= MIN_SEGMENT_ROWS && step + 1 < places.len() {
            starts.open(row + 1, best + penalties.cut);
        }
    }
    let earlier = |&end: &usize| {
        (end > 0).then(|| last_start[places.partition_point(|&place| place < end)] as usize)
    };
    let mut edges: Vec<_> = std::iter::successors(places.last().copied(), earlier).collect();
    edges.reverse();
    Ok((edges, best))
}
