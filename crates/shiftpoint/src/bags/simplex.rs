//! The network simplex for dense transportation problems.
//!
//! It cannot cycle, and needs no tolerance and no limit on pivots, because its arithmetic is exact.
//! Masses are integers, perturbed so that no arc of a basis is ever empty. Costs are rounded to
//! whole numbers small enough for floats to add without error. So every pivot lowers the total.

use super::masses::Masses;
use super::sinkhorn::Sinkhorn;
use super::tree::{Flow, Link, Tree};
use crate::error::require_memory;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, vectorized};
use crate::{Error, Interrupt, Result};

const PIVOTS_BETWEEN_CHECKS: usize = 64;
/// A pivot takes the best of about this many arcs for each node of the shorter side.
const ARCS_PRICED_PER_NODE: usize = 8;

/// Refuses a problem whose costs, their rounded copy and its tree would not fit in memory. The
/// guess at prices takes a quarter as much again.
pub(super) fn require_room(sources: usize, sinks: usize) -> Result<()> {
    let (sources, sinks) = (sources as f64, sinks as f64);
    let floats = 2.0 * sources * sinks + 24.0 * (sources + sinks);
    require_memory(floats, "use fewer points, or a signature with fewer clusters")
}

/// A solver, with buffers that serve one problem after another.
#[derive(Default)]
pub(super) struct Simplex {
    sources: Side,
    sinks: Side,
    /// Whole-number costs, a source a row. Rows are padded with infinity.
    grid: Vec<Tile>,
    /// What the first basis adds to each sink's costs: its price, or infinity once it is full.
    tolls: Vec<Tile>,
    room: Vec<Flow>,
    links: Vec<Link>,
    sinkhorn: Sinkhorn,
    tree: Tree,
}

/// The points that have mass, and after them a slack node if the other side has more.
#[derive(Default)]
struct Side {
    points: Vec<usize>,
    masses: Vec<i64>,
}

impl Side {
    fn gather(&mut self, masses: &[i64], slack: i64) {
        self.points.clear();
        self.points.extend((0..masses.len()).filter(|&point| masses[point] > 0));
        self.masses.clear();
        self.masses.extend(masses.iter().chain([&slack]).filter(|&&mass| mass > 0));
    }

    fn len(&self) -> usize {
        self.masses.len()
    }
}

impl Simplex {
    /// The least mean cost of moving all of the lighter side. `costs` has a row for each supply.
    pub fn solve(&mut self, masses: &Masses, costs: &[f64], stop: &Interrupt<'_>) -> Result<f64> {
        self.sources.gather(&masses.supplies, -masses.surplus);
        self.sinks.gather(&masses.demands, masses.surplus);
        let (minimum, greatest) = finite_range(costs).ok_or_else(|| {
            Error::Data("a cost is NaN or infinite; give a large number to bar a pair".into())
        })?;
        // No cycle of the tree has more than twice this many arcs.
        let shorter_side = self.sources.len().min(self.sinks.len()) as f64;
        let steps = (2f64.powi(51) / (shorter_side + 1.0)).floor();
        let (width, moved) = (masses.demands.len(), masses.moved as f64);
        let mut ceiling = greatest.max(-minimum);
        loop {
            self.round_costs(costs, width, ceiling, steps);
            vectorized!(simd => self.optimize(simd, stop))?;
            let (mut mean, mut max_cost) = (0.0, (-minimum).max(0.0));
            for (source, sink, mass) in self.flows(masses.moved) {
                let cost = costs[source * width + sink];
                mean += mass as f64 / moved * cost;
                max_cost = max_cost.max(cost);
            }
            // No optimum uses an arc above this. If far greater costs made the grid coarse, they
            // are capped and the problem is solved again.
            let useful = 2.0 * shorter_side * max_cost;
            if useful == 0.0 || useful >= ceiling / 16.0 {
                return Ok(mean);
            }
            ceiling = useful;
        }
    }

    fn tiles_per_row(&self) -> usize {
        self.sinks.len().div_ceil(LANES)
    }

    /// Fills the grid with costs in units of `ceiling / steps`. A slack node's arcs are free.
    fn round_costs(&mut self, costs: &[f64], width: usize, ceiling: f64, steps: f64) {
        let (tiles, inverse) = (self.tiles_per_row(), ceiling.max(f64::MIN_POSITIVE).recip());
        self.grid.clear();
        self.grid.resize(self.sources.len() * tiles, Tile::default());
        vectorized!(simd => for (source, row) in self.grid.chunks_exact_mut(tiles).enumerate() {
            if let Some(&point) = self.sources.points.get(source) {
                let costs = &costs[point * width..][..width];
                // Unless a point without mass has been left out, whole tiles can be copied.
                let whole = if self.sinks.points.len() == width { costs.as_chunks().0 } else { &[] };
                row.iter_mut().zip(whole).for_each(|(tile, &costs)| tile.0 = costs);
                let rest = self.sinks.points[whole.len() * LANES..].chunks(LANES);
                for (tile, sinks) in row[whole.len()..].iter_mut().zip(rest) {
                    tile.0.iter_mut().zip(sinks).for_each(|(cost, &sink)| *cost = costs[sink]);
                }
                for tile in row.iter_mut() {
                    tile.store((tile.load(simd).min(ceiling) * inverse * steps).round_ties_even());
                }
            }
            row[tiles - 1].0[self.sinks.len() - (tiles - 1) * LANES..].fill(f64::INFINITY);
        });
    }

    #[inline(always)]
    fn optimize<S: Simd>(&mut self, simd: S, stop: &Interrupt<'_>) -> Result<()> {
        self.first_basis(simd, stop)?;
        let (sources, sinks, tiles) = (self.sources.len(), self.sinks.len(), self.tiles_per_row());
        let block = (ARCS_PRICED_PER_NODE * sources.min(sinks)).div_ceil(sinks).min(sources);
        let (mut next, mut pivots) = (0, 0);
        loop {
            let (mut best, mut entering) = (0.0, 0);
            for priced in 1..=sources {
                let row = &self.grid[next * tiles..][..tiles];
                let reduced =
                    min_sum(simd, row, self.tree.potentials()) - self.tree.potential(sinks + next);
                if reduced < best {
                    (best, entering) = (reduced, next);
                }
                next = if next + 1 == sources { 0 } else { next + 1 };
                if priced >= block && best < 0.0 {
                    break;
                }
            }
            if best == 0.0 {
                return Ok(());
            }
            let row = &self.grid[entering * tiles..][..tiles];
            let sum = best + self.tree.potential(sinks + entering);
            let sink = position_of_sum(simd, row, self.tree.potentials(), sum);
            self.tree.pivot(sinks + entering, sink, best);
            pivots += 1;
            if pivots % PIVOTS_BETWEEN_CHECKS == 0 {
                stop.check()?;
            }
        }
    }

    /// Each source in turn fills the sinks that have room and, at the guessed prices, cost least.
    ///
    /// Every source has one vanishing unit more, and the last sink room for them all (Orden's
    /// perturbation). So each step but the last exhausts just one node, and the steps form a tree.
    #[inline(always)]
    fn first_basis<S: Simd>(&mut self, simd: S, stop: &Interrupt<'_>) -> Result<()> {
        let (sinks, tiles) = (self.sinks.len(), self.tiles_per_row());
        self.room.clear();
        self.room.extend(self.sinks.masses.iter().map(|&mass| Flow::from(mass) << 64));
        self.room[sinks - 1] += self.sources.len() as Flow;
        self.tolls.resize(tiles, Tile::default());
        let masses = [self.sources.masses.as_slice(), &self.sinks.masses];
        self.sinkhorn.price(&self.grid, masses, &mut self.tolls, stop)?;
        self.links.clear();
        for point in self.sinkhorn.order() {
            let (source, row) = (sinks + point, &self.grid[point * tiles..][..tiles]);
            let mut left = (Flow::from(self.sources.masses[point]) << 64) + 1;
            while left > 0 {
                let sink = position_of_sum(simd, row, &self.tolls, min_sum(simd, row, &self.tolls));
                let flow = left.min(self.room[sink]);
                self.room[sink] -= flow;
                left -= flow;
                if left == 0 {
                    self.links.push(Link { child: source, parent: sink, flow });
                } else {
                    self.links.push(Link { child: sink, parent: source, flow });
                    self.tolls[sink / LANES].0[sink % LANES] = f64::INFINITY;
                }
                if self.links.len().is_multiple_of(PIVOTS_BETWEEN_CHECKS) {
                    stop.check()?;
                }
            }
        }
        self.tree.build(&self.links, |link| {
            let (source, sink) = link.ends(sinks);
            let cost = self.grid[source * tiles + sink / LANES].0[sink % LANES];
            if link.child == sink { -cost } else { cost }
        });
        Ok(())
    }

    /// The mass that moves between each pair of the caller's points, without the perturbation.
    ///
    /// Weights such as three thirds and six sixths balance only to within their rounding. What that
    /// leaves over is no flow, lest it be charged at a cost that was meant to bar a pair.
    fn flows(&self, moved: i64) -> impl Iterator<Item = (usize, usize, i64)> {
        let nodes = (self.sources.len() + self.sinks.len()) as f64;
        let rounding = (moved as f64 * f64::EPSILON * nodes) as i64;
        self.tree.links().filter_map(move |link| {
            let (source, sink) = link.ends(self.sinks.len());
            let mass = ((link.flow + (1 << 63)) >> 64) as i64;
            // A point that is itself that light does move.
            let lighter = self.sources.masses[source].min(self.sinks.masses[sink]);
            (mass > rounding.min(lighter >> 20)).then_some((
                *self.sources.points.get(source)?,
                *self.sinks.points.get(sink)?,
                mass,
            ))
        })
    }
}

/// The least and greatest value, if all are finite.
fn finite_range(values: &[f64]) -> Option<(f64, f64)> {
    let (tiles, rest) = values.as_chunks::<LANES>();
    let of_tiles = vectorized!(simd => {
        let mut range = (Lanes::splat(simd, f64::INFINITY), Lanes::splat(simd, f64::NEG_INFINITY));
        for tile in tiles {
            let lanes = Lanes::simd_from(simd, *tile);
            range = (range.0.min(lanes), range.1.max(lanes));
        }
        (range.0.reduce_min(), range.1.reduce_max())
    });
    let range = rest.iter().fold(of_tiles, |(low, high), &value| (low.min(value), high.max(value)));
    crate::numeric::all(values, f64::is_finite).then_some(range)
}

#[inline(always)]
fn min_sum<S: Simd>(simd: S, costs: &[Tile], extras: &[Tile]) -> f64 {
    let mut minimum = Lanes::splat(simd, f64::INFINITY);
    for (cost, extra) in costs.iter().zip(extras) {
        minimum = minimum.min(cost.load(simd) + extra.load(simd));
    }
    minimum.reduce_min()
}

#[inline(always)]
fn position_of_sum<S: Simd>(simd: S, costs: &[Tile], extras: &[Tile], sum: f64) -> usize {
    for (tile, (cost, extra)) in costs.iter().zip(extras).enumerate() {
        let matches = (cost.load(simd) + extra.load(simd)).simd_eq(sum).to_bitmask();
        if matches != 0 {
            return tile * LANES + matches.trailing_zeros() as usize;
        }
    }
    unreachable!("sums on the grid are exact")
}
