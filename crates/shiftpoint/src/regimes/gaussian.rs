//! Gaussian models of the features of some rows.

use std::ops::Range;

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use super::features::Features;

/// Rows are multiplied so many at a time, which bounds the memory of the products.
pub(super) const CHUNK: usize = 4096;

pub(super) struct Gaussian {
    mean: DVector<f64>,
    covariance: DMatrix<f64>,
    half_log_determinant: f64,
    /// The effective number of features, in which one that the ridge drowns counts for little.
    pub dimensions: f64,
    pub rows: usize,
}

impl Gaussian {
    /// There is at least one row.
    pub fn fit(features: &Features, rows: impl Iterator<Item = usize>) -> Self {
        let (rows, size): (Vec<_>, _) = (rows.collect(), features.ridges.len());
        let origin = features.values.column(rows[0]);
        let (mut sum, mut products) = (DVector::zeros(size), DMatrix::zeros(size, size));
        for chunk in rows.chunks(CHUNK) {
            let mut part = features.values.select_columns(chunk);
            part.column_iter_mut().for_each(|mut row| row -= origin);
            sum += part.column_sum();
            products += &part * part.transpose();
        }
        let offset = sum / rows.len() as f64;
        let covariance = products / rows.len() as f64 - &offset * offset.transpose();
        let covariance = covariance.component_mul(&features.mask)
            + DMatrix::from_diagonal(&DVector::from_column_slice(&features.ridges));
        let factor = factor(covariance.clone());
        let half_log_determinant = factor.ln_determinant() / 2.0;
        let precisions = factor.inverse().diagonal();
        let drowned: f64 = precisions.iter().zip(&features.ridges).map(|(a, b)| a * b).sum();
        let dimensions = (size as f64 - drowned).max(0.0);
        Self {
            mean: offset + origin,
            covariance,
            half_log_determinant,
            dimensions,
            rows: rows.len(),
        }
    }

    /// The nats a row that are lost by coding equally many rows of both with one Gaussian.
    pub fn divergence(&self, other: &Self) -> f64 {
        let gap = (&self.mean - &other.mean) / 2.0;
        let both = (&self.covariance + &other.covariance) / 2.0 + &gap * gap.transpose();
        (factor(both).ln_determinant() - self.half_log_determinant - other.half_log_determinant)
            / 2.0
    }

    /// The nats for each row, less a constant, as if it had the noise that the ridge stands for.
    pub fn code_lengths<'a>(
        &'a self,
        features: &'a Features,
        rows: Range<usize>,
    ) -> impl Iterator<Item = f64> + 'a {
        let precision = factor(self.covariance.clone()).inverse();
        rows.clone().step_by(CHUNK).flat_map(move |start| {
            let mut part =
                features.values.columns_range(start..rows.end.min(start + CHUNK)).into_owned();
            part.column_iter_mut().for_each(|mut row| row -= &self.mean);
            let squares = (&precision * &part).component_mul(&part).row_sum();
            let nats = |square: &f64| self.half_log_determinant + (square - self.dimensions) / 2.0;
            squares.iter().map(nats).collect::<Vec<_>>()
        })
    }
}

fn factor(covariance: DMatrix<f64>) -> Cholesky<f64, Dyn> {
    // The ridge makes it definite.
    Cholesky::new_unchecked(covariance)
}
