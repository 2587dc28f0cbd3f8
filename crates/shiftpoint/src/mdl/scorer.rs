//! The MDL change statistic over sliding windows, for any model.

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

#[derive(Clone)]
pub(super) struct MdlScorer<C: Comparison> {
    moments: SlidingMoments<C>,
    window: usize,
    /// What the normalisers add to every score.
    shift: f64,
}

impl<C: Comparison> MdlScorer<C> {
    pub fn new(comparison: C, window: usize, shift: f64) -> Self {
        Self { moments: SlidingMoments::new(comparison, window), window, shift }
    }
}

impl<C: Comparison> Scorer for MdlScorer<C> {
    fn span(&self) -> usize {
        2 * self.window
    }

    fn lag(&self) -> usize {
        self.window - 1
    }

    fn restart(&mut self, position: u64) {
        self.moments.restart(position);
    }

    fn score(&mut self, rows: Rows<'_>, scores: &mut [f64]) {
        let shift = self.shift;
        vectorized!(simd => {
            self.moments.advance(simd, rows, scores);
            map_in_place(
                simd,
                scores,
                #[inline(always)]
                |read| C::saving(read) + ROUNDING_BIAS - ROUNDING_BIAS + shift,
            );
        });
    }

    fn describe(&self, rows: &mut Excerpt) -> Vec<f64> {
        explain(self.moments.reader().model(), rows)
    }
}
