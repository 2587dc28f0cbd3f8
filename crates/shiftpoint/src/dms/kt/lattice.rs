//! The costs of a path, arranged so that nearly all are independent of the count of switches.
//!
//! The estimator's probabilities multiply to a function of the final count alone, which is charged
//! at the end. What remains is a price for each switch and a rebate for each stay at an edge.

use std::f64::consts::{LN_2, PI};
use std::ops::Range;

use libm::lgamma;

use crate::Rows;
use crate::dms::{Switching, values};

pub(super) struct Lattice {
    pub rows: usize,
    pub models: usize,
    pub switching: Switching,
    /// Of a switch's destination.
    pub price: f64,
    /// What every path pays.
    pub common_cost: f64,
    /// Rows between checkpoints.
    pub stride: usize,
    excess: Vec<f64>,
    /// `ln(j + 1/2)`.
    logs: Vec<f64>,
}

impl Lattice {
    pub fn new(table: Rows<'_>, switching: Switching) -> Self {
        let (rows, models) = (table.len(), table.width());
        let mut excess = vec![0.0; rows * models];
        let outs = excess.chunks_exact_mut(models).enumerate();
        let minimum: f64 = outs.map(|(row, out)| values::excess(table, row, out)).sum();
        Self {
            rows,
            models,
            switching,
            price: switching.price(models),
            common_cost: minimum + (models as f64).ln(),
            stride: rows.isqrt().div_ceil(2),
            excess,
            logs: (0..2 * rows).map(|j| (j as f64 + 0.5).ln()).collect(),
        }
    }

    /// The rows that follow each checkpoint.
    pub fn stretches(&self) -> impl DoubleEndedIterator<Item = Range<usize>> + ExactSizeIterator {
        (1..self.rows).step_by(self.stride).map(|first| first..self.rows.min(first + self.stride))
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.excess[row * self.models..][..self.models]
    }

    #[inline(always)]
    pub fn is_edge(&self, model: usize) -> bool {
        self.switching.is_edge(model, self.models)
    }

    /// `ln((1 - alpha) / (1 - alpha / 2))` on the way into a row: negative, concave in `switches`.
    #[inline(always)]
    pub fn edge_stay(&self, row: usize, switches: usize) -> f64 {
        self.logs[row - switches - 1] - self.logs[2 * row - switches - 1] + LN_2
    }

    /// Writes [`Self::edge_stay`] for a run of counts.
    #[inline(always)]
    pub fn edge_stays(&self, row: usize, switches: Range<usize>, out: &mut Vec<f64>) {
        let logs = |top: usize| self.logs[top - switches.end..top - switches.start].iter().rev();
        out.clear();
        out.extend(logs(row).zip(logs(2 * row)).map(|(inner, edge)| inner - edge + LN_2));
    }

    /// The code length of when the switches came: concave in their number.
    pub fn timing(&self, switches: usize) -> f64 {
        let stays = self.rows - 1 - switches;
        lgamma(self.rows as f64) + PI.ln()
            - lgamma(switches as f64 + 0.5)
            - lgamma(stays as f64 + 0.5)
    }
}

/// Unlike `f64::min`, this is one instruction.
#[inline(always)]
pub(super) fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// Finds the least cost among the models one switch away, given a run of costs for each model.
#[derive(Default)]
pub(super) struct BestSwitch {
    minimum: Vec<f64>,
    second: Vec<f64>,
    found: Vec<f64>,
}

impl BestSwitch {
    /// Must precede [`Self::of`] whenever the costs have changed.
    #[inline(always)]
    pub fn update(&mut self, lattice: &Lattice, costs: &[f64]) {
        let width = costs.len() / lattice.models;
        self.found.resize(width, 0.0);
        for run in [&mut self.minimum, &mut self.second] {
            run.clear();
            run.resize(width, f64::INFINITY);
        }
        if lattice.switching == Switching::Free {
            for run in costs.chunks_exact(width) {
                for ((minimum, second), &cost) in
                    self.minimum.iter_mut().zip(&mut self.second).zip(run)
                {
                    *second = min(*second, if cost < *minimum { *minimum } else { cost });
                    *minimum = min(*minimum, cost);
                }
            }
        }
    }

    #[inline(always)]
    pub fn of(&mut self, lattice: &Lattice, costs: &[f64], model: usize) -> &[f64] {
        let width = self.found.len();
        let run = |model: usize| &costs[model * width..][..width];
        if lattice.switching == Switching::Free {
            let ranked = self.minimum.iter().zip(&self.second);
            for ((found, &own), (&minimum, &second)) in
                self.found.iter_mut().zip(run(model)).zip(ranked)
            {
                *found = if own == minimum { second } else { minimum };
            }
        } else {
            // The survey left `least` infinite, which stands in for a missing neighbour.
            let below = if model > 0 { run(model - 1) } else { &self.minimum };
            let above = if model + 1 < lattice.models { run(model + 1) } else { &self.minimum };
            for ((found, &below), &above) in self.found.iter_mut().zip(below).zip(above) {
                *found = min(below, above);
            }
        }
        &self.found
    }
}
