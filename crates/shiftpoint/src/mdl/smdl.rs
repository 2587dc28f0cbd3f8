//! Sequential MDL change detection.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::clip;
use super::clip::Clipper;
use super::counts::Counts;
use super::explain::FIELDS;
use super::false_alarms::QuietRatio;
use super::multivariate::Multivariate;
use super::normalizer::{Bounds, require_more_rows_than_columns};
use super::scorer::{MdlScorer, Savings};
use super::univariate::Univariate;
use super::wide::Wide;
use crate::Result;
use crate::error::{require, require_between, require_finite, require_memory};
use crate::stream::moments::SlidingMoments;
use crate::stream::{Detector, Domain, Field, Method, Model, PeakRule, Windowed, parallel};

pub(super) const MAX_WINDOW: usize = 1_000_000;
const DEFAULT_FALSE_ALARM_INTERVAL: f64 = 1e6;

/// Which scores above the threshold are changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Peaks {
    /// The greatest within a window on either side. The delay is bounded.
    Window,
    /// The greatest of each unbroken run, as in the paper. A run can last for ever.
    Runs,
}

/// Scores row `t` by the nats a row saved in coding `[t - window, t)` and `[t, t + window)` apart.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Smdl {
    /// Rows on each side (w).
    #[default(100)]
    pub window: usize,
    /// The distribution of rows.
    #[default(Model::Gaussian)]
    pub model: Model,
    /// Quiet rows between false alarms; a million if neither this nor `threshold` is given.
    pub false_alarm_interval: Option<f64>,
    /// The score that a change must exceed (epsilon).
    pub threshold: Option<f64>,
    /// A bound in the Gaussian normaliser. It only shifts the score.
    pub mu_max: Option<f64>,
    /// A bound in the Gaussian normaliser. It only shifts the score.
    pub sigma_min: Option<f64>,
    /// Which scores above the threshold are changes.
    #[default(Peaks::Window)]
    pub peaks: Peaks,
    /// Whether to clip lone outliers, which delays every score by two rows.
    pub clip: bool,
    /// The most threads to use; all cores if not given.
    pub threads: Option<usize>,
}

impl Smdl {
    /// What the normalisers add to every score. The scores of counts have none.
    fn shift(&self, width: usize) -> f64 {
        if self.model != Model::Gaussian {
            return 0.0;
        }
        let bounds = Bounds::new(self.mu_max, self.sigma_min);
        let [both, one] = [2, 1].map(|sides| bounds.log_normalizer(sides * self.window, width));
        (both - 2.0 * one) / (2 * self.window) as f64
    }

    fn threshold_for(&self, width: usize) -> f64 {
        self.threshold.unwrap_or_else(|| {
            let interval = self.false_alarm_interval.unwrap_or(DEFAULT_FALSE_ALARM_INTERVAL);
            let quiet = QuietRatio { model: self.model, window: self.window, width };
            quiet.level(interval, self.peaks) / (2 * self.window) as f64 + self.shift(width)
        })
    }

    fn detector(&self, savings: Box<dyn Savings>, width: usize) -> Box<dyn Detector> {
        let scorer = MdlScorer::new(
            savings,
            self.window,
            self.shift(width),
            self.clip.then(|| Clipper::new(width)),
        );
        let rule = match self.peaks {
            Peaks::Window => PeakRule::Within(self.window),
            Peaks::Runs => PeakRule::Runs,
        };
        Box::new(Windowed::new(scorer, width, rule, self.threshold_for(width), self.threads))
    }
}

impl Method for Smdl {
    fn validate(&self) -> Result<()> {
        require_between("window", self.window, 2, MAX_WINDOW)?;
        require_finite("threshold", self.threshold)?;
        if let Some(interval) = self.false_alarm_interval {
            require_between("false_alarm_interval", interval, 1.0, 1e18)?;
            require(self.threshold.is_none(), || {
                "false_alarm_interval sets the threshold; give one of the two, not both".into()
            })?;
        }
        require(self.model == Model::Gaussian || self.mu_max.or(self.sigma_min).is_none(), || {
            "mu_max and sigma_min belong to the gaussian model; leave them out".into()
        })?;
        require(self.model == Model::Gaussian || !self.clip, || {
            "clip belongs to the gaussian model; leave it out".into()
        })?;
        Bounds::new(self.mu_max, self.sigma_min).validate()?;
        parallel::validate(self.threads)
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        let gaussian = self.model == Model::Gaussian;
        let floats_per_row = width as f64 * if gaussian { width as f64 + 11.0 } else { 7.0 };
        require_memory(
            self.window as f64 * floats_per_row,
            "use fewer columns or a shorter window",
        )?;
        let window = self.window;
        let savings: Box<dyn Savings> = match (gaussian, width) {
            (true, 1) => Box::new(SlidingMoments::new(Univariate::new(window), window)),
            (true, _) if Wide::suits(window, width) => Box::new(Wide::new(window, width)),
            (true, _) => {
                require_more_rows_than_columns(window, width)?;
                Box::new(SlidingMoments::new(Multivariate::new(window, width), window))
            }
            (false, _) => {
                Box::new(SlidingMoments::new(Counts::new(self.model, window, width), window))
            }
        };
        Ok(self.detector(savings, width))
    }

    fn fields(&self) -> Vec<Field> {
        FIELDS.into()
    }

    fn domain(&self) -> Domain {
        self.model.domain()
    }

    fn score_lag(&self) -> usize {
        self.window - 1 + if self.clip { clip::ROWS_AFTER } else { 0 }
    }

    fn max_delay(&self) -> Option<usize> {
        (self.peaks == Peaks::Window).then_some(self.window + self.score_lag())
    }

    fn window(&self) -> usize {
        self.window
    }

    fn threshold(&self, width: usize) -> Option<f64> {
        Some(self.threshold_for(width))
    }

    fn row_cost(&self, width: usize) -> f64 {
        let (is_wide, width) = (Wide::suits(self.window, width), width as f64);
        match self.model {
            Model::Gaussian if is_wide => width * (40.0 + width * (0.5 + width / 400.0)),
            Model::Gaussian => width * (3.0 + width * (1.0 + width / 12.0)),
            Model::Bernoulli | Model::Poisson => 10.0 * width,
        }
    }
}
