//! The least cost of reaching each state of one row, for a run of counts of switches.

use std::ops::Range;

use super::State;
use super::floor::LowerBound;
use super::lattice::{Lattice, Moves};
use crate::dms::values::cheapest;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, min, vectorized};

const UNREACHED: Tile = Tile([f64::INFINITY; LANES]);

#[derive(Debug, Clone, Default)]
pub(super) struct Band {
    /// The least count.
    low: usize,
    width: usize,
    models: usize,
    /// For each eight counts, a tile for each model. The first eight lie below the band.
    costs: Vec<Tile>,
}

/// A switch comes from the count before.
struct Forward;

impl<S: Simd> Moves<S> for Forward {
    #[inline(always)]
    fn costs(&self, own: Lanes<S>, before: Lanes<S>, _data: f64) -> (Lanes<S>, Lanes<S>) {
        (own, before.slide::<{ LANES - 1 }>(own))
    }

    #[inline(always)]
    fn settle(&self, cheapest: Lanes<S>, data: f64) -> Lanes<S> {
        cheapest + data
    }
}

impl Band {
    fn unreached(low: usize, width: usize, models: usize) -> Self {
        Self { low, width, models, costs: vec![UNREACHED; (width.div_ceil(LANES) + 1) * models] }
    }

    pub fn first(lattice: &Lattice) -> Self {
        let mut band = Self::unreached(0, 1, lattice.models);
        for (tile, &data) in band.costs[lattice.models..].iter_mut().zip(lattice.row(0)) {
            tile.0[0] = data;
        }
        band
    }

    /// Unlike `clone`, this keeps its memory.
    pub fn copy_from(&mut self, other: &Self) {
        (self.low, self.width, self.models) = (other.low, other.width, other.models);
        self.costs.clone_from(&other.costs);
    }

    pub fn states(&self) -> usize {
        self.width * self.models
    }

    /// The tiles that hold a count of the band, and its lane.
    fn place(&self, switches: usize) -> (Range<usize>, usize) {
        let at = switches - self.low + LANES;
        (at / LANES * self.models..(at / LANES + 1) * self.models, at % LANES)
    }

    pub fn cost(&self, state: State) -> f64 {
        if !(self.low..self.low + self.width).contains(&state.switches) {
            return f64::INFINITY;
        }
        let (tiles, lane) = self.place(state.switches);
        self.costs[tiles][state.model].0[lane]
    }

    /// The cost of each model at one count of the band.
    fn at(&self, switches: usize) -> impl Iterator<Item = f64> {
        let (tiles, lane) = self.place(switches);
        self.costs[tiles].iter().map(move |tile| tile.0[lane])
    }

    /// Becomes the band of `row`, which follows, up to a count of `maximum`.
    pub fn advance(&mut self, lattice: &Lattice, row: usize, maximum: usize) {
        self.width += usize::from(self.low + self.width <= maximum);
        let (tiles, models) = (self.width.div_ceil(LANES), self.models);
        self.costs.resize((tiles + 1) * models, UNREACHED);
        vectorized!(simd => for tile in (0..tiles).rev() {
            let (before, own) = self.costs[tile * models..].split_at_mut(models);
            let edge_stays = lattice.edge_stays(simd, row, self.low + tile * LANES);
            lattice.relax(row, own, before, edge_stays, &Forward);
        });
    }

    /// The part with counts from `low` to `high`, which must not lie below the band.
    pub fn within(&self, low: usize, high: usize) -> Self {
        let end = (high + 1).min(self.low + self.width);
        let kept = low.clamp(self.low, end - 1)..end;
        let mut part = Self::unreached(kept.start, kept.len(), self.models);
        for switches in kept {
            let (tiles, lane) = part.place(switches);
            for (tile, cost) in part.costs[tiles].iter_mut().zip(self.at(switches)) {
                tile.0[lane] = cost;
            }
        }
        part
    }

    /// Drops the counts at either end whose prospects exceed the `ceiling` of the least prospect.
    pub fn pruned(&self, floor: &LowerBound, ceiling: impl Fn(f64) -> f64) -> Self {
        let prospect = |switches| {
            let totals = self.at(switches).zip(floor.at(switches)).map(|(cost, rest)| cost + rest);
            totals.fold(f64::INFINITY, min)
        };
        let prospects: Vec<f64> = (self.low..self.low + self.width).map(prospect).collect();
        let ceiling = ceiling(prospects.iter().copied().fold(f64::INFINITY, min));
        let first = prospects.iter().position(|&prospect| prospect <= ceiling);
        let last = prospects.iter().rposition(|&prospect| prospect <= ceiling);
        let (first, last) = first.zip(last).expect("the leader is under its own ceiling");
        self.within(self.low + first, self.low + last)
    }

    /// The whole cost and the last state of the best path, if this is the last row.
    pub fn winner(&self, lattice: &Lattice) -> (f64, State) {
        let ends = (self.low..self.low + self.width).flat_map(|switches| {
            let timing = lattice.timing(switches);
            let costs = self.at(switches).enumerate();
            costs.map(move |(model, cost)| (cost + timing, State { model, switches }))
        });
        cheapest(ends).expect("a band is never empty")
    }

    /// The state of this band that leads most cheaply to a state of `row`.
    pub fn predecessor(&self, lattice: &Lattice, row: usize, state: State) -> State {
        let mut stay = self.cost(state);
        if lattice.is_edge(state.model) && stay.is_finite() {
            stay += lattice.edge_stay(row, state.switches);
        }
        let Some(switches) = state.switches.checked_sub(1) else { return state };
        let sources = lattice.switching.sources(state.model, lattice.models);
        let sources = sources.map(|model| State { model, switches });
        match cheapest(sources.map(|source| (self.cost(source) + lattice.price, source))) {
            Some((cost, source)) if cost < stay => source,
            _ => state,
        }
    }
}
