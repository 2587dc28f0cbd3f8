//! The divergence between two neighbouring windows of subsequences of one length.

use super::centers::Centers;
use super::detectors::Settings;
use super::distances::Distances;
use super::estimator::{Estimator, Model, Tuning};
use super::kernels::{Gaussian, WindowKernels, Windows};
use super::median::Median;
use super::recent::Recent;
use super::repeats::min_sigma;
use crate::stream::Interrupt;

/// Added to KLIEP's denominators when the kernel width follows the data. Without it, a few far
/// samples outscore a whole window of them, and a step peaks on both sides of its row.
const KLIEP_SMOOTHING: f64 = 1e-3;

/// Squared distances to the centres of the kernels.
#[derive(Clone)]
enum Squares {
    ToAll(Distances),
    ToSome(Centers),
}

#[derive(Clone)]
pub(super) struct Divergence {
    pub recent: Recent,
    model: Model,
    numerators: &'static [usize],
    /// Whether the kernel is widened where rows repeat.
    widen: bool,
    squares: Squares,
    median: Median,
    /// One for each kernel width.
    kernels: Vec<WindowKernels>,
    estimator: Estimator,
}

impl Divergence {
    pub fn new(settings: &Settings, length: usize, width: usize) -> Self {
        let Settings { model, window, standardize, .. } = *settings;
        let centers = settings.centers();
        // The windows of shorter subsequences trail, so that all lengths meet at one row.
        let ahead = settings.longest() / 2 - length / 2;
        let recent = Recent::new(2 * window, length, ahead, width, standardize);
        let smoothing = if model.sigma.is_none() { KLIEP_SMOOTHING } else { 0.0 };
        Self {
            model,
            numerators: settings.direction.numerators(),
            // These two options together are the paper's method, to the letter.
            widen: model.tuning != Tuning::Cv || standardize,
            squares: if centers < window {
                Squares::ToSome(Centers::new(&recent, centers))
            } else {
                Squares::ToAll(Distances::new(&recent))
            },
            recent,
            median: Median::default(),
            kernels: vec![WindowKernels::new(window, centers); model.sigma_factors().len()],
            estimator: model.estimator(centers, window, smoothing),
        }
    }

    /// The score of the recent rows.
    pub fn score(&mut self, never: &Interrupt<'_>) -> f64 {
        let Some(scale) = self.kernel_scale() else { return 0.0 };
        for (kernels, factor) in self.kernels.iter_mut().zip(self.model.sigma_factors()) {
            let gaussian = Gaussian::new(factor * scale, self.model.min_exponent());
            match &self.squares {
                Squares::ToAll(distances) => kernels.fill(distances, gaussian, self.numerators),
                Squares::ToSome(centers) => kernels.fill_at(centers, gaussian, self.numerators),
            }
        }
        let divergence = |&numerator| {
            let mut windows = Windows { kernels: &self.kernels, numerator };
            self.estimator.fit(&mut windows, never).expect("nothing interrupts a row").divergence
        };
        self.numerators.iter().map(divergence).sum()
    }

    /// What the kernel widths are multiples of, unless the window is too flat to tell.
    fn kernel_scale(&mut self) -> Option<f64> {
        let (unit, first) = self.recent.refresh();
        let pairs = match &mut self.squares {
            Squares::ToAll(distances) => {
                distances.refresh(&self.recent, first);
                distances.pairs()
            }
            Squares::ToSome(centers) => {
                centers.refresh(&self.recent, first);
                centers.pairs()
            }
        };
        if let Some(sigma) = self.model.sigma {
            return Some(sigma * unit);
        }
        let median = Some(self.median.of(&pairs)).filter(|&median| median > 0.0)?;
        let floor = if self.widen { min_sigma(self.recent.jumps()) } else { 0.0 };
        Some(median.max(floor / self.model.sigma_factors()[0]))
    }
}
