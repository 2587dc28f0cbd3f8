//! A lower bound on the cost of finishing from each state of one row.
//!
//! The cost of any one way to finish is concave in the count of switches so far, and so is the
//! least of them. It therefore lies above its chords, and about `sqrt(rows)` knots bound all of it.
//! It bends most where switches or stays are few, so the knots crowd at both ends: the lower half
//! stand at fixed counts of switches, and the upper half at fixed counts of stays.

use super::lattice::{BestSwitch, Lattice, min};
use crate::numeric::vectorized;
use crate::{Interrupt, Result};

#[derive(Debug, Clone)]
pub(super) struct LowerBound {
    /// Counts, rising from 0 to the row's number, which is the greatest possible.
    knots: Vec<usize>,
    /// For each model, the bound at each knot.
    bounds: Vec<f64>,
}

#[derive(Default)]
struct Scratch {
    rivals: BestSwitch,
    /// One over the distance from each knot to the next.
    slopes: Vec<f64>,
    edge_stays: Vec<f64>,
    /// The cost from the later row on, at one switch past each knot.
    switched: Vec<f64>,
}

impl LowerBound {
    /// The floor at the row before each of the lattice's stretches.
    pub fn at_checkpoints(lattice: &Lattice, interrupt: &Interrupt<'_>) -> Result<Vec<Self>> {
        let (mut floor, mut scratch) = (Self::last(lattice), Scratch::default());
        let mut floors = Vec::new();
        for rows in lattice.stretches().rev() {
            for row in rows.rev() {
                interrupt.check()?;
                vectorized!(_ => floor.step_backward(lattice, row, &mut scratch));
            }
            floors.push(floor.clone());
        }
        floors.reverse();
        Ok(floors)
    }

    fn last(lattice: &Lattice) -> Self {
        let top = lattice.rows - 1;
        let counts = std::iter::successors(Some(0), |&n: &usize| Some(n + (2 * n.isqrt()).max(1)));
        let few: Vec<usize> = counts.take_while(|count| 2 * count < top).collect();
        let knots: Vec<usize> =
            few.iter().copied().chain(few.iter().rev().map(|n| top - n)).collect();
        let timings: Vec<f64> = knots.iter().map(|&knot| lattice.timing(knot)).collect();
        Self { knots, bounds: timings.repeat(lattice.models) }
    }

    /// The bound for each model, after so many switches.
    pub fn at(&self, switches: usize) -> impl Iterator<Item = f64> {
        let above = self.knots.partition_point(|&knot| knot < switches);
        let below = above.saturating_sub(1);
        let gap = (self.knots[above] - self.knots[below]).max(1);
        let share = (self.knots[above] - switches) as f64 / gap as f64;
        let runs = self.bounds.chunks_exact(self.knots.len());
        runs.map(move |run| run[above] + share * (run[below] - run[above]))
    }

    /// Turns the floor of `row` into that of the row before.
    #[inline(always)]
    fn step_backward(&mut self, lattice: &Lattice, row: usize, scratch: &mut Scratch) {
        let Scratch { rivals, slopes, edge_stays, switched } = scratch;
        let (width, half) = (self.knots.len(), self.knots.len().div_ceil(2));
        let slope = |pair: &[usize]| 1.0 / (pair[1] - pair[0]) as f64;
        if slopes.len() + 1 != width {
            *slopes = self.knots.windows(2).map(slope).collect();
        }
        slopes[half - 1] = slope(&self.knots[half - 1..]);
        for knot in &mut self.knots[half..] {
            *knot -= 1;
        }
        // From a lower knot a stay lands on a knot and a switch between two; from an upper, the reverse.
        switched.resize(self.bounds.len(), 0.0);
        let runs = self.bounds.chunks_exact_mut(width).zip(switched.chunks_exact_mut(width));
        for ((stayed, switched), &data) in runs.zip(lattice.row(row)) {
            for (switched, stayed) in switched.iter_mut().zip(&mut *stayed) {
                *stayed += data;
                *switched = *stayed;
            }
            interpolate(&mut switched[..half], &stayed[1..], slopes);
            stayed[half] += (stayed[half - 1] - stayed[half]) * slopes[half - 1];
            interpolate(&mut stayed[half + 1..], &switched[half..], &slopes[half..]);
        }

        edge_stays.clear();
        edge_stays.extend(self.knots.iter().map(|&knot| lattice.edge_stay(row, knot)));
        rivals.update(lattice, switched);
        for (model, run) in self.bounds.chunks_exact_mut(width).enumerate() {
            let at_edge = f64::from(lattice.is_edge(model));
            let departures = rivals.of(lattice, switched, model);
            for ((bound, stay), departure) in run.iter_mut().zip(&*edge_stays).zip(departures) {
                *bound = min(*bound + at_edge * stay, departure + lattice.price);
            }
        }
        if self.knots[half] == self.knots[half - 1] {
            self.knots.remove(half);
            let runs = self.bounds.chunks_exact(width);
            self.bounds =
                runs.flat_map(|run| run[..half].iter().chain(&run[half + 1..])).copied().collect();
        }
    }
}

/// Moves each bound one count along the chord to its neighbour.
#[inline(always)]
fn interpolate(bounds: &mut [f64], neighbours: &[f64], slopes: &[f64]) {
    for ((bound, neighbour), slope) in bounds.iter_mut().zip(neighbours).zip(slopes) {
        *bound += (neighbour - *bound) * slope;
    }
}
