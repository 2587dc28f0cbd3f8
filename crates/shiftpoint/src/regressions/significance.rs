//! How often noise alone would give each step of a partition.

use super::noise::Noise;
use crate::numeric::tails;
use crate::{Interrupt, Result};

/// A step with a higher p-value is merged away.
const MERGE: f64 = 0.05;
/// A residual of this share of a step could pass for it.
const FAR: f64 = 0.75;
const MAX_AUTOCORRELATION: f64 = 0.8;

/// Levels between edges.
pub(super) struct Fit {
    pub edges: Vec<usize>,
    pub levels: Vec<f64>,
    pub residuals: Vec<f64>,
    /// Of the step from each level to the next.
    pub p_values: Vec<f64>,
}

impl Fit {
    /// Backward elimination: the weakest step is merged away until all are significant. Each was
    /// the best of `tries` places.
    pub fn pruned(
        values: &[f64],
        mut edges: Vec<usize>,
        noise: &Noise,
        tries: usize,
        interrupt: &Interrupt<'_>,
    ) -> Result<Self> {
        loop {
            interrupt.check()?;
            let fit = Self::new(values, edges, noise, tries);
            let weakest = fit.p_values.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1));
            let Some((step, _)) = weakest.filter(|(_, p_value)| **p_value > MERGE) else {
                return Ok(fit);
            };
            edges = fit.edges;
            edges.remove(step + 1);
        }
    }

    fn new(values: &[f64], edges: Vec<usize>, noise: &Noise, tries: usize) -> Self {
        let segments = || edges.windows(2).map(|pair| &values[pair[0]..pair[1]]);
        let levels: Vec<_> = segments().map(|segment| noise.level(segment)).collect();
        let residuals = (segments().zip(&levels))
            .flat_map(|(segment, level)| segment.iter().map(move |value| value - level))
            .collect();
        let mut fit = Self { edges, levels, residuals, p_values: Vec::new() };
        let freedom = (values.len() - fit.levels.len()) as f64;
        let variances = fit.variances_of_levels(noise);
        fit.p_values = (variances.windows(2).enumerate())
            .map(|(step, pair)| {
                let t = fit.size(step) / (pair[0] + pair[1]).sqrt();
                tries as f64 * (tails::student(t, freedom) + fit.chance_of_outliers(step))
            })
            .collect();
        fit
    }

    pub fn size(&self, step: usize) -> f64 {
        self.levels[step + 1] - self.levels[step]
    }

    /// In AR(1) noise, from the clipped residuals.
    fn variances_of_levels(&self, noise: &Noise) -> Vec<f64> {
        let clipped: Vec<_> = self.residuals.iter().map(|&x| noise.clip(x)).collect();
        let squares = clipped.iter().map(|x| x * x).sum::<f64>().max(1e-12 * noise.reach.powi(2));
        let products: f64 = clipped.windows(2).map(|pair| pair[0] * pair[1]).sum();
        // The levels absorb some of it, so the residuals alone would understate it.
        let rho = (products / squares).max(noise.autocorrelation).clamp(0.0, MAX_AUTOCORRELATION);
        let lengths = || self.edges.windows(2).map(|pair| (pair[1] - pair[0]) as f64);
        let mean_correlation = |n: f64| {
            let ends = 2.0 * rho * (1.0 - libm::pow(rho, n)) / (n * (1.0 - rho).powi(2));
            ((1.0 + rho) / (1.0 - rho) - ends) / n
        };
        let variance = squares / lengths().map(|n| n * (1.0 - mean_correlation(n))).sum::<f64>();
        lengths().map(|n| variance * mean_correlation(n)).collect()
    }

    /// That the shorter side of a step is a run of outliers, as common as they are elsewhere.
    fn chance_of_outliers(&self, step: usize) -> f64 {
        let [start, cut, end] = [0, 1, 2].map(|at| self.edges[step + at]);
        let (side, toward) = if end - cut <= cut - start {
            (cut..end, self.size(step))
        } else {
            (start..cut, -self.size(step))
        };
        let count = |residuals: &[f64], share: f64| {
            residuals.iter().filter(|&&residual| residual / toward > share).count()
        };
        let own = &self.residuals[side];
        let outliers = count(&self.residuals, FAR) - count(own, FAR);
        let rate = outliers as f64 / (self.residuals.len() - own.len()) as f64;
        tails::binomial(count(own, -0.5), own.len(), rate)
    }
}
