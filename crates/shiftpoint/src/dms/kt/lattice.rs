//! The costs of a path, arranged so that nearly all are independent of the count of switches.
//!
//! The estimator's probabilities multiply to a function of the final count alone, which is charged
//! at the end. What remains is a price for each switch and a rebate for each stay at an edge.

use std::f64::consts::{LN_2, PI};
use std::ops::Range;

use libm::lgamma;

use crate::Rows;
use crate::dms::{Switching, values};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, load};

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
    /// `ln(j + 1/2)`, as `j` falls to 0, and then a tile of padding.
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
            logs: (0..2 * rows).rev().map(|j| (j as f64 + 0.5).ln()).chain([0.0; LANES]).collect(),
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
        let logs = &self.logs[2 * (self.rows - row) + switches..];
        logs[row] - logs[0] + LN_2
    }

    /// [`Self::edge_stay`] for eight counts. It is finite for those that the row cannot have.
    #[inline(always)]
    pub fn edge_stays<S: Simd>(&self, simd: S, row: usize, switches: usize) -> Lanes<S> {
        let logs = &self.logs[2 * (self.rows - row) + switches..];
        load(simd, &logs[row..]) - load(simd, logs) + LN_2
    }

    /// Gives each model's tile the cheaper of a stay and a switch, on the way into a row.
    #[inline(always)]
    pub fn relax<S: Simd>(
        &self,
        row: usize,
        tiles: &mut [Tile],
        beside: &[Tile],
        edge_stays: Lanes<S>,
        moves: &impl Moves<S>,
    ) {
        let (simd, data) = (edge_stays.simd, self.row(row));
        let (tiles, beside) = (&mut tiles[..data.len()], &beside[..data.len()]);
        let none = Lanes::splat(simd, f64::INFINITY);
        if self.switching == Switching::Free {
            let (mut least, mut second) = (none, none);
            for ((tile, beside), &data) in tiles.iter().zip(beside).zip(data) {
                let (_, switch) = moves.costs(tile.load(simd), beside.load(simd), data);
                (least, second) = (least.min(switch), second.min(least.max(switch)));
            }
            for ((tile, beside), &data) in tiles.iter_mut().zip(beside).zip(data) {
                let (stay, switch) = moves.costs(tile.load(simd), beside.load(simd), data);
                let rival = switch.simd_eq(least).select(second, least);
                tile.store(moves.settle(stay.min(rival + self.price), data));
            }
            return;
        }
        let (mut stay, mut switch) =
            moves.costs(tiles[0].load(simd), beside[0].load(simd), data[0]);
        let (last, mut below) = (data.len() - 1, none);
        if last > 0 {
            stay += edge_stays;
        }
        for model in 0..last {
            let above = model + 1;
            let next = moves.costs(tiles[above].load(simd), beside[above].load(simd), data[above]);
            tiles[model].store(moves.settle(stay.min(below.min(next.1) + self.price), data[model]));
            (below, (stay, switch)) = (switch, next);
        }
        tiles[last].store(moves.settle((stay + edge_stays).min(below + self.price), data[last]));
    }

    /// The timing, and so the cost of any way to finish, is still concave with this times the square
    /// of the count added. So it lies above a chord by this times the distances to the chord's ends.
    pub fn bend(&self) -> f64 {
        2.0 / self.rows as f64
    }

    /// The code length of when the switches came: concave in their number.
    pub fn timing(&self, switches: usize) -> f64 {
        let stays = self.rows - 1 - switches;
        lgamma(self.rows as f64) + PI.ln()
            - lgamma(switches as f64 + 0.5)
            - lgamma(stays as f64 + 0.5)
    }
}

/// The costs of staying in a model and of switching, eight counts at a time.
pub(super) trait Moves<S: Simd> {
    /// From a model's tile and the one beside it: its cost to a stay, and to a switch.
    fn costs(&self, own: Lanes<S>, beside: Lanes<S>, data: f64) -> (Lanes<S>, Lanes<S>);

    /// What the cheapest move makes of the model's tile.
    fn settle(&self, cheapest: Lanes<S>, data: f64) -> Lanes<S>;
}
