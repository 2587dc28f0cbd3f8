//! What is known of every possible current run, laid out for vectors.

use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, exp, vectorized};

/// A prior that follows the data reads this many rows before the newest.
pub(super) const PRIOR_ROWS: usize = 64;
/// A run less probable than this is dropped, well before it makes slow subnormal numbers.
const MIN_WEIGHT: f64 = 1e-200;

/// Eight numbers, for eight consecutive ages.
pub(super) type Chunk = [f64; LANES];

/// One column's last values, newest first: as many as the prior or any run has read, and one more.
/// Rows before the stream repeat its first.
pub(super) type Recent = Vec<f64>;

/// A distribution of rows with a conjugate prior.
pub(super) trait Likelihood: Clone + Send + Sync + 'static {
    /// Multiplies each run's weight by the probability that it gave row `position`, up to a factor
    /// common to all, and adds the row to its statistics. Some weight must stay above zero.
    fn absorb(&mut self, columns: &[Recent], position: u64, runs: &mut Runs);
}

/// Runs by their age: the number of rows that they hold. The oldest has the statistics of that
/// many rows, and the weight of all runs at least so old.
#[derive(Debug, Clone)]
pub(super) struct Runs {
    count: usize,
    /// Zero in the padding, and for runs older than the stream.
    pub weights: Vec<Chunk>,
    /// Term after term, each as long as the weights.
    pub statistics: Vec<Chunk>,
    /// Room for the logarithms of factors that might all underflow.
    pub log_factors: Vec<Chunk>,
}

impl Runs {
    /// Before any row there is one run, which is empty.
    pub fn new(count: usize, terms: usize) -> Self {
        let zeros = vec![[0.0; LANES]; count.div_ceil(LANES)];
        let mut weights = zeros.clone();
        weights[0][0] = 1.0;
        Self { count, weights, statistics: zeros.repeat(terms), log_factors: zeros }
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights.as_flattened()[..self.count]
    }

    pub fn weights_mut(&mut self) -> &mut [f64] {
        &mut self.weights.as_flattened_mut()[..self.count]
    }

    pub fn terms(&self) -> impl Iterator<Item = &[f64]> {
        let terms = self.statistics.chunks_exact(self.weights.len());
        terms.map(|term| &term.as_flattened()[..self.count])
    }

    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let terms = self.statistics.chunks_exact_mut(self.weights.len());
        terms.map(|term| &mut term.as_flattened_mut()[..self.count])
    }

    /// Multiplies the weights by the factors, relative to the greatest that counts, and clears them.
    pub fn apply_log_factors(&mut self) {
        vectorized!(simd => {
            let (zero, none) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, f64::NEG_INFINITY));
            let mut greatest = none;
            for (weights, logs) in self.weights.iter().zip(&self.log_factors) {
                greatest = greatest.max(mask_pruned(simd, weights, logs));
            }
            let greatest = greatest.reduce_max();
            for (weights, logs) in self.weights.iter_mut().zip(&mut self.log_factors) {
                let factors = exp(mask_pruned(simd, weights, logs) - greatest);
                (*weights, *logs) = (*(Lanes::simd_from(simd, *weights) * factors), *zero);
            }
        });
    }

    /// Scales the weights, makes every run one row older, and opens an empty one.
    pub fn age(&mut self, scale: f64, new_weight: f64) {
        let last = self.count - 1;
        let weights = self.weights_mut();
        weights[last - 1] += weights[last];
        weights.copy_within(..last, 1);
        vectorized!(simd => for weights in &mut self.weights {
            let scaled = Lanes::simd_from(simd, *weights) * scale;
            *weights = *scaled.simd_gt(MIN_WEIGHT).select(scaled, Lanes::splat(simd, 0.0));
        });
        self.weights[0][0] = new_weight;
        // The padding moves too, so that it always holds the statistics of some run.
        for term in self.statistics.chunks_exact_mut(self.weights.len()) {
            let term = term.as_flattened_mut();
            term.copy_within(..term.len() - 1, 1);
            term[0] = 0.0;
        }
    }
}

/// The log factors of runs that have weight, and minus infinity for the rest.
#[inline(always)]
fn mask_pruned<S: Simd>(simd: S, weights: &Chunk, logs: &Chunk) -> Lanes<S> {
    let alive = Lanes::simd_from(simd, *weights).simd_gt(0.0);
    alive.select(Lanes::simd_from(simd, *logs), Lanes::splat(simd, f64::NEG_INFINITY))
}

/// The ages of `count` runs, padded like their weights.
pub(super) fn ages(count: usize) -> Vec<Chunk> {
    let chunk = |chunk| std::array::from_fn(|lane| (chunk * LANES + lane) as f64);
    (0..count.div_ceil(LANES)).map(chunk).collect()
}

/// A sum in eight strands, which do not wait for each other.
pub(super) fn sum(values: &[f64]) -> f64 {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let add = |sums: Chunk, chunk: &Chunk| std::array::from_fn(|lane| sums[lane] + chunk[lane]);
    chunks.iter().fold([0.0; LANES], add).iter().chain(rest).sum()
}
