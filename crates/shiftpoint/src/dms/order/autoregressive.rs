//! Predictive code lengths of autoregressions, by discounted least squares.
//!
//! Givens rotations without square roots fold each row into a triangular factor. After each
//! regressor they leave the error and the leverage of the model that stops there, so one pass
//! serves all orders. The prediction is Student's t, as in Bayesian regression.

use std::f64::consts::PI;

use libm::lgamma;

use super::ROWS_BETWEEN_CHECKS;
use crate::dms::values::{median, typical_step};
use crate::{Interrupt, Result};

const DISCOUNT: f64 = 0.02;
/// In units of the typical step: keeps sums of squares above zero on flat data.
const FLOOR: f64 = 1e-12;
/// In the same units: keeps them finite.
const MAX_DEVIATIONS: f64 = 1e15;

/// One regressor, after those before it are taken out, and the model that it completes.
#[derive(Clone)]
struct Stage {
    weight: f64,
    /// Of the later regressors, and last of the response, on this one.
    coefficients: Vec<f64>,
    squared_errors: f64,
}

/// A row of `orders` code lengths for each value.
pub(super) fn code_lengths(
    series: &[f64],
    orders: usize,
    discount: Option<f64>,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<f64>> {
    let keep = 1.0 - discount.unwrap_or(DISCOUNT);
    let (center, scale) = (median(series.iter().copied()).unwrap_or(0.0), typical_step(series));
    let standard =
        |row: usize| ((series[row] - center) / scale).clamp(-MAX_DEVIATIONS, MAX_DEVIATIONS);
    // The prior is worth one row of typical size.
    let prior = |later| Stage { weight: 1.0, coefficients: vec![0.0; later], squared_errors: 1.0 };
    let mut stages: Vec<Stage> = (1..=orders).rev().map(prior).collect();
    let (mut table, mut terms) = (Vec::with_capacity(series.len() * orders), Vec::new());
    let mut count = 1.0;
    for row in 0..series.len() {
        if row % ROWS_BETWEEN_CHECKS == 0 {
            interrupt.check()?;
        }
        terms.clear();
        terms.push(1.0);
        terms.extend((1..orders).chain([0]).map(|lag| standard(row.saturating_sub(lag))));
        let freedom = keep * count;
        let constant = lgamma(freedom / 2.0) - lgamma((freedom + 1.0) / 2.0) + PI.ln() / 2.0;
        // One over one plus the leverage.
        let mut trust = 1.0;
        for (order, stage) in stages.iter_mut().enumerate() {
            trust = stage.eliminate(&mut terms[order..], trust, keep);
            let known = keep * stage.squared_errors + FLOOR;
            let surprise = trust * terms[orders].powi(2);
            let fit = (known / trust).ln() + (freedom + 1.0) * (surprise / known).ln_1p();
            table.push(constant + scale.ln() + fit / 2.0);
            stage.squared_errors = known + surprise;
        }
        count = freedom + 1.0;
    }
    Ok(table)
}

impl Stage {
    /// Learns from a row, takes its first term out of the others, and returns the trust left.
    fn eliminate(&mut self, terms: &mut [f64], trust: f64, keep: f64) -> f64 {
        let (pivot, before) = (terms[0], keep * self.weight + FLOOR);
        self.weight = before + trust * pivot * pivot;
        let (shrink, gain) = (before / self.weight, trust * pivot / self.weight);
        for (coefficient, term) in self.coefficients.iter_mut().zip(&mut terms[1..]) {
            (*coefficient, *term) =
                (shrink * *coefficient + gain * *term, *term - pivot * *coefficient);
        }
        (trust * shrink).max(1e-200)
    }
}
