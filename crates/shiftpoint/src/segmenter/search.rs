//! Dynamic programming over where the last segment starts.
//!
//! Keeping every start is exact, and quadratic. Otherwise only the best few starts of each octave
//! of age are kept. A clear change is the best of its octave from its first rows on, and a faint
//! one has a kept start about as near as the data can place it.

use super::column::Column;
use super::cost::{Coder, Sums};
use super::penalty::Penalties;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, vectorized};
use crate::{Interrupt, Result};

/// Anything shorter is a spike.
pub(super) const SHORTEST_SEGMENT: usize = 3;
const STARTS_AN_OCTAVE: usize = 3;
const ROWS_BETWEEN_CHECKS: usize = 256;
const ROWS_BETWEEN_THINNINGS: usize = 8;
/// In place of a total: the start is to go.
const DROPPED: f64 = f64::NEG_INFINITY;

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
        if row % ROWS_BETWEEN_THINNINGS == 0 && !exact {
            starts.thin(row, best + hopeless);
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
    /// Room to rank the candidates in.
    totals: Vec<f64>,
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
        Self { len: 0, groups: Vec::new(), sums: Vec::new(), width, totals: Vec::new() }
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

    /// Keeps the newest starts, and the best of each octave of age that are not over `limit`.
    fn thin(&mut self, row: usize, limit: f64) {
        let mut totals = std::mem::take(&mut self.totals);
        totals.clear();
        totals.extend(self.groups.iter().flat_map(|group| group.totals.0).take(self.len));
        let start = |groups: &[Group], at: usize| groups[at / LANES].rows.0[at % LANES];
        let (mut first, mut kept) = (0, 0);
        while first < self.len {
            let youngest = 1 << (row - start(&self.groups, first) as usize).ilog2();
            let latest = (row - youngest) as f64;
            let end = (first..self.len).find(|&at| start(&self.groups, at) > latest);
            let octave = &mut totals[first..end.unwrap_or(self.len)];
            // Most octaves have one start too many at most, so the worst are found one by one.
            let is_ranked = youngest >= SHORTEST_SEGMENT;
            for _ in STARTS_AN_OCTAVE..if is_ranked { octave.len() } else { 0 } {
                let later_if_worse =
                    |worst: usize, at: usize| if octave[at] < octave[worst] { worst } else { at };
                let worst = (1..octave.len()).fold(0, later_if_worse);
                octave[worst] = DROPPED;
            }
            for (at, &total) in (first..).zip(&*octave) {
                if total != DROPPED && (total <= limit || !is_ranked) {
                    self.shift(at, kept);
                    kept += 1;
                }
            }
            first += octave.len();
        }
        self.totals = totals;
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
