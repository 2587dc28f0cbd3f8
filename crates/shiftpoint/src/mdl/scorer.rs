//! The MDL change statistic over sliding windows, for any model.

use std::ops::{Add, Range, Sub};

use dyn_clone::DynClone;

use super::clip::{self, Clipper, clipped_excerpt};
use super::ends::splits_outside;
use super::explain::explain;
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, map_in_place, vectorized};
use crate::stream::moments::{MomentReader, SlidingMoments};
use crate::stream::{Excerpt, Model, Rows, Scorer};

/// Adding and subtracting this rounds to a multiple of 2^-36, or 1.5e-11. Scores that are equal
/// but for rounding error then tie, and the peak among them does not depend on the data's units.
const ROUNDING_BIAS: f64 = 1.5 * 65536.0;

/// A model's comparison of each window with the one that ends where it begins.
pub(super) trait Comparison: MomentReader + Clone + Send + Sync + 'static {
    fn model(&self) -> Model;

    /// From what was read to the nats a row that splitting the two windows saves. Slow functions
    /// belong here, in a loop of their own where they overlap.
    #[inline(always)]
    fn saving<S: Simd>(read: Lanes<S>) -> Lanes<S> {
        read
    }
}

/// The saving at each row of a stream, however it is worked out.
pub(super) trait Savings: DynClone + Send + Sync {
    fn model(&self) -> Model;

    /// See [`Scorer::restart`].
    fn restart(&mut self, position: u64);

    /// Writes the [`rounded`] saving that each row completes, plus `shift`.
    fn score(&mut self, rows: Rows<'_>, shift: f64, scores: &mut [f64]);
}

dyn_clone::clone_trait_object!(Savings);

#[inline(always)]
pub(super) fn rounded<T: Add<f64, Output = T> + Sub<f64, Output = T>>(saving: T) -> T {
    saving + ROUNDING_BIAS - ROUNDING_BIAS
}

impl<C: Comparison> Savings for SlidingMoments<C> {
    fn model(&self) -> Model {
        self.reader().model()
    }

    fn restart(&mut self, position: u64) {
        Self::restart(self, position);
    }

    fn score(&mut self, rows: Rows<'_>, shift: f64, scores: &mut [f64]) {
        vectorized!(simd => {
            self.advance(simd, rows, scores);
            map_in_place(
                simd,
                scores,
                #[inline(always)]
                |read| rounded(C::saving(read)) + shift,
            );
        });
    }
}

#[derive(Clone)]
pub(super) struct MdlScorer {
    savings: Box<dyn Savings>,
    window: usize,
    /// What the normalisers add to every score.
    shift: f64,
    clipper: Option<Clipper>,
}

impl MdlScorer {
    pub fn new(
        savings: Box<dyn Savings>,
        window: usize,
        shift: f64,
        clipper: Option<Clipper>,
    ) -> Self {
        Self { savings, window, shift, clipper }
    }
}

impl Scorer for MdlScorer {
    fn span(&self) -> usize {
        2 * self.window + self.clipper.as_ref().map_or(0, |_| clip::ROWS_BEFORE + clip::ROWS_AFTER)
    }

    fn lag(&self) -> usize {
        self.window - 1 + self.clipper.as_ref().map_or(0, |_| clip::ROWS_AFTER)
    }

    fn restart(&mut self, position: u64) {
        self.savings.restart(position);
    }

    fn score(&mut self, rows: Rows<'_>, scores: &mut [f64]) {
        let clipped = self.clipper.as_mut().map(|clipper| clipper.advance(rows));
        let rows = clipped
            .as_ref()
            .and_then(|values| Rows::column_major(values, rows.width()).ok())
            .unwrap_or(rows);
        self.savings.score(rows, self.shift, scores);
    }

    fn describe(&self, rows: &mut Excerpt) -> Vec<f64> {
        let mut clipped = self.clipper.as_ref().map(|_| clipped_excerpt(rows));
        explain(self.savings.model(), clipped.as_mut().unwrap_or(rows))
    }

    fn lies_outside(&self, rows: &Excerpt, scored: &Range<u64>) -> bool {
        let clipped = self.clipper.as_ref().map(|_| clipped_excerpt(rows));
        splits_outside(clipped.as_ref().unwrap_or(rows), scored)
    }
}
