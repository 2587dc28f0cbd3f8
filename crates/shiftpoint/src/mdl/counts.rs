//! The Bernoulli and Poisson comparisons of two windows. Columns are taken as independent.

use super::scorer::Comparison;
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, Tile, ln_ratio};
use crate::stream::Model;
use crate::stream::moments::{MomentReader, Windows, slots};

#[derive(Clone)]
pub(super) struct Counts {
    model: Model,
    window: f64,
    width: usize,
    /// For each slot and column, the earlier windows' totals.
    earlier: Vec<Tile>,
}

impl Counts {
    pub fn new(model: Model, window: usize, width: usize) -> Self {
        let earlier = vec![Tile::default(); slots(window) * width];
        Self { model, window: window as f64, width, earlier }
    }
}

/// The log-likelihood ratio of two windows with these totals, against one rate for both.
#[inline(always)]
pub(super) fn log_ratio<S: Simd>(model: Model, window: f64, a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    match model {
        Model::Bernoulli => divergence(a, b) + divergence(-a + window, -b + window),
        _ => divergence(a, b),
    }
}

#[inline(always)]
fn divergence<S: Simd>(a: Lanes<S>, b: Lanes<S>) -> Lanes<S> {
    // Totals are whole, so the floors touch only zeros, whose terms vanish anyway.
    let shared = ((a + b) * 0.5).max(0.5);
    a * ln_ratio(a.max(0.5), shared) + b * ln_ratio(b.max(0.5), shared)
}

impl MomentReader for Counts {
    const PRODUCTS: bool = false;
    type Scratch = Vec<Tile>;

    fn scratch(count: usize) -> Self::Scratch {
        vec![Tile::default(); count]
    }

    #[inline(always)]
    fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    fn read<S: Simd>(&mut self, simd: S, windows: &Windows<'_>) -> Lanes<S> {
        let mut nats = Lanes::splat(simd, 0.0);
        let earlier = &mut self.earlier[windows.slot * self.width..][..self.width];
        for ((earlier, sum), anchor) in earlier.iter_mut().zip(windows.sums).zip(windows.anchors) {
            let total = sum.load(simd) + anchor * self.window;
            nats += log_ratio(self.model, self.window, earlier.load(simd), total);
            if windows.complete {
                earlier.store(total);
            }
        }
        nats * (0.5 / self.window)
    }
}

impl Comparison for Counts {
    fn model(&self) -> Model {
        self.model
    }
}
