//! `RuLSIF` and uLSIF: ridge regression towards the relative ratio, with cross-validation.
//!
//! Cross-validation needs only to know which candidate wins. So each fold is solved roughly, for
//! all ridges at once and with a bound on the error, and exactly only where the bounds leave doubt.

use super::conjugate::ConjugateGradients;
use super::estimator::{FOLDS, Fit, RIDGES, Samples, Side};
use crate::Result;
use crate::numeric::{Cholesky, Lanczos, Panel, Symmetric, dot, padded};
use crate::stream::Interrupt;

/// The error allowed in rough weights. It trades Lanczos steps for exact solves, and never
/// changes the winner.
const ROUGH_TOLERANCE: f64 = 6e-2;
/// Covers the rounding error that the bounds leave out.
const LOSS_SLACK: f64 = 1e-8;

#[derive(Clone)]
pub(super) struct LeastSquares {
    centers: usize,
    alpha: f64,
    ridges: Vec<f64>,
    solver: Solver,
    iterative: Option<ConjugateGradients>,
    means: Vec<f64>,
    /// Absent if there is only one candidate.
    search: Option<Search>,
}

impl LeastSquares {
    pub fn new(centers: usize, alpha: f64, sigmas: usize, ridges: Vec<f64>) -> Self {
        let vector = vec![0.0; padded(centers)];
        let cholesky = Cholesky::new(centers);
        Self {
            centers,
            alpha,
            search: (sigmas * ridges.len() > 1).then(|| Search::new(centers, alpha, sigmas)),
            ridges,
            solver: Solver { cholesky, diagonal: vector.clone(), weights: vector.clone() },
            iterative: ConjugateGradients::new(centers),
            means: vector,
        }
    }

    pub fn fit(&mut self, samples: &mut dyn Samples, stop: &Interrupt<'_>) -> Result<Fit<'_>> {
        let (sigma, ridge) = match &mut self.search {
            Some(search) => search.best(samples, &self.ridges, &mut self.solver, stop)?,
            None => (0, self.ridges[0]),
        };
        if !self.solve_iteratively(samples, sigma, ridge) {
            self.solve_directly(samples, sigma, ridge)?;
        }
        let weights = &self.solver.weights;
        // The normal equations turn the estimator's quadratic form into these two products.
        let divergence = (dot(&self.means, weights) + ridge * dot(weights, weights) - 1.0) / 2.0;
        Ok(Fit { divergence, sigma, ridge: Some(ridge), weights })
    }

    /// Returns whether it could.
    fn solve_iteratively(&mut self, samples: &dyn Samples, sigma: usize, ridge: f64) -> bool {
        let (Some(iterative), Some([own, other])) = (&mut self.iterative, samples.whole(sigma))
        else {
            return false;
        };
        let (own_len, other_len) = (own.len() as f64, other.len() as f64);
        self.means.fill(0.0);
        own.add_sum(own_len.recip(), &mut self.means);
        let sides = [(own, self.alpha / own_len), (other, (1.0 - self.alpha) / other_len)];
        iterative.solve(sides, &self.means, ridge, &mut self.solver.weights)
    }

    fn solve_directly(
        &mut self,
        samples: &mut dyn Samples,
        sigma: usize,
        ridge: f64,
    ) -> Result<()> {
        let products = &mut self.solver.cholesky.matrix;
        products.values_mut().fill(0.0);
        self.means.fill(0.0);
        for (side, share) in shares(self.alpha) {
            let len = samples.len(side) as f64;
            samples.visit(side, sigma, &mut |kernels| {
                if share > 0.0 {
                    products.add_gram(self.centers, kernels, share / len);
                }
                if side == Side::Numerator {
                    kernels.add_sum(len.recip(), &mut self.means);
                }
            })?;
        }
        self.solver.solve(&self.means, ridge);
        Ok(())
    }
}

/// Each side's part in the mixture that the ratio divides by.
fn shares(alpha: f64) -> [(Side, f64); 2] {
    [(Side::Numerator, alpha), (Side::Denominator, 1.0 - alpha)]
}

#[derive(Clone)]
struct Solver {
    cholesky: Cholesky,
    diagonal: Vec<f64>,
    weights: Vec<f64>,
}

impl Solver {
    /// The weights for the products that are in `cholesky`, which it uses up.
    fn solve(&mut self, means: &[f64], ridge: f64) -> &[f64] {
        self.diagonal.fill(ridge);
        self.cholesky.factorize(&self.diagonal);
        self.weights.copy_from_slice(means);
        self.cholesky.solve(&mut self.weights);
        &self.weights
    }
}

/// The mean products of kernels (H in the paper) and their means over the numerator (h).
#[derive(Clone)]
struct Moments {
    products: Symmetric,
    means: Vec<f64>,
}

impl Moments {
    fn new(centers: usize) -> Self {
        Self { products: Symmetric::zeros(centers), means: vec![0.0; padded(centers)] }
    }

    fn clear(&mut self) {
        self.products.clear();
        self.means.fill(0.0);
    }

    /// Becomes a weighted sum of others.
    fn blend<const N: usize>(&mut self, parts: [(f64, &Self); N]) {
        self.products.blend(parts.map(|(weight, part)| (weight, &part.products)));
        self.means.fill(0.0);
        for (weight, part) in parts {
            self.means.iter_mut().zip(&part.means).for_each(|(sum, mean)| *sum += weight * mean);
        }
    }

    /// The loss of some weights, and the length of its gradient, which goes into `gradient`.
    fn loss(&self, weights: &[f64], gradient: &mut [f64]) -> (f64, f64) {
        self.products.multiply(weights, gradient);
        gradient.iter_mut().zip(&self.means).for_each(|(slope, mean)| *slope -= mean);
        let loss = (dot(weights, gradient) - dot(weights, &self.means)) / 2.0;
        (loss, dot(gradient, gradient).sqrt())
    }
}

/// A point of the grid, with bounds on its held-out loss.
#[derive(Clone, Copy)]
struct Candidate {
    sigma: usize,
    ridge: f64,
    minimum: f64,
    maximum: f64,
}

#[derive(Clone)]
struct Search {
    alpha: f64,
    sigmas: usize,
    held_out: [Moments; FOLDS],
    /// Each fold's share of the samples.
    fold_shares: [f64; FOLDS],
    total: Moments,
    training: Moments,
    lanczos: Lanczos,
    rough_weights: Panel,
    gradient: Vec<f64>,
    candidates: Vec<Candidate>,
}

impl Search {
    fn new(centers: usize, alpha: f64, sigmas: usize) -> Self {
        Self {
            alpha,
            sigmas,
            held_out: std::array::from_fn(|_| Moments::new(centers)),
            fold_shares: [0.0; FOLDS],
            total: Moments::new(centers),
            training: Moments::new(centers),
            lanczos: Lanczos::new(centers),
            rough_weights: Panel::zeros(RIDGES.len(), centers),
            gradient: vec![0.0; padded(centers)],
            candidates: Vec::with_capacity(sigmas * RIDGES.len()),
        }
    }

    /// The kernel width and ridge of least held-out loss; of equals, the first.
    fn best(
        &mut self,
        samples: &mut dyn Samples,
        ridges: &[f64],
        solver: &mut Solver,
        stop: &Interrupt<'_>,
    ) -> Result<(usize, f64)> {
        self.candidates.clear();
        for sigma in 0..self.sigmas {
            self.gather(samples, sigma)?;
            self.screen(sigma, ridges);
        }
        let ceiling = self.candidates.iter().map(|c| c.maximum).fold(f64::INFINITY, f64::min);
        // A rough solve that broke down left NaN, and that candidate stays in doubt.
        self.candidates.retain(|c| c.minimum <= ceiling || c.minimum.is_nan());

        let mut best = self.candidates[0];
        if self.candidates.len() > 1 {
            let (mut gathered, mut best_loss) = (self.sigmas - 1, f64::INFINITY);
            for number in 0..self.candidates.len() {
                let candidate = self.candidates[number];
                stop.check()?;
                if std::mem::replace(&mut gathered, candidate.sigma) != candidate.sigma {
                    self.gather(samples, candidate.sigma)?;
                }
                let loss = self.exact_loss(candidate.ridge, solver);
                if loss < best_loss {
                    (best, best_loss) = (candidate, loss);
                }
            }
        }
        Ok((best.sigma, best.ridge))
    }

    /// Takes the moments of each fold at one kernel width.
    fn gather(&mut self, samples: &mut dyn Samples, sigma: usize) -> Result<()> {
        self.held_out.iter_mut().for_each(Moments::clear);
        self.fold_shares = [0.0; FOLDS];
        for (side, share) in shares(self.alpha) {
            let lens: [f64; FOLDS] =
                std::array::from_fn(|fold| samples.fold_len(side, fold) as f64);
            for (fold_share, len) in self.fold_shares.iter_mut().zip(lens) {
                *fold_share += len / (2 * samples.len(side)) as f64;
            }
            samples.visit(side, sigma, &mut |kernels| {
                for (fold, (moments, len)) in self.held_out.iter_mut().zip(lens).enumerate() {
                    let kernels = kernels.every(FOLDS, fold);
                    if share > 0.0 {
                        moments.products.add_gram(kernels, share / len);
                    }
                    if side == Side::Numerator {
                        kernels.add_sum(len.recip(), &mut moments.means);
                    }
                }
            })?;
        }
        self.total.blend::<FOLDS>(std::array::from_fn(|fold| {
            (self.fold_shares[fold], &self.held_out[fold])
        }));
        Ok(())
    }

    /// A fold trains on the total less itself.
    fn leave_out(&mut self, fold: usize) {
        let scale = (1.0 - self.fold_shares[fold]).recip();
        self.training.blend([(scale, &self.total), (1.0 - scale, &self.held_out[fold])]);
    }

    /// Adds a candidate for each ridge.
    fn screen(&mut self, sigma: usize, ridges: &[f64]) {
        let first = self.candidates.len();
        let blank = |&ridge| Candidate { sigma, ridge, minimum: 0.0, maximum: 0.0 };
        self.candidates.extend(ridges.iter().map(blank));
        for fold in 0..FOLDS {
            self.leave_out(fold);
            let Moments { products, means } = &self.training;
            let errors = self.lanczos.solve(
                products,
                means,
                ridges,
                ROUGH_TOLERANCE,
                &mut self.rough_weights,
            );
            let held_out = &self.held_out[fold];
            // No eigenvalue exceeds the trace.
            let curvature = held_out.products.trace();
            for (number, candidate) in self.candidates[first..].iter_mut().enumerate() {
                let (weights, error) = (self.rough_weights.row(number), errors[number]);
                let (loss, slope) = held_out.loss(weights, &mut self.gradient);
                let doubt = error * slope + LOSS_SLACK * (1.0 + loss.abs());
                // The loss is convex, so curvature can only raise it.
                candidate.minimum += loss - doubt;
                candidate.maximum += loss + doubt + curvature * error * error / 2.0;
            }
        }
    }

    fn exact_loss(&mut self, ridge: f64, solver: &mut Solver) -> f64 {
        let mut loss = 0.0;
        for fold in 0..FOLDS {
            self.leave_out(fold);
            self.training.products.unpack(&mut solver.cholesky.matrix);
            let weights = solver.solve(&self.training.means, ridge);
            loss += self.held_out[fold].loss(weights, &mut self.gradient).0;
        }
        loss
    }
}
