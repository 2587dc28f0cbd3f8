//! The proportions `p` on the simplex that maximise the mean of `ln (A p)`, for a positive `A`.
//!
//! This is Mehrotra's interior-point method on the conditions `y * (A p) = 1`, `A'y / n + z = 1`
//! and `p * z = 0`. It needs about seven steps however alike the columns are, and any `y` bounds
//! the optimum from above, so the answer comes with a proof.

use crate::Result;
use crate::numeric::prelude::*;
use crate::numeric::{Cholesky, Panel, View, dot, ln, map_in_place, maximum, padded, vectorized};
use crate::stream::Interrupt;

const MAX_STEPS: usize = 60;
/// Steps stop this share of the way to the nearest bound.
const STEP_SHARE: f64 = 0.995;
/// The Hessian is summed over blocks of so many rows, which stay in the cache.
const BLOCK_ROWS: usize = 64;
/// Keeps products of tiny entries from being subnormal, and so slow.
const NEGLIGIBLE: f64 = 1e-60;

/// Positive primal and dual variables whose products have a target, and the step that they take.
#[derive(Clone)]
struct Pairs {
    len: usize,
    primal: Vec<f64>,
    dual: Vec<f64>,
    primal_step: Vec<f64>,
    dual_step: Vec<f64>,
    /// The target of each product, less the last step's second-order term, over the primal.
    pull: Vec<f64>,
}

impl Pairs {
    fn new(len: usize) -> Self {
        let [primal, dual, primal_step, dual_step, pull] = [(); 5].map(|()| vec![0.0; padded(len)]);
        Self { len, primal, dual, primal_step, dual_step, pull }
    }

    fn forget_step(&mut self) {
        self.primal_step.fill(0.0);
    }

    fn set_target(&mut self, target: f64) {
        let [primal, primal_step, dual_step] =
            [&self.primal, &self.primal_step, &self.dual_step].map(|values| &values[..self.len]);
        vectorized!(_ => for (at, pull) in self.pull[..primal.len()].iter_mut().enumerate() {
            *pull = (target - primal_step[at] * dual_step[at]) / primal[at];
        });
    }

    /// Works out the dual step from the primal. Returns the fastest relative fall of any variable.
    fn follow(&mut self, falls: &mut [f64]) -> f64 {
        let [primal, dual, primal_step, pull] =
            [&self.primal, &self.dual, &self.primal_step, &self.pull]
                .map(|values| &values[..self.len]);
        let (dual_step, falls) = (&mut self.dual_step[..self.len], &mut falls[..self.len]);
        vectorized!(_ => for at in 0..primal.len() {
            let growth = primal_step[at] / primal[at];
            dual_step[at] = pull[at] - dual[at] * (1.0 + growth);
            falls[at] = -growth.min(dual_step[at] / dual[at]);
        });
        maximum(falls)
    }

    /// The sum of the products after a step of some length.
    fn products_after(&self, length: f64) -> f64 {
        let first = dot(&self.primal, &self.dual_step) + dot(&self.primal_step, &self.dual);
        let second = dot(&self.primal_step, &self.dual_step);
        dot(&self.primal, &self.dual) + length * (first + length * second)
    }

    fn advance(&mut self, length: f64) {
        for (values, steps) in
            [(&mut self.primal, &self.primal_step), (&mut self.dual, &self.dual_step)]
        {
            values[..self.len]
                .iter_mut()
                .zip(steps)
                .for_each(|(value, step)| *value += length * step);
        }
    }
}

#[derive(Clone)]
pub(super) struct Mixture {
    /// `p` and `z`.
    columns: Pairs,
    /// `A p` and `y`.
    rows: Pairs,
    cholesky: Cholesky,
    block: Panel,
    scratch: Vec<f64>,
}

impl Mixture {
    pub fn new(columns: usize, max_rows: usize) -> Self {
        Self {
            columns: Pairs::new(columns),
            rows: Pairs::new(max_rows),
            cholesky: Cholesky::new(columns),
            block: Panel::zeros(BLOCK_ROWS.min(max_rows), columns),
            scratch: vec![0.0; padded(columns.max(max_rows))],
        }
    }

    /// What [`Mixture::maximize`] found.
    pub fn proportions(&self) -> &[f64] {
        &self.columns.primal
    }

    /// The mean of `ln (A p)` over any rows.
    pub fn likelihood(&mut self, design: View<'_>) -> f64 {
        design.apply(&self.columns.primal, &mut self.scratch);
        mean_logarithm(&mut self.scratch[..design.len()])
    }

    /// The maximum, from above and within `tolerance`. Should the steps stall, it is the least
    /// upper bound that they proved: too high, never too low.
    pub fn maximize(
        &mut self,
        design: View<'_>,
        tolerance: f64,
        stop: &Interrupt<'_>,
    ) -> Result<f64> {
        self.start(design);
        let mut bound = self.upper_bound(design);
        for _ in 0..MAX_STEPS {
            self.factorize(design, stop)?;
            self.columns.forget_step();
            self.rows.forget_step();
            let length = self.find_step(design, 0.0).max(1.0).recip();
            let [now, predicted] = [0.0, length].map(|length| self.columns.products_after(length));
            let shrinkage = predicted / now;
            let set_target = (now * shrinkage * shrinkage * shrinkage).max(tolerance / 10.0);
            let fall = self.find_step(design, set_target / self.columns.len as f64);
            if !self.columns.products_after(1.0).is_finite() {
                break;
            }
            let length = (fall / STEP_SHARE).max(1.0).recip();
            self.columns.advance(length);
            self.rows.advance(length);
            if dot(&self.columns.primal, &self.columns.dual) < tolerance {
                bound = bound.min(self.upper_bound(design));
                let total: f64 = self.columns.primal.iter().sum();
                if bound - self.likelihood(design) + libm::log(total) <= tolerance {
                    break;
                }
            }
        }
        let total: f64 = self.columns.primal.iter().sum();
        self.columns.primal.iter_mut().for_each(|proportion| *proportion /= total);
        Ok(bound.min(self.upper_bound(design)))
    }

    fn start(&mut self, design: View<'_>) {
        let Self { columns, rows, .. } = self;
        columns.primal[..columns.len].fill((columns.len as f64).recip());
        columns.dual[..columns.len].fill(1.0);
        columns.dual_step.fill(0.0);
        rows.len = design.len();
        rows.dual_step.fill(0.0);
        design.apply(&columns.primal, &mut rows.primal);
        rows.dual.iter_mut().zip(&rows.primal[..rows.len]).for_each(|(y, mean)| *y = mean.recip());
    }

    /// By Jensen's inequality, from `y`.
    fn upper_bound(&mut self, design: View<'_>) -> f64 {
        let duals = &self.rows.dual[..design.len()];
        design.combine(duals, &mut self.scratch);
        let greatest = maximum(&self.scratch[..self.columns.len]) / duals.len() as f64;
        self.scratch[..duals.len()].copy_from_slice(duals);
        libm::log(greatest) - mean_logarithm(&mut self.scratch[..duals.len()])
    }

    /// Newton's matrix: `A' diag(y / A p) A / n + diag(z / p)`.
    fn factorize(&mut self, design: View<'_>, stop: &Interrupt<'_>) -> Result<()> {
        let Self { columns, rows, cholesky, block, scratch } = self;
        cholesky.matrix.values_mut().fill(0.0);
        for first in (0..rows.len).step_by(BLOCK_ROWS) {
            stop.check()?;
            let len = BLOCK_ROWS.min(rows.len - first);
            vectorized!(_ => for row in first..first + len {
                // The quotient itself could overflow.
                let scale = (rows.dual[row] * rows.primal[row]).sqrt() / rows.primal[row];
                let scaled = block.row_mut(row - first);
                scaled.iter_mut().zip(design.row(row)).for_each(|(out, a)| *out = a * scale + NEGLIGIBLE);
            });
            cholesky.matrix.add_gram(columns.len, block.view(0..len), (rows.len as f64).recip());
        }
        for ((out, z), p) in
            scratch.iter_mut().zip(&columns.dual).zip(&columns.primal[..columns.len])
        {
            *out = z / p;
        }
        cholesky.factorize(scratch);
        Ok(())
    }

    /// The step towards `p * z = target`. Returns the fastest relative fall of any variable.
    fn find_step(&mut self, design: View<'_>, target: f64) -> f64 {
        let Self { columns, rows, cholesky, scratch, .. } = self;
        columns.set_target(target);
        rows.set_target(1.0);
        design.combine(&rows.pull, &mut columns.primal_step);
        let weight = (rows.len as f64).recip();
        for (step, pull) in columns.primal_step.iter_mut().zip(&columns.pull[..columns.len]) {
            *step = *step * weight + pull - 1.0;
        }
        cholesky.solve(&mut columns.primal_step);
        design.apply(&columns.primal_step, &mut rows.primal_step);
        columns.follow(scratch).max(rows.follow(scratch))
    }
}

fn mean_logarithm(values: &mut [f64]) -> f64 {
    vectorized!(simd => map_in_place(simd, values, #[inline(always)] |x| ln(x.max(f64::MIN_POSITIVE))));
    values.iter().sum::<f64>() / values.len() as f64
}
