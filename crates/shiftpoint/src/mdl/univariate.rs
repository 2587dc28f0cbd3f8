//! The Gaussian comparison of two windows of one column.

use super::scorer::Comparison;
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, Tile, ln};
use crate::stream::Model;
use crate::stream::moments::{MomentReader, Windows, slots};

/// A flat window's variance counts as this share of the variance of both: finite, and unit-free.
const VARIANCE_FLOOR: f64 = 1e-24;

/// Added to variances, so that two flat windows give a ratio of one.
pub(super) const TINY: f64 = 1e-290;

#[derive(Clone)]
pub(super) struct Univariate {
    per_row: f64,
    /// For each slot, the earlier windows' mean about their anchor, and their variance.
    earlier: Vec<[Tile; 2]>,
}

impl Univariate {
    pub fn new(window: usize) -> Self {
        Self { per_row: 1.0 / window as f64, earlier: vec![Default::default(); slots(window)] }
    }
}

impl MomentReader for Univariate {
    const PRODUCTS: bool = true;
    type Scratch = [Tile; 2];

    fn scratch(_: usize) -> Self::Scratch {
        Default::default()
    }

    #[inline(always)]
    fn width(&self) -> usize {
        1
    }

    /// The product of the two variances, each as a share of the variance of both windows.
    #[inline(always)]
    fn read<S: Simd>(&mut self, simd: S, windows: &Windows<'_>) -> Lanes<S> {
        let mean = windows.sums[0].load(simd) * self.per_row;
        let variance = windows.products[0].load(simd) * self.per_row - mean * mean + TINY;
        let [kept_mean, kept_variance] = &mut self.earlier[windows.slot];
        let (earlier_mean, earlier_variance) = (kept_mean.load(simd), kept_variance.load(simd));
        if windows.complete {
            kept_mean.store(mean);
            kept_variance.store(variance);
        }
        let step = mean - earlier_mean + (windows.anchors[0] - windows.earlier_anchors[0]);
        let both = variance + earlier_variance + step * step * 0.5;
        let per_both = Lanes::splat(simd, 2.0) / both;
        (variance * per_both).max(VARIANCE_FLOOR)
            * (earlier_variance * per_both).max(VARIANCE_FLOOR)
    }
}

impl Comparison for Univariate {
    fn model(&self) -> Model {
        Model::Gaussian
    }

    #[inline(always)]
    fn saving<S: Simd>(read: Lanes<S>) -> Lanes<S> {
        ln(read) * -0.25
    }
}
