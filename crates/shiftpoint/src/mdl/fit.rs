//! Maximum-likelihood Gaussians for the rows on each side of a change.

use nalgebra::{DMatrix, DVector};

use crate::numeric::{center, dot};
use crate::stream::Excerpt;

/// The first and the last `window` values.
fn ends(values: &mut [f64], window: usize) -> [&mut [f64]; 2] {
    let (before, after) = values.split_at_mut(values.len() - window);
    [&mut before[..window], after]
}

/// A Gaussian of one column.
#[derive(Debug, Clone, Copy)]
pub(super) struct Normal {
    pub mean: f64,
    pub deviation: f64,
}

impl Normal {
    /// Fits the first and the last `window` values, and overwrites them.
    pub fn at_ends(values: &mut [f64], window: usize) -> [Self; 2] {
        ends(values, window).map(|side| Self {
            mean: center(side),
            deviation: (dot(side, side) / window as f64).sqrt(),
        })
    }
}

/// A Gaussian of several columns.
#[derive(Debug, Clone)]
pub(super) struct MultiNormal {
    pub mean: DVector<f64>,
    pub covariance: DMatrix<f64>,
}

impl MultiNormal {
    /// Fits the first and the last `window` rows, and overwrites them.
    pub fn at_ends(rows: &mut Excerpt, window: usize) -> [Self; 2] {
        let (before, after) = rows.columns_mut().map(|column| ends(column, window).into()).unzip();
        [before, after].map(Self::fit)
    }

    fn fit(mut columns: Vec<&mut [f64]>) -> Self {
        let width = columns.len();
        let mean = DVector::from_iterator(width, columns.iter_mut().map(|column| center(column)));
        let mut covariance = DMatrix::zeros(width, width);
        for (row, a) in columns.iter().enumerate() {
            for (column, b) in columns[..=row].iter().enumerate() {
                covariance[(row, column)] = dot(a, b) / a.len() as f64;
            }
        }
        covariance.fill_upper_triangle_with_lower_triangle();
        Self { mean, covariance }
    }

    pub fn column(&self, column: usize) -> Normal {
        Normal { mean: self.mean[column], deviation: self.covariance[(column, column)].sqrt() }
    }
}

/// The covariance of columns that have each been multiplied by their factor.
pub(super) fn rescaled(covariance: &DMatrix<f64>, factors: &DVector<f64>) -> DMatrix<f64> {
    covariance.map_with_location(|row, column, value| value * factors[row] * factors[column])
}
