//! The comparison of [`super::multivariate`], for so many columns that a factorisation for every
//! window would be most of the work.

use super::multivariate::FLOOR;
use super::scatter::{Ring, SlidingScatter};
use super::scorer::{Savings, rounded};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, ln, load, padded, saturate, vectorized};
use crate::stream::{Model, Rows};

/// From here on it is the faster.
const MIN_COLUMNS: usize = 16;

#[derive(Clone)]
pub(super) struct Wide {
    window: usize,
    width: usize,
    /// Columns are reversed, so that the first is eliminated first.
    recent: Ring,
    later: SlidingScatter,
    both: SlidingScatter,
    /// The pivots of the window that ends at each recent row.
    pivots: Ring,
    /// The numbers of the first row and the next. Both are raised by `lead`, to stay positive.
    first: u64,
    next: u64,
}

impl Wide {
    /// The rows that the windows of a group share must still outnumber the columns.
    pub fn suits(window: usize, width: usize) -> bool {
        width >= MIN_COLUMNS && window >= width + 2 * LANES
    }

    pub fn new(window: usize, width: usize) -> Self {
        let lead = lead(window);
        Self {
            window,
            width,
            recent: Ring::new(lead, width),
            later: SlidingScatter::new(window, width),
            both: SlidingScatter::new(2 * window, width),
            pivots: Ring::new(window + 1, width),
            first: lead as u64,
            next: lead as u64,
        }
    }

    /// Takes rows that lie within one group.
    fn extend_group(&mut self, rows: Rows<'_>, shift: f64, scores: &mut [f64]) {
        let start = (self.next % LANES as u64) as usize;
        let (group, windows) = (self.next - start as u64, start..start + rows.len());
        for row in 0..rows.len() {
            let values = self.recent.row_mut(self.next)[..self.width].iter_mut().rev();
            values.enumerate().for_each(|(column, value)| *value = saturate(rows.get(row, column)));
            self.next += 1;
        }
        for (scatter, span) in [(&mut self.later, self.window), (&mut self.both, 2 * self.window)] {
            if start == 0 {
                scatter.open_group(&self.recent, group);
            }
            if self.next - self.first >= span as u64 {
                scatter.solve(&self.recent, group, windows.clone());
            }
        }
        for (at, score) in windows.zip(scores) {
            let row = group + at as u64;
            self.pivots.row_mut(row).copy_from_slice(self.later.pivots.row(at));
            *score = rounded(self.saving(at, self.pivots.row(row - self.window as u64))) + shift;
        }
    }

    fn saving(&self, at: usize, earlier: &[f64]) -> f64 {
        let (later, both) = (self.later.pivots.row(at), self.both.pivots.row(at));
        let diagonal = self.both.diagonals.row(at);
        vectorized!(simd => {
            let mut total = Lanes::splat(simd, 0.0);
            for left in (0..padded(self.width)).step_by(LANES) {
                // Both windows together have twice the rows.
                let floor = FLOOR.under(load(simd, &diagonal[left..]) * 0.5);
                let per_both = (load(simd, &both[left..]) * 0.5).max(floor).recip();
                let earlier = load(simd, &earlier[left..]).max(floor) * per_both;
                total += ln(earlier * (load(simd, &later[left..]).max(floor) * per_both));
            }
            total.reduce_sum() * -0.25
        })
    }
}

/// How far back a group reads, in whole groups.
fn lead(window: usize) -> usize {
    padded(2 * window + LANES)
}

impl Savings for Wide {
    fn model(&self) -> Model {
        Model::Gaussian
    }

    fn restart(&mut self, position: u64) {
        self.first = position + lead(self.window) as u64;
        self.next = self.first;
    }

    fn score(&mut self, rows: Rows<'_>, shift: f64, scores: &mut [f64]) {
        let mut done = 0;
        while done < rows.len() {
            let run = done..rows.len().min(done + LANES - (self.next % LANES as u64) as usize);
            done = run.end;
            self.extend_group(rows.slice(run.clone()), shift, &mut scores[run]);
        }
    }
}
