//! Gaussian kernels, and their values between the subsequences of two neighbouring windows.

use super::centers::Centers;
use super::distances::Distances;
use super::estimator::{Samples, Side};
use crate::Result;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Panel, View, fused_exp, load, padded, store, vectorized};

/// A Gaussian function of squared distance.
#[derive(Clone, Copy)]
pub(super) struct Gaussian {
    rate: f64,
    min_exponent: f64,
}

impl Gaussian {
    /// Any width will do, zero and infinity too.
    pub fn new(sigma: f64, min_exponent: f64) -> Self {
        let rate = (0.5 / (sigma * sigma)).clamp(f64::MIN_POSITIVE, f64::MAX);
        Self { rate, min_exponent }
    }

    #[inline(always)]
    pub fn at<S: Simd>(self, squares: Lanes<S>) -> Lanes<S> {
        fused_exp((squares * -self.rate).max(self.min_exponent))
    }

    #[inline(always)]
    fn fill<S: Simd>(self, simd: S, squares: &[f64], out: &mut [f64]) {
        for (out, squares) in out.chunks_exact_mut(LANES).zip(squares.chunks_exact(LANES)) {
            store(self.at(load(simd, squares)), out);
        }
    }
}

/// The kernels of one width. Index 0 has its centres in the earlier window, and 1 in the later.
#[derive(Clone)]
pub(super) struct WindowKernels {
    window: usize,
    centers: usize,
    /// At the samples of the centres' own window.
    own: [Panel; 2],
    /// At the samples of the other window.
    other: [Panel; 2],
}

impl WindowKernels {
    pub fn new(window: usize, centers: usize) -> Self {
        let pair = || std::array::from_fn(|_| Panel::zeros(padded(window), centers));
        Self { window, centers, own: pair(), other: pair() }
    }

    /// Works out the kernels with centres in some of the windows. Symmetry gives half of them.
    pub fn fill(&mut self, distances: &Distances, gaussian: Gaussian, numerators: &[usize]) {
        let window = self.window;
        let [across, back] = &mut self.other;
        vectorized!(simd => for row in 0..window {
            let out = across.row_mut(row);
            gaussian.fill(simd, distances.from(window + row), out);
            out[window..].fill(0.0);
            for &numerator in numerators {
                let first = numerator * window;
                let out = &mut self.own[numerator].row_mut(row)[..padded(row + 1)];
                gaussian.fill(simd, &distances.from(first + row)[first..], out);
            }
        });
        for &numerator in numerators {
            self.own[numerator].symmetrize();
        }
        if numerators.contains(&1) {
            back.transpose_from(across);
        }
    }

    /// The same, where only some subsequences are centres.
    pub fn fill_at(&mut self, centers: &Centers, gaussian: Gaussian, numerators: &[usize]) {
        vectorized!(simd => for &numerator in numerators {
            for side in 0..2 {
                let panels = if side == numerator { &mut self.own } else { &mut self.other };
                for row in 0..self.window {
                    let out = panels[numerator].row_mut(row);
                    gaussian.fill(simd, centers.from(numerator, side * self.window + row), out);
                    out[self.centers..].fill(0.0);
                }
            }
        });
    }
}

/// The two windows at each kernel width, with one of them as the numerator.
pub(super) struct Windows<'a> {
    pub kernels: &'a [WindowKernels],
    pub numerator: usize,
}

impl Windows<'_> {
    fn view(&self, side: Side, sigma: usize) -> View<'_> {
        let WindowKernels { window, own, other, .. } = &self.kernels[sigma];
        let panels = if side == Side::Numerator { own } else { other };
        panels[self.numerator].view(0..*window)
    }
}

impl Samples for Windows<'_> {
    fn len(&self, _: Side) -> usize {
        self.kernels[0].window
    }

    fn visit(&mut self, side: Side, sigma: usize, take: &mut dyn FnMut(View<'_>)) -> Result<()> {
        take(self.view(side, sigma));
        Ok(())
    }

    fn whole(&self, sigma: usize) -> Option<[View<'_>; 2]> {
        Some([Side::Numerator, Side::Denominator].map(|side| self.view(side, sigma)))
    }
}
