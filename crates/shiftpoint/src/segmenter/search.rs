//! Dynamic programming over where the last segment starts.
//!
//! Keeping every start is exact, and quadratic. Otherwise only the best few starts of each block
//! are kept, and blocks double in length as they age. A clear change is the best of its block from
//! its first rows on, and a faint one has a kept start about as near as the data can place it.

use super::column::Column;
use super::cost::{Coder, Sums};
use super::penalty::Penalties;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, vectorized};
use crate::{Interrupt, Result};

/// Anything shorter is a spike.
pub(super) const SHORTEST_SEGMENT: usize = 3;
const STARTS_A_BLOCK: usize = 3;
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
    let coders: Vec<_> =
        columns.iter().map(|column| Coder::new(column.noise, penalties.slope)).collect();
    // A start this far behind would have to win back more than another cut could.
    let hopeless = 2.0 * penalties.cut + columns.len() as f64 * penalties.slope;
    let mut starts = Starts::new(columns.len());
    let (mut last_start, mut best) = (vec![0u32; rows], 0.0);
    starts.open(columns, 0, 0.0);
    for (row, last_start) in last_start.iter_mut().enumerate().skip(1) {
        let before = best;
        (best, *last_start) = vectorized!(simd => starts.extend(simd, columns, &coders, row));
        if row % ROWS_BETWEEN_CHECKS == 0 {
            interrupt.check()?;
        }
        if !exact && row % ROWS_BETWEEN_THINNINGS == 0 {
            starts.thin(row);
        }
        if !exact && row % ROWS_BETWEEN_PRUNINGS == 1 {
            starts.prune(best + hopeless);
        }
        if row >= SHORTEST_SEGMENT {
            starts.open(columns, row, before + penalties.cut);
        }
    }
    let earlier = |&end: &usize| end.checked_sub(1).map(|last| last_start[last] as usize);
    let mut edges: Vec<_> = std::iter::successors(Some(rows), earlier).collect();
    edges.reverse();
    Ok((edges, best))
}

/// The candidates for the start of the last segment, oldest first, eight to a group.
struct Starts {
    len: usize,
    groups: Vec<Group>,
    /// For each group and column: the opening value, and the three [`Sums`].
    sums: Vec<[Tile; 4]>,
    width: usize,
}

#[derive(Clone, Copy)]
struct Group {
    rows: Tile,
    /// The code length of all that precedes, with the cut. Infinite in an unused lane.
    before: Tile,
    /// The same with the segment so far. Infinite while the segment is too short.
    totals: Tile,
}

impl Starts {
    fn new(width: usize) -> Self {
        Self { len: 0, groups: Vec::new(), sums: Vec::new(), width }
    }

    fn open(&mut self, columns: &[Column], row: usize, before: f64) {
        let (group, lane) = (self.len / LANES, self.len % LANES);
        if group == self.groups.len() {
            let unused = Tile([f64::INFINITY; LANES]);
            self.groups.push(Group { rows: Tile::default(), before: unused, totals: unused });
            self.sums.resize(self.sums.len() + self.width, Default::default());
        }
        self.groups[group].rows.0[lane] = row as f64;
        self.groups[group].before.0[lane] = before;
        for (tiles, column) in self.sums[group * self.width..].iter_mut().zip(columns) {
            for (tile, value) in tiles.iter_mut().zip([column.opening(row), 0.0, 0.0, 0.0]) {
                tile.0[lane] = value;
            }
        }
        self.len += 1;
    }

    /// Adds a row to every candidate, and returns the least code length with its start.
    #[inline(always)]
    fn extend<S: Simd>(
        &mut self,
        simd: S,
        columns: &[Column],
        coders: &[Coder],
        row: usize,
    ) -> (f64, u32) {
        let never = Lanes::splat(simd, f64::INFINITY);
        let (mut least, mut least_rows) = (never, never);
        let groups = self.groups.iter_mut().zip(self.sums.chunks_exact_mut(self.width));
        for (group, sums) in groups.take(self.len.div_ceil(LANES)) {
            let rows = group.rows.load(simd);
            let (later, mut totals) = (-rows + row as f64, group.before.load(simd));
            for ((tiles, column), coder) in sums.iter_mut().zip(columns).zip(coders) {
                let [opening, plain, squared, timed] = tiles;
                let value = -opening.load(simd) + column.innovation(row);
                let sums = Sums {
                    plain: plain.load(simd) + value,
                    squared: squared.load(simd) + value * value,
                    timed: timed.load(simd) + value * later,
                };
                plain.store(sums.plain);
                squared.store(sums.squared);
                timed.store(sums.timed);
                totals += coder.fit(later, sums).nats;
            }
            totals = later.simd_lt((SHORTEST_SEGMENT - 1) as f64).select(never, totals);
            group.totals.store(totals);
            let better = totals.simd_lt(least);
            (least, least_rows) = (better.select(totals, least), better.select(rows, least_rows));
        }
        let best = least.reduce_min();
        (best, least.simd_eq(best).select(least_rows, never).reduce_min() as u32)
    }

    fn start(&self, at: usize) -> f64 {
        self.groups[at / LANES].rows.0[at % LANES]
    }

    fn total(&self, at: usize) -> f64 {
        self.groups[at / LANES].totals.0[at % LANES]
    }

    /// Keeps the best starts of the block that has now aged by half its length. Blocks double
    /// like the digits of a counter, so about one of each length is left.
    fn thin(&mut self, row: usize) {
        let half = 1 << row.trailing_zeros();
        let after =
            |bound: f64| (0..self.len).rfind(|&at| self.start(at) < bound).map_or(0, |at| at + 1);
        let block = after(row as f64 - 3.0 * half as f64)..after((row - half) as f64);
        let mut totals = [f64::INFINITY; LANES];
        for (total, at) in totals.iter_mut().zip(block.clone()) {
            *total = self.total(at);
        }
        // Of equal totals, as on flat data, the oldest stay.
        #[expect(clippy::needless_bitwise_bool, reason = "a branch here is mispredicted")]
        let rank = |own: usize| {
            let beats = |other: usize| {
                (totals[other] < totals[own]) | (totals[other] == totals[own]) & (other < own)
            };
            (0..LANES).map(|other| usize::from(beats(other))).sum::<usize>()
        };
        let (first, end) = (block.start, block.end);
        self.retain(first, |_, at| at >= end || rank(at - first) < STARTS_A_BLOCK);
    }

    /// Drops the starts whose total is over `limit`, but not those too young to have one.
    fn prune(&mut self, limit: f64) {
        self.retain(0, |starts, at| starts.total(at) <= limit || starts.total(at).is_infinite());
    }

    /// `keep` is asked about each candidate from `first` on, before that one has moved.
    fn retain(&mut self, first: usize, keep: impl Fn(&Self, usize) -> bool) {
        let mut kept = first;
        for at in first..self.len {
            if keep(self, at) {
                self.shift(at, kept);
                kept += 1;
            }
        }
        for unused in kept..self.len {
            self.groups[unused / LANES].before.0[unused % LANES] = f64::INFINITY;
        }
        self.len = kept;
    }

    fn shift(&mut self, from: usize, to: usize) {
        if from == to {
            return;
        }
        let [(from, from_lane), (to, to_lane)] = [from, to].map(|at| (at / LANES, at % LANES));
        self.groups[to].rows.0[to_lane] = self.groups[from].rows.0[from_lane];
        self.groups[to].before.0[to_lane] = self.groups[from].before.0[from_lane];
        for column in 0..self.width {
            let (from, to) = (from * self.width + column, to * self.width + column);
            for sum in 0..4 {
                self.sums[to][sum].0[to_lane] = self.sums[from][sum].0[from_lane];
            }
        }
    }
}
