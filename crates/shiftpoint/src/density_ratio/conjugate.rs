//! Least squares by conjugate gradients, which never forms the products of the kernels.
//!
//! Those products cost the cube of the window, and a step here its square. Gaussian kernels have
//! few eigenvalues above the ridge, so about ten steps are enough at any size.

use crate::numeric::{View, dot, padded};

/// Bounds a divergence's error in exact arithmetic. Rounding adds to it, up to about 1e-7.
const TOLERANCE: f64 = 1e-10;
/// A direct solve costs about as much as a step for each so many centres.
const CENTERS_PER_STEP: usize = 4;
/// With fewer centres, that leaves too few steps to converge in.
const MIN_CENTERS: usize = 80;

#[derive(Clone)]
pub(super) struct ConjugateGradients {
    max_steps: usize,
    residual: Vec<f64>,
    direction: Vec<f64>,
    image: Vec<f64>,
}

impl ConjugateGradients {
    /// There is none where a direct solve is faster.
    pub fn new(centers: usize) -> Option<Self> {
        let vector = || vec![0.0; padded(centers)];
        (centers >= MIN_CENTERS).then(|| Self {
            max_steps: centers / CENTERS_PER_STEP,
            residual: vector(),
            direction: vector(),
            image: vector(),
        })
    }

    /// Solves for `weights`, given each side's kernels with the factor on their products. Returns
    /// whether it converged, which a small ridge can prevent.
    pub fn solve(
        &mut self,
        sides: [(View<'_>, f64); 2],
        means: &[f64],
        ridge: f64,
        weights: &mut [f64],
    ) -> bool {
        let Self { max_steps, residual, direction, image } = self;
        weights.fill(0.0);
        residual.copy_from_slice(means);
        direction.copy_from_slice(means);
        let mut square = dot(residual, residual);
        for steps in 1..=*max_steps {
            image.iter_mut().zip(&*direction).for_each(|(out, value)| *out = ridge * value);
            for (kernels, factor) in sides.into_iter().filter(|side| side.1 > 0.0) {
                kernels.add_gram_product(factor, direction, image);
            }
            let step = square / dot(direction, image);
            weights.iter_mut().zip(&*direction).for_each(|(out, value)| *out += step * value);
            residual.iter_mut().zip(&*image).for_each(|(out, value)| *out -= step * value);
            let previous = std::mem::replace(&mut square, dot(residual, residual));
            // Both terms of the divergence are Gauss quadratures, so its error is of second order.
            if (steps + 1) as f64 * square / ridge <= TOLERANCE {
                return true;
            }
            let kept = square / previous;
            direction
                .iter_mut()
                .zip(&*residual)
                .for_each(|(out, value)| *out = value + kept * *out);
        }
        false
    }
}
