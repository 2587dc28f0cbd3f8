//! The best path over a grid on which every switch costs the same.
//!
//! A state is entered from the leader or not at all, so a row takes one pass over the grid. Each
//! state carries the start of its segment, so one record a row recovers the path.

use super::family::Source;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, vectorized};
use crate::{Interrupt, Result};

const STATES_BETWEEN_CHECKS: usize = 1 << 20;

/// Rows from `start` on have the grid's parameter number `state`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Segment {
    pub start: u32,
    pub state: u32,
}

/// Eight states.
#[derive(Clone, Copy, Default)]
struct States {
    weights: [Tile; 2],
    cost: Tile,
    start: Tile,
}

/// The segments of the best path, where a switch costs `penalty` more than a stay.
pub(super) fn best_path(
    source: &Source,
    grid: &[f64],
    series: &[f64],
    penalty: f64,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Segment>> {
    let mut tiles = vec![States::default(); grid.len().div_ceil(LANES)];
    for state in 0..tiles.len() * LANES {
        // Padding repeats the last state. It never leads, since ties go to the first.
        let weights = source.weights(grid[state.min(grid.len() - 1)]);
        for (tile, weight) in tiles[state / LANES].weights.iter_mut().zip(weights) {
            tile.0[state % LANES] = weight;
        }
    }
    let mut leaders = Vec::with_capacity(series.len());
    let (mut minimum, mut leader) = (0.0, 0);
    for values in series.chunks(STATES_BETWEEN_CHECKS.div_ceil(grid.len())) {
        interrupt.check()?;
        vectorized!(simd => for &value in values {
            let row = leaders.len() as f64;
            minimum = advance(simd, &mut tiles, source.statistics(value), row, minimum, penalty);
            if tiles[leader / LANES].cost.0[leader % LANES] != minimum {
                leader = find(simd, &tiles, minimum);
            }
            let start = tiles[leader / LANES].start.0[leader % LANES];
            leaders.push(Segment { start: start as u32, state: leader as u32 });
        });
    }
    let before = |segment: &Segment| leaders[..segment.start as usize].last().copied();
    let mut path: Vec<Segment> = std::iter::successors(leaders.last().copied(), before).collect();
    path.reverse();
    Ok(path)
}

/// Takes a row, and returns the least cost. Costs count from the `least` of the row before.
#[inline(always)]
fn advance<S: Simd>(
    simd: S,
    tiles: &mut [States],
    statistics: [f64; 2],
    row: f64,
    minimum: f64,
    penalty: f64,
) -> f64 {
    let (row, penalty) = (Lanes::splat(simd, row), Lanes::splat(simd, penalty));
    let mut lowest = Lanes::splat(simd, f64::INFINITY);
    for States { weights, cost, start } in tiles {
        let behind = cost.load(simd) - minimum;
        start.store(behind.simd_gt(penalty).select(row, start.load(simd)));
        let data = weights[0].load(simd) * statistics[0] + weights[1].load(simd) * statistics[1];
        let total = behind.min(penalty) + data;
        cost.store(total);
        lowest = lowest.min(total);
    }
    lowest.reduce_min()
}

/// The first state of this cost.
#[inline(always)]
fn find<S: Simd>(simd: S, tiles: &[States], cost: f64) -> usize {
    for (at, tile) in tiles.iter().enumerate() {
        let equal = tile.cost.load(simd).simd_eq(cost).to_bitmask();
        if equal != 0 {
            return at * LANES + equal.trailing_zeros() as usize;
        }
    }
    unreachable!("no cost is NaN, so the least is among them")
}
