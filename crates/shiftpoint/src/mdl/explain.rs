//! What changed: the column that contributed most, and its mean and spread on each side.

use libm::log;
use nalgebra::{DMatrix, DVector};

use super::counts::log_ratio;
use super::fit::{MultiNormal, Normal, rescaled};
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, maximum, vectorized};
use crate::stream::{Excerpt, Field, Model};

pub(super) const FIELDS: [Field; 5] = [
    Field::integer("column"),
    Field::float("mean_before"),
    Field::float("mean_after"),
    Field::float("std_before"),
    Field::float("std_after"),
];

/// Keeps correlation matrices invertible when columns are constant or duplicated.
const RIDGE: f64 = 1e-9;
/// Contributions this close are a tie, which the first column wins.
const TIE: f64 = 1e-5;

/// The values of [`FIELDS`] for a change in the middle of `rows`.
pub(super) fn explain(model: Model, rows: &mut Excerpt) -> Vec<f64> {
    let window = rows.len() / 2;
    let (column, [before, after]) = if rows.values.len() == rows.len() {
        (0, Normal::at_ends(&mut rows.values, window))
    } else if model == Model::Gaussian {
        let sides = MultiNormal::at_ends(rows, window);
        let column = argmax(gaussian_contributions(&sides).as_slice());
        (column, sides.map(|side| side.column(column)))
    } else {
        let sides: Vec<_> =
            rows.columns_mut().map(|values| Normal::at_ends(values, window)).collect();
        let contribution = |&sides| count_contribution(model, window as f64, sides);
        let column = argmax(&sides.iter().map(contribution).collect::<Vec<_>>());
        (column, sides[column])
    };
    vec![column as f64, before.mean, after.mean, before.deviation, after.deviation]
}

fn argmax(contributions: &[f64]) -> usize {
    let enough = maximum(contributions) - TIE;
    contributions.iter().position(|&contribution| contribution >= enough).unwrap_or(0)
}

fn count_contribution(model: Model, window: f64, sides: [Normal; 2]) -> f64 {
    let [a, b] = sides.map(|side| (side.mean * window).round());
    vectorized!(simd => log_ratio(model, window, Lanes::splat(simd, a), Lanes::splat(simd, b))[0])
}

/// Each column's score alone, plus what the whole score loses without it. The first would miss a
/// change of correlation; the second would blame a column for its correlated neighbour's shift.
fn gaussian_contributions([before, after]: &[MultiNormal; 2]) -> DVector<f64> {
    let half_step = (&after.mean - &before.mean) / 2.0;
    let both = (&before.covariance + &after.covariance) / 2.0 + &half_step * half_step.transpose();
    let factors =
        both.map_diagonal(|variance| if variance > 0.0 { 1.0 / variance.sqrt() } else { 0.0 });
    let log_variances = |covariance: &DMatrix<f64>| {
        let scaled = rescaled(covariance, &factors)
            + DMatrix::identity(factors.len(), factors.len()) * RIDGE;
        let alone = scaled.map_diagonal(log);
        match scaled.cholesky() {
            Some(factor) => alone - factor.inverse().map_diagonal(log),
            None => alone * 2.0,
        }
    };
    log_variances(&both) * 2.0
        - log_variances(&before.covariance)
        - log_variances(&after.covariance)
}
