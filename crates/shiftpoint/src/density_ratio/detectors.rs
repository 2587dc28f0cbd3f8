//! The three streaming detectors, which differ only in their loss.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::estimator::{FOLDS, Loss, Model, Tuning};
use super::scorer::RatioScorer;
use super::threshold::default_threshold;
use crate::Result;
use crate::error::{require, require_between, require_finite, require_memory};
use crate::numeric::LANES;
use crate::stream::{Detector, Field, Method, PeakRule, Windowed, parallel};

/// A row can cost the cube of the window, and cannot be interrupted.
const MAX_WINDOW: usize = 500;
const MAX_SUBSEQUENCE: usize = 1000;
const MAX_LENGTHS: usize = 8;
pub(super) const DEFAULT_ALPHA: f64 = 0.1;

/// Which window is the numerator.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// The earlier.
    Forward,
    /// The later.
    Backward,
    /// Each in turn; the score is the sum.
    Both,
}

impl Direction {
    /// The earlier window is 0, and the later 1.
    pub(super) fn numerators(self) -> &'static [usize] {
        match self {
            Self::Forward => &[0],
            Self::Backward => &[1],
            Self::Both => &[0, 1],
        }
    }
}

/// The options of any of the three.
#[derive(Debug, Clone)]
pub(super) struct Settings {
    pub model: Model,
    pub window: usize,
    pub lengths: Vec<usize>,
    pub centers: Option<usize>,
    pub smoothing: usize,
    pub direction: Direction,
    pub standardize: bool,
    pub stride: usize,
    pub threshold: Option<f64>,
    pub threads: Option<usize>,
}

impl Settings {
    pub fn longest(&self) -> usize {
        self.lengths.iter().copied().max().unwrap_or(1)
    }

    /// The kernels in a ratio.
    pub fn centers(&self) -> usize {
        self.centers.map_or(self.window, |centers| centers.min(self.window))
    }

    /// The rows that one score reads.
    pub fn span(&self) -> usize {
        2 * self.window + self.longest() - 1 + self.smoothing - 1
    }

    /// A score belongs to the middle row of the later window's first subsequence.
    pub fn lag(&self) -> usize {
        self.window - 1 + self.longest() / 2 + (self.smoothing - 1) / 2
    }

    /// A change raises the scores of about so many rows on either side.
    fn radius(&self) -> usize {
        self.window + self.longest() - 1 + self.smoothing / 2
    }

    /// How far a change may lie from its peak. Half the radius keeps changes in order.
    pub fn reach(&self) -> usize {
        self.radius() / 2
    }

    fn validate(&self) -> Result<()> {
        let Self { window, smoothing, stride, .. } = *self;
        require_between("window", window, FOLDS, MAX_WINDOW)?;
        require(self.lengths.len() <= MAX_LENGTHS, || {
            format!("length takes at most {MAX_LENGTHS} values, not {}", self.lengths.len())
        })?;
        for (number, length) in self.lengths.iter().enumerate() {
            require_between("length", *length, 1, MAX_SUBSEQUENCE)?;
            require(!self.lengths[..number].contains(length), || {
                format!("length has {length} twice; give each value once")
            })?;
        }
        require_between("centers", self.centers.unwrap_or(window), 1, window)?;
        require((1..=window).contains(&stride), || {
            format!("stride must be from 1 to the window, {window}, not {stride}")
        })?;
        require_between("smoothing", smoothing, 1, 2 * window)?;
        require(smoothing == 1 || smoothing > 2 * stride, || {
            format!("smoothing must be 1, or above twice the stride of {stride}, not {smoothing}")
        })?;
        self.model.validate()?;
        require_finite("threshold", self.threshold)?;
        parallel::validate(self.threads)
    }

    fn start(self, width: usize) -> Result<Box<dyn Detector>> {
        let gathered = if self.centers() < self.window { LANES * self.longest() } else { 0 };
        let floats_per_column =
            self.lengths.len() * (4 * self.span() + gathered) + 2 * self.radius();
        require_memory(width as f64 * floats_per_column as f64, "use fewer columns")?;
        let (rule, threads) = (PeakRule::Within(self.radius()), self.threads);
        let threshold = self.threshold(width);
        Ok(Box::new(Windowed::new(RatioScorer::new(self, width), width, rule, threshold, threads)))
    }

    fn threshold(&self, width: usize) -> f64 {
        self.threshold.unwrap_or_else(|| default_threshold(self, width))
    }

    /// Roughly the nanoseconds that one score takes by direct solves. This also sizes the
    /// simulation, so a change here would move the thresholds of saved detectors.
    pub fn score_cost(&self, width: usize) -> f64 {
        let (window, centers) = (self.window as f64, self.centers() as f64);
        let solves = match (self.model.loss, self.model.tuning) {
            (Loss::Squared { .. }, Tuning::Median) => 1.0,
            (Loss::Squared { .. }, Tuning::Cv) => 12.0,
            (Loss::Logarithmic, Tuning::Median) => 5.0,
            (Loss::Logarithmic, Tuning::Cv) => 80.0,
        };
        let solve = window * centers * (4.0 + centers / 12.0);
        let distances = (self.span() * width) as f64 * window / 5.0;
        let directions = self.direction.numerators().len() as f64;
        (distances + solves * solve * directions) * self.lengths.len() as f64
    }
}

/// Defines a detector's options: those that all three have, and its own with their defaults.
macro_rules! detector {
    (
        $(#[$about:meta])*
        $name:ident { $($(#[$meaning:meta])* $own:ident: $kind:ty = $default:expr,)* } => $loss:expr
    ) => {
        $(#[$about])*
        #[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct $name {
            /// Subsequences on each side (n).
            #[default(50)]
            pub window: usize,
            /// Rows in a subsequence (k).
            #[default(10)]
            pub length: usize,
            /// Further lengths. The score is the mean of those at each.
            pub other_lengths: Vec<usize>,
            /// How many of the numerator's subsequences are centres of kernels; all if not given.
            pub centers: Option<usize>,
            /// Rows around each whose scores are averaged.
            #[default(1)]
            pub smoothing: usize,
            /// How to choose the parameters that are not given.
            #[default(Tuning::Median)]
            pub tuning: Tuning,
            /// The kernel width; in standard deviations, if `standardize` is set.
            pub sigma: Option<f64>,
            $($(#[$meaning])* #[default($default)] pub $own: $kind,)*
            /// Which window is the numerator.
            #[default(Direction::Both)]
            pub direction: Direction,
            /// Whether to divide each column by its spread over the rows that a score reads.
            #[default(true)]
            pub standardize: bool,
            /// Only rows whose number is a multiple of this are scored.
            #[default(1)]
            pub stride: usize,
            /// The score that a change must exceed; if not given, one that noise seldom reaches.
            pub threshold: Option<f64>,
            /// The most threads to use; all cores if not given.
            pub threads: Option<usize>,
        }

        impl $name {
            fn settings(&self) -> Settings {
                let Self {
                    window, length, ref other_lengths, centers, smoothing, tuning, sigma, $($own,)*
                    direction, standardize, stride, threshold, threads,
                } = *self;
                let model = Model { loss: $loss, tuning, sigma };
                let lengths = [&[length], other_lengths.as_slice()].concat();
                Settings {
                    model, window, lengths, centers, smoothing, direction, standardize, stride,
                    threshold, threads,
                }
            }
        }

        impl Method for $name {
            fn validate(&self) -> Result<()> {
                self.settings().validate()
            }

            fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
                self.settings().start(width)
            }

            fn fields(&self) -> Vec<Field> {
                Vec::new()
            }

            fn score_lag(&self) -> usize {
                self.settings().lag()
            }

            fn max_delay(&self) -> Option<usize> {
                let settings = self.settings();
                Some(settings.reach() + settings.lag() + settings.radius())
            }

            fn window(&self) -> usize {
                self.window
            }

            fn threshold(&self, width: usize) -> Option<f64> {
                Some(self.settings().threshold(width))
            }

            fn row_cost(&self, width: usize) -> f64 {
                self.settings().score_cost(width) / self.stride as f64
            }
        }
    };
}

detector! {
    /// Scores a row by the relative Pearson divergence between the subsequences on its two sides.
    Rulsif {
        /// The numerator's share in the mixture that it is divided by.
        alpha: f64 = DEFAULT_ALPHA,
        /// The penalty on the kernels' weights (lambda).
        ridge: Option<f64> = None,
    } => Loss::Squared { alpha, ridge }
}

detector! {
    /// Scores a row by the Pearson divergence between the subsequences on its two sides.
    Ulsif {
        /// The penalty on the kernels' weights (lambda).
        ridge: Option<f64> = None,
    } => Loss::Squared { alpha: 0.0, ridge }
}

detector! {
    /// Scores a row by the Kullback-Leibler divergence between the subsequences on its two sides.
    Kliep {} => Loss::Logarithmic
}
