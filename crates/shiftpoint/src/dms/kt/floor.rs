//! A lower bound on the cost of finishing from each state of one row.
//!
//! The cost of any one way to finish is concave in the count of switches so far, and so is the
//! least of them. It therefore lies above its chords, and under `sqrt(rows)` knots bound all of it.
//! It bends most where switches or stays are few, so the knots crowd at both ends: the lower half
//! stand at fixed counts of switches, and the upper half at fixed counts of stays.

use std::f64::consts::LN_2;

use super::lattice::{Lattice, Moves};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, ln, vectorized};
use crate::{Interrupt, Result};

/// Knots lie this many square roots of their count apart. Fewer leave more to the forward passes.
const SPACING: usize = 4;

#[derive(Debug, Clone)]
pub(super) struct LowerBound {
    /// Counts, rising from 0 to the row's number, which is the greatest possible.
    knots: Vec<usize>,
    /// For each knot, the bound for each model.
    bounds: Vec<f64>,
    models: usize,
    /// See [`Lattice::bend`].
    bend: f64,
}

impl LowerBound {
    /// The floor at the row before each of the lattice's stretches.
    pub fn at_checkpoints(lattice: &Lattice, interrupt: &Interrupt<'_>) -> Result<Vec<Self>> {
        let top = lattice.rows - 1;
        let mut halves = [
            Half::last(lattice, |switches| lattice.timing(switches)),
            Half::last(lattice, |stays| lattice.timing(top - stays)),
        ];
        let mut floors = Vec::new();
        for rows in lattice.stretches().rev() {
            interrupt.check()?;
            for row in rows.clone().rev() {
                step_backward(&mut halves, lattice, row);
            }
            let [lower, upper] = &halves;
            let falling = upper.knots.iter().rev().map(|stays| rows.start - 1 - stays);
            let knots = lower.knots.iter().copied().chain(falling).collect();
            let mut bounds = Vec::new();
            (0..lower.knots.len()).for_each(|knot| bounds.extend(lower.at(knot)));
            (0..upper.knots.len()).rev().for_each(|knot| bounds.extend(upper.at(knot)));
            floors.push(Self { knots, bounds, models: lattice.models, bend: lattice.bend() });
        }
        floors.reverse();
        Ok(floors)
    }

    /// The bound for each model, after so many switches.
    pub fn at(&self, switches: usize) -> impl Iterator<Item = f64> {
        let above = self.knots.partition_point(|&knot| knot < switches);
        let below = above.saturating_sub(1);
        let (back, ahead) = (switches - self.knots[below], self.knots[above] - switches);
        let share = ahead as f64 / (back + ahead).max(1) as f64;
        let bulge = self.bend * (back * ahead) as f64;
        let [below, above] =
            [below, above].map(|knot| &self.bounds[knot * self.models..][..self.models]);
        below.iter().zip(above).map(move |(below, above)| above + share * (below - above) + bulge)
    }
}

/// The knots at fixed counts of switches, or those at fixed counts of stays.
struct Half {
    /// Those counts, rising.
    knots: Vec<usize>,
    /// For each eight knots: their counts, and the distance from each to the next.
    spacing: Vec<[Tile; 2]>,
    /// For each eight knots, a tile for each model. After the last knot comes the other half's.
    bounds: Vec<Tile>,
    models: usize,
}

impl Half {
    /// At the last row, where only the timing is left to pay.
    fn last(lattice: &Lattice, timing: impl Fn(usize) -> f64) -> Self {
        let next = |&count: &usize| {
            Some(count + (SPACING * count.isqrt()).max(1))
                .filter(|next| 2 * next < lattice.rows - 1)
        };
        let knots: Vec<usize> = std::iter::successors(Some(0), next).collect();
        let (tiles, models) = (knots.len().div_ceil(LANES), lattice.models);
        let mut spacing = vec![[Tile::default(), Tile([1.0; LANES])]; tiles];
        let mut bounds = vec![Tile::default(); (tiles + 1) * models];
        for (at, &knot) in knots.iter().enumerate() {
            let ([counts, gaps], cost) = (&mut spacing[at / LANES], timing(knot));
            counts.0[at % LANES] = knot as f64;
            gaps.0[at % LANES] = knots.get(at + 1).map_or(1, |next| next - knot) as f64;
            for tile in &mut bounds[at / LANES * models..][..models] {
                tile.0[at % LANES] = cost;
            }
        }
        Self { knots, spacing, bounds, models }
    }

    fn at(&self, knot: usize) -> impl Iterator<Item = f64> {
        let tiles = &self.bounds[knot / LANES * self.models..][..self.models];
        tiles.iter().map(move |tile| tile.0[knot % LANES])
    }

    /// Takes the last knot of the other half, `gap` counts on, as the one after its own.
    fn join(&mut self, other: &Self, gap: usize) {
        let (last, after) = (self.knots.len() - 1, self.knots.len());
        self.spacing[last / LANES][1].0[last % LANES] = gap as f64;
        let tiles = &mut self.bounds[after / LANES * self.models..];
        for (tile, bound) in tiles.iter_mut().zip(other.at(other.knots.len() - 1)) {
            tile.0[after % LANES] = bound;
        }
    }

    #[inline(always)]
    fn step_backward<S: Simd, const UPPER: bool>(
        &mut self,
        simd: S,
        lattice: &Lattice,
        row: usize,
    ) {
        let (tiles, bend) = (self.knots.len().div_ceil(LANES), lattice.bend());
        for (tile, [counts, gaps]) in self.spacing[..tiles].iter().enumerate() {
            let (own, next) = self.bounds[tile * self.models..].split_at_mut(self.models);
            let (counts, gaps) = (counts.load(simd), gaps.load(simd));
            let stays = if UPPER { counts + 0.5 } else { -counts + (row as f64 - 0.5) };
            let edge_stays = ln(stays / (stays + row as f64)) + LN_2;
            let moves = Backward::<S, UPPER> { slopes: gaps.recip(), bulges: (gaps - 1.0) * bend };
            lattice.relax(row, own, next, edge_stays, &moves);
        }
    }
}

/// Turns the floor of `row` into that of the row before.
fn step_backward([lower, upper]: &mut [Half; 2], lattice: &Lattice, row: usize) {
    let gap = row - lower.knots[lower.knots.len() - 1] - upper.knots[upper.knots.len() - 1];
    lower.join(upper, gap);
    upper.join(lower, gap);
    vectorized!(simd => {
        lower.step_backward::<_, false>(simd, lattice, row);
        upper.step_backward::<_, true>(simd, lattice, row);
    });
    // The last two knots have met.
    if gap == 1 && row > 1 {
        if lower.knots.len() > upper.knots.len() { lower } else { upper }.knots.pop();
    }
}

/// From a lower knot a stay lands on a knot and a switch between two; from an upper, the reverse.
struct Backward<S: Simd, const UPPER: bool> {
    slopes: Lanes<S>,
    bulges: Lanes<S>,
}

impl<S: Simd, const UPPER: bool> Moves<S> for Backward<S, UPPER> {
    #[inline(always)]
    fn costs(&self, own: Lanes<S>, next: Lanes<S>, data: f64) -> (Lanes<S>, Lanes<S>) {
        let on_knot = own + data;
        let between = on_knot + self.bulges + (own.slide::<1>(next) - own) * self.slopes;
        if UPPER { (between, on_knot) } else { (on_knot, between) }
    }

    #[inline(always)]
    fn settle(&self, cheapest: Lanes<S>, _data: f64) -> Lanes<S> {
        cheapest
    }
}
