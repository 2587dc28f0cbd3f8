//! KLIEP: the weights of greatest likelihood, among those that make the ratio's mean 1.
//!
//! With each kernel divided by its mean over the denominator, the weights lie on the simplex, and
//! the problem is that of a mixture's proportions.

use super::estimator::{FOLDS, Fit, Samples, Side};
use super::mixture::Mixture;
use crate::Result;
use crate::numeric::{Panel, padded};
use crate::stream::Interrupt;

/// How far a divergence may lie from the optimum.
const TOLERANCE: f64 = 1e-6;
/// Fits to folds only rank kernel widths.
const FOLD_TOLERANCE: f64 = 1e-3;

#[derive(Clone)]
pub(super) struct LogLikelihood {
    sigmas: usize,
    smoothing: f64,
    /// The scaled kernels at the numerator's samples, with those held out last.
    design: Panel,
    scales: Vec<f64>,
    mixture: Mixture,
}

impl LogLikelihood {
    pub fn new(centers: usize, samples: usize, sigmas: usize, smoothing: f64) -> Self {
        Self {
            sigmas,
            smoothing,
            design: Panel::zeros(samples, centers),
            scales: vec![0.0; padded(centers)],
            mixture: Mixture::new(centers, samples),
        }
    }

    pub fn fit(&mut self, samples: &mut dyn Samples, stop: &Interrupt<'_>) -> Result<Fit<'_>> {
        let sigma = if self.sigmas > 1 { self.best_sigma(samples, stop)? } else { 0 };
        self.find_scales(samples, sigma)?;
        let len = self.arrange(samples, sigma, None)?;
        let divergence = self.mixture.maximize(self.design.view(0..len), TOLERANCE, stop)?;
        for (scale, proportion) in self.scales.iter_mut().zip(self.mixture.proportions()) {
            *scale *= proportion;
        }
        Ok(Fit { divergence, sigma, ridge: None, weights: &self.scales })
    }

    /// The kernel width of greatest held-out likelihood. Only the numerator is split into folds.
    fn best_sigma(&mut self, samples: &mut dyn Samples, stop: &Interrupt<'_>) -> Result<usize> {
        let mut best = (0, f64::NEG_INFINITY);
        for sigma in 0..self.sigmas {
            self.find_scales(samples, sigma)?;
            let mut likelihood = 0.0;
            for fold in 0..FOLDS {
                let training = self.arrange(samples, sigma, Some(fold))?;
                self.mixture.maximize(self.design.view(0..training), FOLD_TOLERANCE, stop)?;
                let held_out = self.design.view(training..samples.len(Side::Numerator));
                likelihood += self.mixture.likelihood(held_out);
            }
            if likelihood > best.1 {
                best = (sigma, likelihood);
            }
        }
        Ok(best.0)
    }

    fn find_scales(&mut self, samples: &mut dyn Samples, sigma: usize) -> Result<()> {
        let weight = (samples.len(Side::Denominator) as f64).recip();
        self.scales.fill(self.smoothing);
        samples
            .visit(Side::Denominator, sigma, &mut |rows| rows.add_sum(weight, &mut self.scales))?;
        // Only padding can be zero.
        self.scales.iter_mut().filter(|mean| **mean > 0.0).for_each(|mean| *mean = mean.recip());
        Ok(())
    }

    /// Fills the design, and returns how many of its rows are for training.
    fn arrange(
        &mut self,
        samples: &mut dyn Samples,
        sigma: usize,
        fold: Option<usize>,
    ) -> Result<usize> {
        let held_out = fold.map_or(0, |fold| samples.fold_len(Side::Numerator, fold));
        let mut next = [0, samples.len(Side::Numerator) - held_out];
        samples.visit(Side::Numerator, sigma, &mut |kernels| {
            for row in 0..kernels.len() {
                let next = &mut next[usize::from(fold == Some(row % FOLDS))];
                let scaled = kernels.row(row).iter().zip(&self.scales).map(|(k, scale)| k * scale);
                self.design.row_mut(*next).iter_mut().zip(scaled).for_each(|(out, k)| *out = k);
                *next += 1;
            }
        })?;
        Ok(next[0])
    }
}
