//! What the three methods share: their grid of parameters, and how they see two samples.

use serde::{Deserialize, Serialize};

use super::kliep::LogLikelihood;
use super::least_squares::LeastSquares;
use crate::Result;
use crate::error::{require, require_positive};
use crate::numeric::View;
use crate::stream::Interrupt;

/// Sample `i` of each side is held out in fold `i % FOLDS`.
pub(super) const FOLDS: usize = 5;
const SIGMA_FACTORS: [f64; 5] = [0.6, 0.8, 1.0, 1.2, 1.4];
pub(super) const RIDGES: [f64; 5] = [1e-3, 1e-2, 1e-1, 1.0, 10.0];
const MEDIAN_RULE_FACTOR: f64 = 0.35;
/// At the wider kernel, KLIEP scores a tripled spread no higher than noise.
const KLIEP_MEDIAN_RULE_FACTOR: f64 = 0.25;
const MEDIAN_RULE_RIDGE: f64 = 0.01;
/// Kernels are at most 1, so this outweighs the rounding error of any system that we solve.
const MIN_RIDGE: f64 = 1e-9;

/// How `sigma` and `ridge` are chosen, where they are not given.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Tuning {
    /// A kernel width of 0.35 median distances (0.25 for KLIEP), and a ridge of 0.01.
    Median,
    /// Five-fold cross-validation over the paper's five widths and five ridges.
    Cv,
}

/// What a fit optimises.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Loss {
    /// `RuLSIF`, which is uLSIF when `alpha` is zero.
    Squared { alpha: f64, ridge: Option<f64> },
    /// KLIEP.
    Logarithmic,
}

/// The options that decide a fit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Model {
    pub loss: Loss,
    pub tuning: Tuning,
    pub sigma: Option<f64>,
}

impl Model {
    pub fn validate(self) -> Result<()> {
        require_positive("sigma", self.sigma)?;
        let mut all_given = self.sigma.is_some();
        if let Loss::Squared { alpha, ridge } = self.loss {
            require((0.0..1.0).contains(&alpha), || {
                format!("alpha must be at least 0 and below 1, not {alpha:?}")
            })?;
            if let Some(ridge) = ridge {
                require((MIN_RIDGE..=1e9).contains(&ridge), || {
                    format!("ridge must be from {MIN_RIDGE:e} to 1e9, not {ridge:?}")
                })?;
            }
            all_given &= ridge.is_some();
        }
        require(!(all_given && self.tuning == Tuning::Cv), || {
            "tuning=\"cv\" has nothing left to choose; leave out tuning or sigma".into()
        })
    }

    /// The kernel widths to try, as multiples of `sigma` or else of the median distance.
    pub fn sigma_factors(self) -> &'static [f64] {
        match (self.sigma, self.tuning) {
            (Some(_), _) => &[1.0],
            (None, Tuning::Median) if self.loss == Loss::Logarithmic => &[KLIEP_MEDIAN_RULE_FACTOR],
            (None, Tuning::Median) => &[MEDIAN_RULE_FACTOR],
            (None, Tuning::Cv) => &SIGMA_FACTORS,
        }
    }

    /// Kernels never fall below the exponential of this.
    pub fn min_exponent(self) -> f64 {
        match self.loss {
            // Too small to matter, and large enough that no product is subnormal, and so slow.
            Loss::Squared { .. } => -100.0,
            // Logarithms of kernels matter. This keeps them, and sums of reciprocals, finite.
            Loss::Logarithmic => -600.0,
        }
    }

    /// An estimator for so many centres and numerator samples. KLIEP adds `smoothing` to each
    /// kernel's mean over the denominator.
    pub fn estimator(self, centers: usize, samples: usize, smoothing: f64) -> Estimator {
        let sigmas = self.sigma_factors().len();
        match self.loss {
            Loss::Squared { alpha, ridge } => {
                let ridges = match (ridge, self.tuning) {
                    (None, Tuning::Cv) => RIDGES.into(),
                    _ => vec![ridge.unwrap_or(MEDIAN_RULE_RIDGE)],
                };
                Estimator::Squared(LeastSquares::new(centers, alpha, sigmas, ridges).into())
            }
            Loss::Logarithmic => Estimator::Logarithmic(
                LogLikelihood::new(centers, samples, sigmas, smoothing).into(),
            ),
        }
    }
}

/// One of the two samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Numerator,
    Denominator,
}

/// Two samples, as the values of kernels at them.
pub(super) trait Samples {
    fn len(&self, side: Side) -> usize;

    /// Hands over blocks with a row for each sample and a column for each centre, at the kernel
    /// width numbered `sigma`. Padding is zero, and each block starts at a multiple of [`FOLDS`].
    fn visit(&mut self, side: Side, sigma: usize, take: &mut dyn FnMut(View<'_>)) -> Result<()>;

    /// The numerator's kernels and the denominator's, if all are kept in memory.
    fn whole(&self, _sigma: usize) -> Option<[View<'_>; 2]> {
        None
    }

    /// How many samples a fold holds out.
    fn fold_len(&self, side: Side, fold: usize) -> usize {
        (self.len(side) - fold).div_ceil(FOLDS)
    }
}

/// A fitted ratio, whose weights stay with the estimator.
pub(super) struct Fit<'a> {
    pub divergence: f64,
    /// The number of the chosen kernel width.
    pub sigma: usize,
    pub ridge: Option<f64>,
    pub weights: &'a [f64],
}

/// A method with its working memory.
#[derive(Clone)]
pub(super) enum Estimator {
    Squared(Box<LeastSquares>),
    Logarithmic(Box<LogLikelihood>),
}

impl Estimator {
    /// Fails only when interrupted. The result never depends on earlier fits.
    pub fn fit(&mut self, samples: &mut dyn Samples, interrupt: &Interrupt<'_>) -> Result<Fit<'_>> {
        match self {
            Self::Squared(estimator) => estimator.fit(samples, interrupt),
            Self::Logarithmic(estimator) => estimator.fit(samples, interrupt),
        }
    }
}
