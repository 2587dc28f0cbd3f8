//! A ratio that has been fitted to two samples.

use serde::{Deserialize, Serialize};

use super::kernels::Gaussian;
use super::points::Points;
use crate::numeric::{dot, padded};
use crate::stream::{Domain, Interrupt, IntoRows, saved};
use crate::{Error, Result};

/// A weighted sum of Gaussian kernels, from [`DensityRatio::fit`](super::DensityRatio::fit).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FittedRatio {
    /// Pearson's, relative to the mixture for `RuLSIF`; Kullback and Leibler's for KLIEP.
    pub divergence: f64,
    /// The kernel width.
    pub sigma: f64,
    /// The penalty on the weights, if the method has one.
    pub ridge: Option<f64>,
    pub(super) weights: Vec<f64>,
    /// One after another.
    pub(super) centers: Vec<f64>,
    pub(super) column_weights: Vec<f64>,
}

impl FittedRatio {
    /// The ratio at each row. Where least squares overshoots below zero, it is zero.
    pub fn at<'a>(&self, rows: impl IntoRows<'a>, interrupt: &Interrupt<'_>) -> Result<Vec<f64>> {
        let rows = rows.into_rows()?;
        let rows = rows.rows();
        let width = self.column_weights.len();
        if !rows.is_empty() && rows.width() != width {
            return Err(Error::Data(format!(
                "the rows have {} column(s), but the ratio was fitted to {width}; give the same \
                 columns, in the shape (rows, {width})",
                rows.width()
            )));
        }
        Domain::Reals.check(rows)?;
        let centers = Points::new(&self.centers, &self.column_weights)?;
        let gaussian = Gaussian::new(self.sigma, -700.0);
        let mut kernels = vec![0.0; padded(self.weights.len())];
        let ratio = |row: usize| {
            if row.is_multiple_of(64) {
                interrupt.check()?;
            }
            centers.kernels(gaussian, rows, row, &mut kernels);
            Ok(dot(&kernels[..self.weights.len()], &self.weights).max(0.0))
        };
        (0..rows.len()).map(ratio).collect()
    }

    /// The whole fit, in the saved-state format.
    pub fn to_bytes(&self) -> Vec<u8> {
        saved::seal(self)
    }

    /// Reads [`FittedRatio::to_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let ratio: Self = saved::open(bytes)?;
        let Self { sigma, weights, centers, column_weights, .. } = &ratio;
        let whole = !centers.is_empty()
            && weights.len().checked_mul(column_weights.len()) == Some(centers.len())
            && weights.iter().chain(centers).chain(column_weights).all(|value| value.is_finite())
            && column_weights.iter().chain([sigma]).all(|&value| value >= 0.0);
        if whole { Ok(ratio) } else { Err(Error::damaged("its kernels do not fit together")) }
    }
}
