//! The least cost of reaching each state of one row, for a run of counts of switches.

use super::State;
use super::floor::LowerBound;
use super::lattice::{BestSwitch, Lattice, min};
use crate::dms::values::cheapest;
use crate::numeric::vectorized;

#[derive(Debug, Clone, Default)]
pub(super) struct Band {
    /// The least count.
    low: usize,
    width: usize,
    /// A run of `width` for each model.
    costs: Vec<f64>,
    /// Scratch: what a stay at an edge added to each count, on the way here.
    edge_stays: Vec<f64>,
}

impl Band {
    pub fn first(lattice: &Lattice) -> Self {
        Self { width: 1, costs: lattice.row(0).to_vec(), ..Self::default() }
    }

    pub fn states(&self) -> usize {
        self.costs.len()
    }

    fn cost(&self, state: State) -> f64 {
        match state.switches.checked_sub(self.low) {
            Some(at) if at < self.width => self.costs[state.model * self.width + at],
            _ => f64::INFINITY,
        }
    }

    /// The cost and the state of each model at one count.
    fn at(&self, switches: usize) -> impl Iterator<Item = (f64, State)> {
        let states = (0..self.states() / self.width).map(move |model| State { model, switches });
        states.map(|state| (self.cost(state), state))
    }

    /// Writes the band of `row`, which follows this one, up to a count of `most`.
    pub fn advance(
        &self,
        lattice: &Lattice,
        row: usize,
        maximum: usize,
        rivals: &mut BestSwitch,
        next: &mut Self,
    ) {
        let (width, price) = (self.width, lattice.price);
        next.low = self.low;
        next.width = width + usize::from(self.low + width <= maximum);
        next.costs.resize(next.width * lattice.models, 0.0);
        vectorized!(_ => {
            lattice.edge_stays(row, self.low..self.low + width, &mut next.edge_stays);
            rivals.update(lattice, &self.costs);
            for (model, out) in next.costs.chunks_exact_mut(next.width).enumerate() {
                let (own, data) = (&self.costs[model * width..][..width], lattice.row(row)[model]);
                let arrivals = rivals.of(lattice, &self.costs, model);
                let at_edge = f64::from(lattice.is_edge(model));
                out[0] = own[0] + at_edge * next.edge_stays[0] + data;
                let stays = own[1..].iter().zip(&next.edge_stays[1..]);
                for ((out, (own, stay)), arrival) in out[1..].iter_mut().zip(stays).zip(arrivals) {
                    *out = min(own + at_edge * stay, arrival + price) + data;
                }
                if let Some(top) = out.get_mut(width) {
                    *top = arrivals[width - 1] + price + data;
                }
            }
        });
    }

    /// The part with counts from `low` to `high`, which must overlap the band.
    pub fn within(&self, low: usize, high: usize) -> Self {
        let kept = low.saturating_sub(self.low)..self.width.min(high + 1 - self.low);
        let runs = self.costs.chunks_exact(self.width).flat_map(|run| &run[kept.clone()]);
        let costs = runs.copied().collect();
        Self { low: self.low + kept.start, width: kept.len(), costs, ..Self::default() }
    }

    /// Drops the counts at either end whose prospects exceed the `ceiling` of the least prospect.
    pub fn pruned(&self, floor: &LowerBound, ceiling: impl Fn(f64) -> f64) -> Self {
        let prospect = |switches| {
            let rest = floor.at(switches);
            self.at(switches)
                .zip(rest)
                .fold(f64::INFINITY, |minimum, ((cost, _), rest)| min(minimum, cost + rest))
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
            self.at(switches).map(move |(cost, state)| (cost + timing, state))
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
