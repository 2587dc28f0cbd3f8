//! Adams and `MacKay`, "Bayesian Online Changepoint Detection", 2007.

mod counts;
mod gaussian;
mod multivariate;
mod negative_binomial;
mod posterior;
mod runs;
mod univariate;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use self::counts::{Bernoulli, Poisson};
use self::multivariate::Multivariate;
use self::posterior::Posterior;
use self::univariate::Univariate;
use super::{TYPICAL_WINDOW, require_fraction};
use crate::error::{require, require_between, require_memory};
use crate::stream::moments::triangle;
use crate::stream::{Detector, Domain, Field, Method, Model};
use crate::{Error, Result};

const MAX_GAUSSIAN_COLUMNS: usize = 64;

/// Tracks the probability of each length of the current run. A row's score is the probability
/// that the run began after the last change was reported.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Bocpd {
    /// The distribution of rows.
    #[default(Model::Gaussian)]
    pub model: Model,
    /// The rows expected between changes (lambda): one over the hazard.
    #[default(1000.0)]
    pub expected_run_length: f64,
    /// How many run lengths are tracked. The last stands for all longer ones too.
    #[default(200)]
    pub max_run_length: usize,
    /// The rows that a new run needs before it counts.
    #[default(5)]
    pub min_run_length: usize,
    /// The probability that a change must exceed.
    #[default(0.95)]
    pub threshold: f64,
    /// The prior's mean, in every column. If not given, the prior follows the data.
    pub prior_mean: Option<f64>,
    /// The Gaussian prior's standard deviation of rows. It goes with `prior_mean`.
    pub prior_std: Option<f64>,
    /// How many rows `prior_mean` is worth (kappa); 1 if not given.
    pub prior_rows: Option<f64>,
}

impl Bocpd {
    /// The prior's mean and the rows that it is worth, if it is fixed.
    fn prior(&self) -> Option<(f64, f64)> {
        Some((self.prior_mean?, self.prior_rows.unwrap_or(1.0)))
    }

    fn validate_prior(&self) -> Result<()> {
        let gaussian = self.model == Model::Gaussian;
        require(gaussian || self.prior_std.is_none(), || {
            "prior_std belongs to the gaussian model; leave it out".into()
        })?;
        require(!gaussian || self.prior_mean.is_some() == self.prior_std.is_some(), || {
            "prior_mean and prior_std fix the gaussian prior together; give both or neither".into()
        })?;
        let Some((mean, rows)) = self.prior() else {
            return require(self.prior_rows.is_none(), || {
                "prior_rows is the weight of prior_mean; give that too".into()
            });
        };
        let within = |name: &str, value: f64, low: f64, high: f64| {
            require((low..=high).contains(&value), || {
                format!("{name} must be from {low:e} to {high:e}, not {value:?}")
            })
        };
        within("prior_rows", rows, 1e-9, 1e9)?;
        self.prior_std.map_or(Ok(()), |std| within("prior_std", std, 1e-100, 1e100))?;
        match self.model {
            Model::Gaussian => within("prior_mean", mean, -1e100, 1e100),
            Model::Bernoulli => within("prior_mean", mean, 1e-12, 1.0 - 1e-12),
            Model::Poisson => within("prior_mean", mean, 1e-12, 1e15),
        }
    }
}

impl Method for Bocpd {
    fn validate(&self) -> Result<()> {
        require_between("expected_run_length", self.expected_run_length, 2.0, 1e18)?;
        require_between("max_run_length", self.max_run_length, 2, 100_000)?;
        require((1..self.max_run_length).contains(&self.min_run_length), || {
            format!(
                "min_run_length must be at least 1 and below max_run_length, {}, not {}",
                self.max_run_length, self.min_run_length
            )
        })?;
        require_fraction("threshold", self.threshold)?;
        self.validate_prior()
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        let gaussian = self.model == Model::Gaussian;
        if gaussian && width > MAX_GAUSSIAN_COLUMNS {
            return Err(Error::Data(format!(
                "BOCPD's gaussian model reads at maximum {MAX_GAUSSIAN_COLUMNS} columns, not \
                 {width}; choose fewer"
            )));
        }
        let terms = if gaussian { width + triangle(width) } else { width };
        let floats = (terms + width) as f64 * (self.max_run_length + 64) as f64;
        require_memory(floats, "use fewer columns or a lower max_run_length")?;
        Ok(match self.model {
            Model::Gaussian if width == 1 => {
                Box::new(Posterior::new(self, Univariate::new(self), width, terms))
            }
            Model::Gaussian => {
                Box::new(Posterior::new(self, Multivariate::new(self, width), width, terms))
            }
            Model::Bernoulli => Box::new(Posterior::new(self, Bernoulli::new(self), width, terms)),
            Model::Poisson => Box::new(Posterior::new(self, Poisson::new(self), width, terms)),
        })
    }

    fn fields(&self) -> Vec<Field> {
        vec![Field::float("probability")]
    }

    fn domain(&self) -> Domain {
        self.model.domain()
    }

    fn score_lag(&self) -> usize {
        0
    }

    fn max_delay(&self) -> Option<usize> {
        Some(self.max_run_length - 2)
    }

    fn window(&self) -> usize {
        TYPICAL_WINDOW
    }

    fn threshold(&self, _width: usize) -> Option<f64> {
        Some(self.threshold)
    }

    fn row_cost(&self, width: usize) -> f64 {
        let width = width as f64;
        let a_column = if self.model == Model::Gaussian { 3.0 + width * width / 20.0 } else { 5.0 };
        100.0 + self.max_run_length as f64 * (3.0 + width * a_column)
    }
}
