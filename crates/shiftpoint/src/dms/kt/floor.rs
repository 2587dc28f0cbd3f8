//! A lower bound on the cost of finishing from each state of one row.
//!
//! The cost of any one way to finish is concave in the count of switches so far, and so is the
//! least of them. It therefore lies above its chords, and about `sqrt(rows)` knots bound all of it.

use super::lattice::{Lattice, Rivals, min};
use crate::numeric::vectorized;
use crate::{Interrupt, Result};

#[derive(Debug, Clone)]
pub(super) struct Floor {
    /// Counts, rising from 0 to the row's number, which is the greatest possible.
    knots: Vec<usize>,
    /// For each model, the bound at each knot.
    bounds: Vec<f64>,
}

#[derive(Default)]
struct Scratch {
    rivals: Rivals,
    /// One over the distance from each knot to the next.
    slopes: Vec<f64>,
    edge_stays: Vec<f64>,
    /// The cost from the later row on, at one switch past each knot.
    switched: Vec<f64>,
}

impl Floor {
    /// The floor at the row before each of the lattice's stretches.
    pub fn at_checkpoints(lattice: &Lattice, interrupt: &Interrupt<'_>) -> Result<Vec<Self>> {
        let (mut floor, mut scratch) = (Self::last(lattice), Scratch::default());
        scratch.slopes = floor.knots.windows(2).map(|k| 1.0 / (k[1] - k[0]) as f64).collect();
        let mut floors = Vec::new();
        for rows in lattice.stretches().rev() {
            for row in rows.rev() {
                interrupt.check()?;
                vectorized!(_ => floor.retreat(lattice, row, &mut scratch));
            }
            floors.push(floor.clone());
        }
        floors.reverse();
        Ok(floors)
    }

    fn last(lattice: &Lattice) -> Self {
        let top = lattice.rows - 1;
        let after = |&knot: &usize| (knot < top).then(|| top.min(knot + (2 * knot.isqrt()).max(1)));
        let knots: Vec<usize> = std::iter::successors(Some(0), after).collect();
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
    fn retreat(&mut self, lattice: &Lattice, row: usize, scratch: &mut Scratch) {
        let Scratch { rivals, slopes, edge_stays, switched } = scratch;
        let (width, top) = (self.knots.len(), self.knots.len() - 1);
        slopes[top - 1] = 1.0 / (row - self.knots[top - 1]) as f64;
        self.knots[top] = row - 1;
        switched.resize(self.bounds.len(), 0.0);
        let runs = self.bounds.chunks_exact_mut(width).zip(switched.chunks_exact_mut(width));
        for ((run, switched), data) in runs.zip(lattice.row(row)) {
            let chords = run.iter().zip(&run[1..]).zip(slopes.iter());
            for (switched, ((here, next), slope)) in switched.iter_mut().zip(chords) {
                *switched = here + (next - here) * slope + data;
            }
            switched[top] = run[top] + data;
            run[top] += (run[top - 1] - run[top]) * slopes[top - 1];
        }

        edge_stays.clear();
        edge_stays.extend(self.knots.iter().map(|&knot| lattice.edge_stay(row, knot)));
        rivals.survey(lattice, switched);
        for (model, run) in self.bounds.chunks_exact_mut(width).enumerate() {
            let (data, at_edge) = (lattice.row(row)[model], f64::from(lattice.is_edge(model)));
            let departures = rivals.of(lattice, switched, model);
            for ((bound, stay), departure) in run.iter_mut().zip(&*edge_stays).zip(departures) {
                *bound = min(*bound + at_edge * stay + data, departure + lattice.price);
            }
        }
        if self.knots[top] == self.knots[top - 1] {
            self.knots.pop();
            self.bounds =
                self.bounds.chunks_exact(width).flat_map(|run| &run[..top]).copied().collect();
        }
    }
}
