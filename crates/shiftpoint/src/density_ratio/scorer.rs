//! The divergence between two neighbouring windows of subsequences, row after row.

use super::detectors::Settings;
use super::distances::Distances;
use super::estimator::{Estimator, Tuning};
use super::kernels::{Gaussian, WindowKernels, Windows};
use super::locate::clear_step;
use super::median::Median;
use super::repeats::min_sigma;
use crate::stream::{Excerpt, Interrupt, Rows, Scorer};

/// Added to KLIEP's denominators when the kernel width follows the data. Without it, a few far
/// samples outscore a whole window of them, and a step peaks on both sides of its row.
const KLIEP_SMOOTHING: f64 = 1e-3;

#[derive(Clone)]
pub(super) struct RatioScorer {
    settings: Settings,
    distances: Distances,
    median: Median,
    /// One for each kernel width.
    kernels: Vec<WindowKernels>,
    estimator: Estimator,
    /// The number of the next row.
    position: u64,
    /// The first row that completes a whole span.
    defined_from: u64,
}

impl RatioScorer {
    pub fn new(settings: Settings, width: usize) -> Self {
        let Settings { model, window, length, standardize, .. } = settings;
        let smoothing = if model.sigma.is_none() { KLIEP_SMOOTHING } else { 0.0 };
        Self {
            settings,
            distances: Distances::new(2 * window, length, width, standardize),
            median: Median::default(),
            kernels: vec![WindowKernels::new(window); model.sigma_factors().len()],
            estimator: model.estimator(window, window, smoothing),
            position: 0,
            defined_from: settings.span() as u64 - 1,
        }
    }

    /// The score of the window that ends with these rows.
    pub fn score_after(&mut self, rows: Rows<'_>, never: &Interrupt<'_>) -> f64 {
        self.distances.extend(rows);
        let (model, numerators) = (self.settings.model, self.settings.direction.numerators());
        let Some(scale) = self.kernel_scale() else { return 0.0 };
        for (kernels, factor) in self.kernels.iter_mut().zip(model.sigma_factors()) {
            let gaussian = Gaussian::new(factor * scale, model.min_exponent());
            kernels.fill(&self.distances, gaussian, numerators);
        }
        let divergence = |&numerator| {
            let mut windows = Windows { kernels: &self.kernels, numerator };
            self.estimator.fit(&mut windows, never).expect("nothing interrupts a row").divergence
        };
        numerators.iter().map(divergence).sum()
    }

    /// What the kernel widths are multiples of, unless the window is too flat to tell.
    fn kernel_scale(&mut self) -> Option<f64> {
        let (model, unit) = (self.settings.model, self.distances.refresh());
        if let Some(sigma) = model.sigma {
            return Some(sigma * unit);
        }
        let median = Some(self.median.of(self.distances.pairs())).filter(|&median| median > 0.0)?;
        // These two options together are the paper's method, to the letter.
        if model.tuning == Tuning::Cv && !self.settings.standardize {
            return Some(median);
        }
        Some(median.max(min_sigma(self.distances.jumps()) / model.sigma_factors()[0]))
    }
}

impl Scorer for RatioScorer {
    const COSTLY: bool = true;

    fn span(&self) -> usize {
        self.settings.span()
    }

    fn lag(&self) -> usize {
        self.settings.lag()
    }

    fn restart(&mut self, position: u64) {
        self.position = position;
        self.defined_from = position + self.span() as u64 - 1;
    }

    fn score(&mut self, rows: Rows<'_>, scores: &mut [f64]) {
        let (lag, stride) = (self.lag() as u64, self.settings.stride as u64);
        let (never, mut taken) = (Interrupt::never(), 0);
        for (row, score) in scores.iter_mut().enumerate() {
            let position = self.position + row as u64;
            *score = f64::NAN;
            if position >= self.defined_from && (position - lag).is_multiple_of(stride) {
                *score = self.score_after(rows.slice(taken..row + 1), &never);
                taken = row + 1;
            }
        }
        self.distances.extend(rows.slice(taken..rows.len()));
        self.position += rows.len() as u64;
    }

    fn locate(&self, rows: &Excerpt) -> usize {
        clear_step(rows, self.span() - 1 - self.lag(), self.settings.reach())
    }

    fn describe(&self, _: &mut Excerpt) -> Vec<f64> {
        Vec::new()
    }
}
