//! Dynamic programming over where the last segment starts.
//!
//! Keeping every start is exact, and quadratic. Otherwise only the best few starts of each block
//! are kept, and blocks double in length as they age. A clear change is the best of its block from
//! its first rows on, and a faint one has a kept start about as near as the data can place it.

use super::column::Column;
use super::penalty::Penalties;
use super::starts::Starts;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, vectorized};
use crate::{Interrupt, Result};

/// Anything shorter is a spike.
pub(super) const MIN_SEGMENT_ROWS: usize = 3;
const STARTS_PER_BLOCK: usize = 3;
/// Half of the shortest block. That block, like two thinned ones, fits in one vector.
const ROWS_BETWEEN_THINNINGS: usize = LANES / 2;
const ROWS_BETWEEN_PRUNINGS: usize = 64;
const ROWS_BETWEEN_CHECKS: usize = 256;

/// The first row of each segment and then the end, and their code length.
pub(super) fn best_edges(
    columns: &[Column],
    penalties: Penalties,
    exact: bool,
    interrupt: &Interrupt<'_>,
) -> Result<(Vec<usize>, f64)> {
    let rows = columns[0].values.len();
    let (last_start, best) =
        vectorized!(simd => search(simd, columns, penalties, exact, interrupt))?;
    let earlier = |&end: &usize| end.checked_sub(1).map(|last| last_start[last] as usize);
    let mut edges: Vec<_> = std::iter::successors(Some(rows), earlier).collect();
    edges.reverse();
    let floors: f64 = columns.iter().map(|column| libm::log(column.noise.floor)).sum();
    Ok((edges, best + rows as f64 / 2.0 * floors))
}

/// For each row the best start of a segment that ends with it, and the last row's code length.
#[inline(always)]
fn search<S: Simd>(
    simd: S,
    columns: &[Column],
    penalties: Penalties,
    exact: bool,
    interrupt: &Interrupt<'_>,
) -> Result<(Vec<u32>, f64)> {
    // A start this far behind would have to win back more than another cut could.
    let pruning_margin = 2.0 * penalties.cut + columns.len() as f64 * penalties.slope;
    let mut starts = Starts::new(columns, penalties.slope);
    let (mut last_start, mut best) = (vec![0u32; columns[0].values.len()], 0.0);
    starts.open(0, 0.0);
    for (row, last_start) in last_start.iter_mut().enumerate().skip(1) {
        let before = best;
        starts.extend(simd, row);
        (best, *last_start) = starts.best(simd, row);
        if row % ROWS_BETWEEN_CHECKS == 0 {
            interrupt.check()?;
        }
        if !exact && row % ROWS_BETWEEN_THINNINGS == 0 {
            // The block that has now aged by half its length. Blocks double like the digits of a
            // counter, so about one of each length is left.
            let half = 1 << row.trailing_zeros();
            starts.thin(simd, row, row.saturating_sub(3 * half)..row - half, STARTS_PER_BLOCK);
        }
        if !exact && row % ROWS_BETWEEN_PRUNINGS == 1 {
            starts.prune(simd, row, best + pruning_margin);
        }
        if row >= MIN_SEGMENT_ROWS {
            starts.open(row, before + penalties.cut);
        }
    }
    Ok((last_start, best))
}
