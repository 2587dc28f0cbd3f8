//! The graph of nearest neighbours among subsequences of one width.
//!
//! A node looks outwards, a cell at a time, and keeps the best of a cell if it is among the best
//! `NEIGHBOURS` so far on that side. The few links so kept hold its nearest neighbours within any
//! span around it, so a pattern that returns elsewhere takes no links from the span under test.

use std::cmp::Reverse;

use fearless_simd::f32x16;

use super::Tuning;
use super::signal::Signal;
use super::subsequences::{CELL, Point, Subsequences};
use crate::numeric::prelude::*;
use crate::numeric::vectorized;
use crate::{Interrupt, Result};

pub(super) const NEIGHBOURS: usize = 3;
/// Nodes that start within one width. Links are at least this long, so their ends never overlap.
pub(super) const NODES_PER_WIDTH: usize = 4;
/// Neighbours are sought this far to either side, which keeps the time linear.
const HORIZON_CELLS: usize = 128;

/// Node `i` is the subsequence that starts at `first_row + i * width / NODES_PER_WIDTH`.
pub(super) struct Graph {
    pub width: usize,
    pub first_row: usize,
    /// As in [`Tuning`].
    pub direction_weight: f64,
    /// The longest link, in nodes.
    pub horizon: usize,
    /// Where each node's links begin in `lags`, and then their end.
    starts: Vec<usize>,
    /// From a node to its neighbours, in nodes, the most alike first.
    lags: Vec<i16>,
}

impl Graph {
    pub fn new(
        signal: &Signal,
        width: usize,
        tuning: &Tuning,
        interrupt: &Interrupt<'_>,
    ) -> Result<Self> {
        let mut all = Subsequences::new(signal, width, 2 * HORIZON_CELLS + 2);
        let stride = all.per_width / NODES_PER_WIDTH;
        let horizon = HORIZON_CELLS * CELL / stride;
        let (first_row, direction_weight) = (all.first_row, tuning.direction_weight);
        let mut graph =
            Self { width, first_row, direction_weight, horizon, starts: vec![0], lags: Vec::new() };
        let mut group = Group::default();
        for first in (0..all.len).step_by(all.per_width) {
            interrupt.check()?;
            vectorized!(simd => group.search(simd, &mut all, first));
            for node in group.nodes.iter_mut().filter(|node| node.start < all.len) {
                node.links.sort_unstable_by_key(|&link| Reverse(link));
                graph
                    .lags
                    .extend(node.links.iter().map(|link| link.lag() / i16::from(stride as u8)));
                graph.starts.push(graph.lags.len());
            }
        }
        Ok(graph)
    }

    /// The signed distances from a node to its neighbours, the most alike first.
    #[inline(always)]
    pub fn lags(&self, node: usize) -> &[i16] {
        &self.lags[self.starts[node]..self.starts[node + 1]]
    }
}

/// A likeness and a lag in one integer, which sorts as the likeness does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Link(i64);

impl Link {
    fn new(likeness: f32, lag: i16) -> Self {
        let rank = i64::from(likeness.abs().to_bits());
        Self(if likeness < 0.0 { -rank } else { rank } << 16 | i64::from(lag.cast_unsigned()))
    }

    fn lag(self) -> i16 {
        self.0 as i16
    }
}

#[derive(Default)]
struct Node {
    /// Its number among the subsequences.
    start: usize,
    /// The best likenesses so far on this side, in falling order.
    best: [f32; NEIGHBOURS],
    links: Vec<Link>,
}

impl Node {
    /// Takes the best of a cell, leaving out what overlaps this node or lies on its other side.
    #[inline(always)]
    fn offer<S: Simd>(&mut self, likeness: f32x16<S>, cell: usize, side: Side, all: &Subsequences) {
        let simd = likeness.simd;
        let lane_of = |start: usize| start.wrapping_sub(cell * CELL).cast_signed() as f32;
        let (own, width) = (lane_of(self.start), all.per_width as f32);
        let (from, to) = match side {
            Side::Earlier => (0.0, own - width),
            Side::Later => (own + width, lane_of(all.len - 1)),
        };
        let lanes = f32x16::from_fn(simd, |lane| lane as f32);
        let allowed = lanes.simd_ge(from) & lanes.simd_le(to);
        let likeness = allowed.select(likeness, f32x16::splat(simd, f32::NEG_INFINITY));
        let top = likeness.reduce_max();
        if top > self.best[NEIGHBOURS - 1] {
            let lane = likeness.simd_eq(top).to_bitmask().trailing_zeros();
            self.links.push(Link::new(top, lane as i16 - own as i16));
            let mut carried = top;
            for best in &mut self.best {
                (*best, carried) = (best.max(carried), best.min(carried));
            }
        }
    }
}

#[derive(Clone, Copy)]
enum Side {
    Earlier,
    Later,
}

/// The nodes of one width, which share each load of a cell.
#[derive(Default)]
struct Group {
    nodes: [Node; NODES_PER_WIDTH],
    points: Vec<[f32; NODES_PER_WIDTH]>,
}

impl Group {
    #[inline(always)]
    fn search<S: Simd>(&mut self, simd: S, all: &mut Subsequences, first: usize) {
        let own = first / CELL;
        let end = (own + HORIZON_CELLS + 2).min(all.cells());
        all.advance(end);
        self.points.resize(all.cell(own).len(), [0.0; NODES_PER_WIDTH]);
        for (at, node) in self.nodes.iter_mut().enumerate() {
            node.start = first + at * all.per_width / NODES_PER_WIDTH;
            node.links.clear();
            let start = node.start.min(all.len - 1);
            for (to, from) in self.points.iter_mut().zip(all.cell(start / CELL)) {
                to[at] = from[start % CELL];
            }
        }
        self.scan(simd, all, (own.saturating_sub(HORIZON_CELLS)..own).rev(), Side::Earlier);
        self.scan(simd, all, own + 1..end, Side::Later);
    }

    #[inline(always)]
    fn scan<S: Simd>(
        &mut self,
        simd: S,
        all: &Subsequences,
        cells: impl Iterator<Item = usize>,
        side: Side,
    ) {
        for node in &mut self.nodes {
            node.best = [f32::NEG_INFINITY; NEIGHBOURS];
        }
        for cell in cells {
            let products = products(simd, &self.points, all.cell(cell));
            for (node, likeness) in self.nodes.iter_mut().zip(products) {
                if likeness.simd_gt(node.best[NEIGHBOURS - 1]).any_true() {
                    node.offer(likeness, cell, side, all);
                }
            }
        }
    }
}

/// The inner product of each node with each subsequence of a cell.
#[inline(always)]
fn products<S: Simd>(
    simd: S,
    nodes: &[[f32; NODES_PER_WIDTH]],
    cell: &[Point],
) -> [f32x16<S>; NODES_PER_WIDTH] {
    let mut sums = [f32x16::splat(simd, 0.0); NODES_PER_WIDTH];
    for (own, &theirs) in nodes.iter().zip(cell) {
        let theirs = f32x16::simd_from(simd, theirs);
        for (sum, &own) in sums.iter_mut().zip(own) {
            *sum += theirs * own;
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::Rows;
    use crate::testing::seeded;

    /// The best of each cell within `cells`, and of those the best few.
    fn plain_lags(all: &Subsequences, own: usize, cells: std::ops::Range<usize>) -> Vec<i16> {
        let vector = |at: usize| all.cell(at / CELL).iter().map(move |point| point[at % CELL]);
        let link = |other: usize| {
            let likeness = vector(own).zip(vector(other)).fold(0.0, |sum, (a, b)| sum + a * b);
            (likeness, other as f32 - own as f32)
        };
        let is_apart = |&other: &usize| other < all.len && other.abs_diff(own) >= all.per_width;
        let order = |a: &(f32, f32), b: &(f32, f32)| b.0.total_cmp(&a.0);
        let best = |cell| (cell * CELL..(cell + 1) * CELL).filter(is_apart).map(link).min_by(order);
        let mut links: Vec<_> = cells.filter_map(best).collect();
        links.sort_by(order);
        let stride = (all.per_width / NODES_PER_WIDTH) as f32;
        links.iter().take(NEIGHBOURS).map(|link| (link.1 / stride) as i16).collect()
    }

    proptest! {
        #![proptest_config(seeded(12))]

        #[test]
        fn links_hold_the_nearest_neighbours_on_each_side(
            values in vec(-9.0..9.0f64, 300..500),
            doublings in 0..3usize,
        ) {
            let (signal, width) = (Signal::new(Rows::column(&values), &[0]).unwrap(), 16 << doublings);
            let graph = Graph::new(&signal, width, &Tuning::default(), &Interrupt::never()).unwrap();
            let mut all = Subsequences::new(&signal, width, usize::MAX);
            all.advance(all.cells());
            for (node, own) in (0..all.len).step_by(all.per_width / NODES_PER_WIDTH).enumerate() {
                let first = |keep: fn(&i16) -> bool| -> Vec<_> {
                    graph.lags(node).iter().copied().filter(keep).take(NEIGHBOURS).collect()
                };
                prop_assert_eq!(first(|_| true), plain_lags(&all, own, 0..all.cells()));
                prop_assert_eq!(first(|&lag| lag < 0), plain_lags(&all, own, 0..own / CELL));
                prop_assert_eq!(first(|&lag| lag > 0), plain_lags(&all, own, own / CELL..all.cells()));
            }
        }
    }
}
