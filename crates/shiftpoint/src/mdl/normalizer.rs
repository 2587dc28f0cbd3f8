//! The normaliser of the Gaussian normalised-maximum-likelihood code.

use std::f64::consts::{E, PI};

use libm::{lgamma, log};

use crate::Result;
use crate::error::{require, require_positive};

/// The paper's bounds for its synthetic streams.
const DEFAULT_MU_MAX: f64 = 2.0;
const DEFAULT_SIGMA_MIN: f64 = 0.005;

/// The bounds on the parameters that keep the normaliser finite.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    pub mu_max: f64,
    pub sigma_min: f64,
}

impl Bounds {
    pub fn new(mu_max: Option<f64>, sigma_min: Option<f64>) -> Self {
        Self {
            mu_max: mu_max.unwrap_or(DEFAULT_MU_MAX),
            sigma_min: sigma_min.unwrap_or(DEFAULT_SIGMA_MIN),
        }
    }

    pub fn validate(self) -> Result<()> {
        require_positive("mu_max", self.mu_max)?;
        require_positive("sigma_min", self.sigma_min)
    }

    /// `ln C` for `rows` rows: section 4.2 for one column, Equation 22 for more.
    pub fn log_normalizer(self, rows: usize, width: usize) -> f64 {
        let (k, m) = (rows as f64, width as f64);
        let (log_mu, log_sigma) = (log(self.mu_max), log(self.sigma_min));
        let volume = if width == 1 {
            (log(16.0 / PI) + log_mu) / 2.0 - log_sigma
        } else {
            m / 2.0 * (log_mu - m * log_sigma) - (m + 1.0) * log(m / 2.0) - lgamma(m / 2.0)
        };
        volume + m * k / 2.0 * log(k / (2.0 * E)) - log_multigamma((k - 1.0) / 2.0, width)
    }
}

/// The logarithm of the multivariate gamma function.
pub(super) fn log_multigamma(x: f64, width: usize) -> f64 {
    let gammas: f64 = (0..width).map(|column| lgamma(x - column as f64 / 2.0)).sum();
    gammas + (width * (width - 1)) as f64 / 4.0 * log(PI)
}

/// A covariance, and its normaliser, need more rows than columns.
pub(super) fn require_more_rows_than_columns(window: usize, width: usize) -> Result<()> {
    require(window > width, || {
        format!(
            "window={window} is too short to estimate the covariance of {width} columns; it must \
             exceed the number of columns, and several times that is better"
        )
    })
}
